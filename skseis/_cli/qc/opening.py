"""Opening a file to look at it, with nothing written."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from skseis._cli.denoise import geometry_of
from skseis._cli.job import open_input
from skseis._typing import Array
from skseis.io._survey.geometry import Arrangement
from skseis.io._survey.panels import Panel
from skseis.io._survey.survey import Survey, survey_of
from skseis.io._writing.part import some_traces


@contextmanager
def open_survey(options: Namespace) -> Iterator[Survey]:
    """Open the input, or the `--traces` of it, arranged as the options or its headers say."""
    geometry = geometry_of(options)
    how = Arrangement.parse(geometry["gather_by"], geometry["cube"])
    with ExitStack() as stack:
        source = stack.enter_context(open_input(options.input, options))
        if options.traces:
            source = stack.enter_context(some_traces(source, options.traces))
        from skseis.io._survey.parts import sample_part  # which loads numba

        told = how if how or options.line else None
        yield stack.enter_context(survey_of(*sample_part(source, is_guessed=told is None), told))


def chosen_gathers(survey: Survey, part: slice) -> list[Panel]:
    """Return the gathers that `--gathers` names."""
    geometry = survey.geometry
    if not geometry.panel_at(0).is_gather:
        raise ValueError(
            f"{survey.source.name} is not taken as gathers: give --gather-by, or --traces."
        )
    panels = [panel for i in range(geometry.n_groups)[part] for panel in geometry.group(i)]
    if not panels:
        raise ValueError(
            f"--gathers names no live gather: {survey.source.name} has {geometry.n_groups:,}, "
            "which are counted from 1."
        )
    return panels


def read_traces(survey: Survey, traces: Array) -> Array:
    """Read any traces, as a filter would see them."""
    return survey.read(Panel("", traces.shape, traces.ravel())).values
