"""``skseis interpolate``."""

from argparse import Namespace
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from skseis._cli.denoise import geometry_of
from skseis._cli.job import open_input, run_chain, timed_table
from skseis._cli.messages import printable
from skseis._cli.methods import Method
from skseis._cli.outputs import check_outputs, picture_format, save_picture
from skseis.io._formats.open import open_traces
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.census import take_census
from skseis.io._survey.geometry import Arrangement
from skseis.io._survey.survey import survey_of
from skseis.io._writing.part import some_gathers, some_traces

_METHOD = Method("dead traces", "TraceInterpolator")


def run(options: Namespace) -> None:
    """Check all that is quick to check, then interpolate."""
    geometry = geometry_of(options)
    picture_format(options.qc)
    with open_input(options.input, options) as source:
        check_outputs([options.output, options.qc], [options.input], options.overwrite)
        _interpolate(source, geometry, options)


def _interpolate(source: TraceFile, geometry: dict[str, Any], options: Namespace) -> None:
    # Imported late, so that a wrong path is refused without waiting for scikit-learn and numba.
    from skseis._cli.chain import choose_methods
    from skseis.io._survey.nulls import with_nulls
    from skseis.io._survey.parts import parts_of
    from skseis.io._writing.missing import count_dead, with_missing_traces

    steps = choose_methods([("interpolate", _METHOD)], options.settings, source.layout.dt)
    how = Arrangement.parse(geometry["gather_by"], geometry["cube"])
    with timed_table() as rows, ExitStack() as stack:
        if options.traces:
            source = stack.enter_context(some_traces(source, options.traces))
        census = take_census(source)
        source = padded = with_nulls(source, census.kinds)
        keys, is_gathers, is_guessed = tuple[str, ...](), False, not (how or options.line)
        if len(parts_of(source, census.kinds, is_guessed=is_guessed)) == 1:
            with survey_of(source, census, None if is_guessed else how) as survey:
                keys, is_gathers = survey.geometry.keys, survey.geometry.panel_at(0).is_gather
                geometry |= (
                    {"gather_by" if is_gathers else "cube": keys} if keys else {"line": True}
                )
                rows["Input"] = f"{source.name}: {survey}"
                if survey.is_guessed:
                    rows["Geometry"] = f"as if given {survey.geometry.flags}"
                padded = stack.enter_context(with_missing_traces(survey))
        n_added = padded.layout.n_traces - source.layout.n_traces
        if options.gathers:
            if not keys:
                raise ValueError(f"{source.name} is not taken as gathers: give --gather-by.")
            by = keys if is_gathers else keys[:1]
            padded = stack.enter_context(some_gathers(padded, by, options.gathers))
        whole = Namespace(**vars(options) | {"traces": None})
        summary = run_chain(steps, padded, options.output, whole, **geometry)
        rows.setdefault("Input", summary.input)
        with open_traces(options.output, null=options.null) as result:
            n_left = count_dead(replace(result, found_nulls=source.found_nulls))
        n_dead = count_dead(padded)
        rows["Filled"] = f"{n_dead - n_left:,} of {n_dead:,} dead traces"
        if n_added and not options.gathers:
            rows["Added"] = f"{n_added:,} of those, with headers, where the file had none"
        if n_left:
            rows["Left"] = (
                f"{n_left:,}, outside the outline of the live traces or too far from them"
            )
        rows["Output"] = summary.output
        if options.qc:
            from skseis import plot

            excerpt, title = summary.excerpt, printable(f"{Path(source.name).name}: interpolated")
            figure = plot.compare(
                excerpt.before,
                excerpt.after,
                dt=excerpt.dt,
                start_time=excerpt.start_time,
                title=title,
            )
            save_picture(figure, options.qc)
            rows["Picture"] = options.qc
