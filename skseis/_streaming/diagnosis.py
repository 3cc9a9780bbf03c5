"""The noise of a file, from a sample and with nothing written."""

from contextlib import ExitStack

import numpy as np

from skseis._auto.findings import FindingCounts, Findings, random_findings
from skseis._auto.screening import Screening
from skseis._streaming.sample import join, learning_sample
from skseis.io import _streams as files
from skseis.noise import estimate_noise

_MOST_TRACES = 20_000  # of a larger file, only so many in the middle are looked at


def diagnose(source: files.TraceFile, kind: str) -> Findings:
    """Return what `AutoDenoiser` finds in the pieces that it would learn from."""
    with ExitStack() as stack:
        if (
            source.layout.header_size
            and (first := (source.layout.n_traces - _MOST_TRACES) // 2) > 0
        ):
            middle = slice(first, first + _MOST_TRACES)
            source = stack.enter_context(files.some_traces(source, middle))
        survey = stack.enter_context(files.survey_of(source, files.take_census(source), None))
        pieces, unit = learning_sample(survey, []), block_unit(survey)
    counts, screened = FindingCounts(), []
    screening = Screening(source.layout.dt, kind).fit(np.zeros((1, survey.n_samples)))
    for piece in pieces:
        values, findings = screening.inspect(piece.values, offsets=piece.offsets)
        counts.add(findings)
        screened.append(files.Piece(piece.traces, values, piece.place))
    rest = join(screened).values
    return counts.pooled(len(pieces), unit) | random_findings(estimate_noise(rest), rest)


def block_unit(survey: files.Survey) -> str:
    """Return the name of the parts in which a survey is filtered."""
    return "gathers" if survey.geometry.panel_at(0).is_gather else "blocks"
