"""``skseis denoise``."""

import itertools
import math
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from skseis._cli.flag_files import repeating_flags
from skseis._cli.job import NO_DT, open_input, record_kind, run_chain, series_of, timed_table
from skseis._cli.messages import explain, note, say, say_table
from skseis._cli.methods import DEFAULT_METHOD, METHODS
from skseis._cli.outputs import Paths, check_outputs, paths_of_each, picture_format
from skseis._cli.qc.report import Report
from skseis._cli.settings import parameter_paths
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.geometry import Arrangement
from skseis.io._survey.guess import start_time

if TYPE_CHECKING:
    from skseis._cli.chain import Choice
    from skseis._run.continuous.series import Member
    from skseis._run.summary import FileSummary


def run(options: Namespace) -> None:
    """Check all that is quick to check, then denoise each file. One fault costs no other file."""
    geometry = geometry_of(options)
    if not 0 < options.qc_clip <= 100:
        raise ValueError(
            f"--qc-clip {options.qc_clip:g} is not valid: give a percentile above 0 and at most "
            "100, such as 95."
        )
    jobs = paths_of_each(options.inputs, options.output, options.noise, options.qc)
    for paths in jobs:
        picture_format(paths.qc)
    report = Report(options.report)
    if options.report:
        outputs = [path for paths in jobs for path in paths.outputs]
        check_outputs([*outputs, options.report], options.inputs, options.overwrite)
    if len(jobs) == 1:
        _denoise(jobs[0], geometry, options, report)
        return
    outputs = [path for paths in jobs for path in paths.outputs]
    check_outputs(outputs, options.inputs, options.overwrite)
    failed = []
    with series_of(options, geometry) as series:
        for member in series:
            try:
                _denoise(jobs[member.number], geometry, options, report, member)
                say()
            except (OSError, ValueError, MemoryError) as error:
                note(f"error: {explain(error)}")
                failed.append(jobs[member.number].input)
    if failed:
        raise ValueError(f"{len(failed)} of {len(jobs)} files failed: {', '.join(failed)}.")


def geometry_of(options: Namespace) -> dict[str, Any]:
    """Return the arguments of `transform_file` that say which traces are neighbours."""
    cube: Any = False
    if options.cube or options.inline or options.crossline:
        cube = options.inline or "iline", options.crossline or "xline"
    if sum(map(bool, [options.gather_by, cube, options.line])) > 1:
        raise ValueError("A file is taken in one way: give --line, --gather-by or --cube.")
    Arrangement.parse(options.gather_by, cube)
    return {"gather_by": options.gather_by, "cube": cube, "line": options.line}


def _denoise(
    paths: Paths,
    geometry: dict[str, Any],
    options: Namespace,
    report: Report,
    member: "Member | None" = None,
) -> None:
    with open_input(paths.input, options) as source:
        check_outputs(paths.outputs, [paths.input], options.overwrite)
        # Imported late, so that a wrong path is refused without waiting for scikit-learn and numba.
        from skseis._cli.chain import choose_methods, tuning_grid
        from skseis._cli.gate import describe_gate

        methods = [(name, METHODS[name]) for name in options.method or [DEFAULT_METHOD]]
        set_kind = partial(_set_kind, kind=options.kind, source=source)
        steps = choose_methods(
            methods, options.settings, source.layout.dt, options.window, set_kind
        )
        if options.noise_window:
            _set_noise_window(steps, options.noise_window, source)
        with timed_table() as rows:
            summary = run_chain(
                steps,
                source,
                paths.output,
                options,
                noise=paths.noise,
                member=member,
                gathers=options.gathers,
                tune=options.tune and tuning_grid(steps),
                **geometry,
            )
            tuned = _report_trials(summary, steps)
            chain = ", then ".join(map(str, steps))
            if options.window:
                chain += f", in windows of {options.window}"
            chain += describe_gate(options)
            rows |= {"Input": "", "Method": chain}
            if options.tune:
                rows["Repeat"] = repeating_flags(options, tuned)
            if any(map(_is_for_land, steps)) and "ground roll" not in summary.findings:
                rows["Ground roll"] = "none found; if there is some, check offsets and velocities"
            rows |= summary.rows("--kind {}")
            if paths.noise:
                rows["Noise"] = paths.noise
            if options.report:
                report.add(paths.input, summary)
                rows["Report"] = options.report
            if paths.qc:
                from skseis._cli.picture import draw_qc

                draw_qc(summary, Path(paths.input).name, chain, paths.qc, options)
                rows["Picture"] = paths.qc


def _is_for_land(step: "Choice") -> bool:
    return step.name == "auto" and step.estimator.kind == "land"


def _set_kind(steps: "Sequence[Choice]", kind: str | None, source: TraceFile) -> None:
    takers = [step for step in steps if step.name == "auto"]
    if kind and not takers:
        raise ValueError("--kind is for the method auto: leave it out, or add --method auto.")
    for step in takers:
        if kind or ("kind" not in step.given and record_kind(source) != "auto"):
            step.set("kind", kind or record_kind(source))
    if takers and source.layout.dt is None:
        if (chosen := takers[0].estimator.kind) in ("land", "marine"):
            raise ValueError(
                f"--kind {chosen} needs the sample interval: add it, as in --dt 0.004."
            )
        note(NO_DT)


def _set_noise_window(
    steps: "Sequence[Choice]", times: tuple[float, ...], source: TraceFile
) -> None:
    dt, start = source.layout.dt, start_time(source)
    if dt is None:
        raise ValueError("--noise-window needs the sample interval: add it, as in --dt 0.004.")
    if source.description and not source.description.has_one_rate:
        raise ValueError(
            f"--noise-window needs one sample interval, and {source.name} has several."
        )
    first, last = (math.floor((time - start) / dt + 0.5) for time in times)
    if last <= 0 or first >= source.layout.n_samples:
        end = start + dt * (source.layout.n_samples - 1)
        raise ValueError(f"--noise-window lies outside the record, from {start:g} to {end:g} s.")
    if not (takers := [step for step in steps if "noise" in parameter_paths(step.estimator)]):
        raise ValueError("--noise-window needs a method that measures noise, such as patch.")
    for step in takers:
        step.set("noise", slice(max(first, 0), last + 1))
        step.given["noise"] = f"{times[0]:g} to {times[1]:g} s"


def _report_trials(summary: "FileSummary", steps: "Sequence[Choice]") -> list[str]:
    """Print what tuning tried, and return the settings that it chose."""
    chosen: list[tuple[Choice, str]] = []
    for label, trials in itertools.groupby(summary.trials, lambda trial: trial.step):
        say(f"Tuning {label}: the highest score is the best")
        rows = []
        for trial in trials:
            values = {path.rpartition("__")[2]: v for path, v in trial.parameters.items()}
            setting = ", ".join(f"{name}={value}" for name, value in values.items())
            rows.append((f"  {setting}", f"{trial.score:11.5g}{'  best' * trial.is_best}"))
            if trial.is_best:
                step = next(step for step in steps if step.label == label)
                step.given |= values
                chosen += [(step, f"{name}={value}") for name, value in values.items()]
        say_table(rows)
    chosen.sort(key=lambda pair: pair[0].name == "auto")  # what is set for patch holds for it too
    return [f"{step.label.replace(' ', '')}.{setting}" for step, setting in chosen]
