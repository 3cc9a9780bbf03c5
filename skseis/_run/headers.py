"""What the headers tell a step of a whole file. The step checks it against the samples."""

from collections.abc import Sequence
from typing import Any

from skseis._run.steps import Step
from skseis.io._formats.file_header import is_stacked
from skseis.io._survey.guess import start_time
from skseis.io._survey.survey import Survey


def header_facts(survey: Survey) -> dict[str, Any]:
    """Return the `delay` of the first sample after the shot, and whether the file `is_stack`."""
    source, layout = survey.source, survey.source.layout
    has_one_delay = layout.format in ("SEG-Y", "SU", "SEG-2") and not survey.census.delay_spread
    return {
        "delay": start_time(source) if has_one_delay else 0.0,
        "is_stack": layout.format == "SEG-Y" and is_stacked(source.file_header, layout),
    }


def tell_headers(steps: Sequence[Step], survey: Survey) -> None:
    """Give those facts to the unfitted steps that take them, unless the user has."""
    facts = header_facts(survey)
    for step in steps:
        if step.learns and step.traits.removes in ("coherent", "ground roll"):
            own = step.estimator.get_params(deep=False)
            step.estimator.set_params(**{k: v for k, v in facts.items() if own.get(k) == 0})
