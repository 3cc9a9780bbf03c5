"""The noise of a file, from a sample and with nothing written."""

from contextlib import ExitStack

from skseis._findings import FindingCounts, Findings, followed_by
from skseis._run.headers import header_facts
from skseis._run.sample import learning_sample
from skseis._run.steps import Staged
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.parts import sample_part
from skseis.io._survey.survey import Survey, survey_of
from skseis.io._writing.part import some_traces

_MOST_TRACES = 20_000  # of a larger file, this many in the middle are read


def diagnose(estimator: Staged, source: TraceFile) -> Findings:
    """Return what the estimator finds in the pieces that it would learn from."""
    with ExitStack() as stack:
        if (
            source.layout.header_size
            and (first := (source.layout.n_traces - _MOST_TRACES) // 2) > 0
        ):
            middle = slice(first, first + _MOST_TRACES)
            source = stack.enter_context(some_traces(source, middle))
        survey = stack.enter_context(survey_of(*sample_part(source, is_guessed=True), None))
        pieces, unit = learning_sample(survey, []), block_unit(survey)
        facts = header_facts(survey)
    counts, (of_each, shared) = FindingCounts(), estimator._diagnose(pieces, **facts)
    for findings in of_each:
        counts.add(findings)
    return followed_by(counts.pooled(len(pieces), unit), shared)


def block_unit(survey: Survey) -> str:
    """Return the name of the parts in which a survey is filtered."""
    return "gathers" if survey.geometry.panel_at(0).is_gather else "blocks"
