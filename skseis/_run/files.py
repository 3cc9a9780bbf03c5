"""From file to file: open, arrange, learn, filter, write."""

import os
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import Any, Literal, overload

from skseis import __version__
from skseis._accel.threads import progress
from skseis._checks.callers import warn
from skseis._checks.paths import PathLike, same_file
from skseis._checks.validation import MAX_AXES
from skseis._run.continuous.jobs import Paths, outputs_of, with_small_excerpt
from skseis._run.continuous.series import Member, Series, as_continuous
from skseis._run.diagnosis import block_unit
from skseis._run.headers import tell_headers
from skseis._run.learning import Grid, Trial, learn
from skseis._run.sample import excerpt_traces, header_numbers, learning_sample
from skseis._run.settings import Settings
from skseis._run.steps import Step, at_rate, make_steps
from skseis._run.stream import filter_survey
from skseis._run.summary import Excerpt, FileSummary
from skseis._run.tally import Tally
from skseis._run.workers import Workers
from skseis.io._atomic import check_destination
from skseis.io._formats.open import open_traces
from skseis.io._formats.traces import TraceFile
from skseis.io._survey.census import Census, take_census
from skseis.io._survey.geometry import Arrangement
from skseis.io._survey.guess import guess_of, start_time
from skseis.io._survey.nulls import with_nulls
from skseis.io._survey.parts import parts_of
from skseis.io._survey.survey import Survey, survey_of
from skseis.io._words import counted
from skseis.io._writing.part import some_gathers, some_traces
from skseis.io._writing.writer import Writer, plan_target, writing
from skseis.noise._findings import RANDOM


@overload
def transform_file(  # type: ignore[overload-overlap]  # a string is a sequence of strings
    estimator: Any, source: PathLike, target: PathLike, **options: Any
) -> FileSummary: ...
@overload
def transform_file(
    estimator: Any, source: Sequence[PathLike], target: Paths, **options: Any
) -> list[FileSummary]: ...
def transform_file(
    estimator: Any,
    source: Paths,
    target: Paths,
    *,
    gather_by: str | int | Sequence[str | int] | None = None,
    cube: bool | Sequence[str | int] = False,
    line: bool = False,
    noise: Paths | None = None,
    traces: slice | None = None,
    gathers: slice | None = None,
    tune: bool | Grid = False,
    history: bool | str = False,
    client: Any = None,
    workers: Literal["auto", "threads", "processes"] = "auto",
    memory: float | str | None = None,
    verbose: bool = False,
    **reading: Any,
) -> FileSummary | list[FileSummary]:
    """Filter a file of any size into another, with its headers intact.

    The headers say which traces are neighbours. Unless told otherwise, the file is taken as the
    gathers or the cube that they plainly show, or else as one line. Records of another length or
    sample interval are learned from and filtered apart, each by a clone with its own ``dt``.

    In a list, files that follow one another in time are filtered as one continuous record, whatever
    their order, and its noise is measured between its events. Each file gets its own output.

    Parameters
    ----------
    estimator : estimator
        A filter, a coder, or a ``Pipeline`` or search of them. What is unfitted learns, as a clone,
        from a sample of the file, or from each gather if the method asks for that. What is fitted
        is used as it is.
    source : str or path-like, or list of these
        Any file that `skseis.io.read` takes.
    target : str or path-like, or list of these
        The file to write. It appears only when complete, and then replaces any that was there. For
        a list of sources, a list of as many names, or a folder in which each takes its source's.
    gather_by : header key or pair of keys, optional
        Filter each gather alone, as in "fldr" or "cdp".
    cube : bool or pair of header keys, default=False
        Filter as a stacked cube. The keys are its inlines and crosslines.
    line : bool, default=False
        Filter as one line in file order, whatever the headers suggest.
    noise : str or path-like, or list of these, optional
        Where to write the removed part, in the same way. In a folder, "-noise" is added to a name.
    traces, gathers : slice, optional
        Read and write only these traces, or these gathers in the order of their key, from 0.
    tune : bool or dict, default=False
        Try on the sample the settings that each method suggests, or those of a parameter grid,
        and use the best.
    history : bool or str, default=False
        Add a line to a SEG-Y text header: this text, or else one that names the estimator.
    client : distributed.Client or str, optional
        A Dask client or a scheduler's address, to spread the blocks over a cluster.
    workers : {"auto", "threads", "processes"}, default="auto"
        Where blocks run on this machine. "auto" takes processes for a large file on more than four
        cores, or of gathers to denoise, if the estimator can be pickled. The result is the same.
    memory : str or float, optional
        The most that the blocks in hand may take, as in "16GB" or in bytes; half of the machine's
        or the container's by default. One block is always allowed.
    verbose : bool, default=False
        Whether to show progress bars.
    **reading
        `dt`, `endian`, `sample_format` and `n_samples`, as for `skseis.io.read`; and `null`, a
        value that stands for "not recorded", such as -999.25 or NaN.

    Returns
    -------
    FileSummary, or for a list of sources a list in their order
        What was read and written, the ``removed_share`` of the energy, the gathers that were
        ``passed_through``, the fitted ``estimator`` and an ``excerpt`` to draw. Print it.

    Warns
    -----
    UserWarning
        If the headers leave a doubt, a gather passed through, or a step for random noise removed
        what looks like signal.

    See Also
    --------
    transform_blocks : The same for an array.

    Examples
    --------
    >>> import tempfile
    >>> from skseis import PatchDenoiser, datasets, io, transform_file
    >>> noisy = datasets.add_noise(datasets.make_section((64, 128), random_state=0), snr=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     io.write(f"{folder}/line.sgy", noisy, dt=0.004)
    ...     summary = transform_file(PatchDenoiser(), f"{folder}/line.sgy", f"{folder}/clean.sgy")
    >>> 0.4 < summary.removed_share < 0.6
    True
    """
    settings = Settings.parse(
        estimator,
        gather_by=gather_by,
        cube=cube,
        line=line,
        traces=traces,
        gathers=gathers,
        tune=tune,
        history=history,
        client=client,
        workers=workers,
        memory=memory,
        verbose=verbose,
    )
    if isinstance(source, str | os.PathLike):
        if not isinstance(target, str | os.PathLike) or isinstance(noise, list | tuple):
            raise ValueError(
                "A list of outputs needs a list of sources: pass lists or single names."
            )
        with open_traces(source, **reading) as opened:
            return filter_file(estimator, opened, target, noise, settings)  # type: ignore[arg-type]
    sources, summaries = list(source), {}
    outputs = outputs_of(sources, target, noise)
    with closing(Series(sources, reading, settings)) as series:
        for member in series:
            with open_traces(sources[member.number], **reading) as opened:
                own = estimator if series.has_one_rate else at_rate(estimator, opened.layout.dt)
                summary = filter_file(own, opened, *outputs[member.number], settings, member)
            summaries[member.number] = with_small_excerpt(summary, len(sources))
    return [summaries[number] for number in range(len(sources))]


def filter_file(
    estimator: Any,
    source: TraceFile,
    target: PathLike,
    noise: PathLike | None,
    settings: Settings,
    member: Member | None = None,
) -> FileSummary:
    """Do as `transform_file` for one open file, which may be a `member` of a series."""
    how, traces, gathers, grid, history, workers, verbose = settings
    with ExitStack() as stack:
        _check_files(source, target, noise)
        source = _part(source, how, traces, gathers, stack)
        output = plan_target(target, source, _history(history, estimator))
        removed = None if noise is None else plan_target(noise, source)
        census = take_census(source)
        source = with_nulls(source, census.kinds)
        joined = as_continuous(member, source, estimator, settings, stack)
        workers = workers if joined else stack.enter_context(workers.connected())
        main, *others = parts_of(source, census.kinds, is_guessed=how is None)
        if not joined:
            census_of_main = census if main is source else take_census(main)
            survey, fitted, steps, trials = _learn(
                estimator, main, census_of_main, how, grid, verbose, stack
            )
        with writing(
            source,
            census.kinds,
            output,
            removed,
            lambda items, label, n: progress(items, label, verbose, n),
        ) as result:
            tally = Tally()
            if joined:
                parts = [main, *others]
                survey, fitted, trials = joined.filter(estimator, parts, result, grid, tally, stack)
            else:
                writer = Writer(survey, main.same_part_of(result))
                filter_survey(steps, writer, workers, tally, verbose)
                for part in others:
                    _filter_part(estimator, part, result, how, grid, workers, tally, verbose)
            _judge(tally)
            excerpt = _excerpt(survey, main.same_part_of(result))
        return FileSummary(
            fitted,
            f"{main.name}: {survey}"
            + f"; {counted(len(others), 'more part')} filtered apart" * bool(others)
            + (f"; {joined}" if joined else ""),
            f"{os.fspath(target)}: {output}",
            survey.geometry.flags,
            survey.is_guessed,
            source.layout.n_traces,
            tally.removed_share,
            tally.median_removed_share,
            tally.n_passed_through,
            tuple(tally.passed_through),
            tuple(trials),
            excerpt,
            tally.findings.pooled(tally.n_blocks, block_unit(survey)),
            {name: n for name, n in tally.findings.counts.items() if name not in RANDOM},
            tuple(tally.blocks),
            tally.gained_removed_share,
        )


def _check_files(source: TraceFile, target: PathLike, noise: PathLike | None) -> None:
    for path in (target, noise):
        if path is not None:
            check_destination(path, source.name)
    if noise is not None and same_file(target, noise):
        raise ValueError(f"{os.fspath(noise)} is named for two outputs. Give each its own file.")
    if len(source.layout.shape) > MAX_AXES:
        raise ValueError(
            f"{source.name} has {len(source.layout.shape)} axes, but at most {MAX_AXES} are taken: "
            "merge the leading ones."
        )


def _part(
    source: TraceFile,
    how: Arrangement | None,
    traces: slice | None,
    gathers: slice | None,
    stack: ExitStack,
) -> TraceFile:
    if traces is not None:
        source = stack.enter_context(some_traces(source, traces))
    if gathers is None:
        return source
    if how is None and (guess := guess_of(source)):
        how = guess.how
    if not how:
        raise ValueError(f"{source.name} is not taken as gathers: give --gather-by, or --traces.")
    return stack.enter_context(some_gathers(source, how.gather_keys or how.cube_keys[:1], gathers))


def _history(history: bool | str, estimator: Any) -> str:
    if not history:
        return ""
    what = history if isinstance(history, str) else " ".join(repr(estimator).split())
    return f"skseis {__version__}: {what}"


def _learn(
    estimator: Any,
    source: TraceFile,
    census: Census,
    how: Arrangement | None,
    grid: Grid,
    verbose: bool,
    stack: ExitStack,
) -> tuple[Survey, Any, list[Step], list[Trial]]:
    """Arrange the file and fit the chain; as a line, if a guessed geometry fails."""
    estimator = _at_own_rate(estimator, source)

    def attempt(survey: Survey) -> tuple[Survey, Any, list[Step], list[Trial]]:
        fitted, steps = make_steps(estimator)
        tell_headers(steps, survey)
        return survey, fitted, steps, learn(steps, learning_sample(survey, steps), grid, verbose)

    survey = stack.enter_context(survey_of(source, census, how))
    try:
        return attempt(survey)
    except ValueError as error:
        if not survey.is_guessed:
            raise
        objection = error
    result = attempt(stack.enter_context(survey_of(source, census, Arrangement())))
    warn(
        f"{source.name} is taken as one line, though its headers suggest {survey.geometry.flags}, "
        f"since that failed: {objection}"
    )
    return result


def _at_own_rate(estimator: Any, part: TraceFile) -> Any:
    """Return the estimator, or for a file of several rates a clone with this part's as its dt."""
    if not part.description or part.description.has_one_rate:
        return estimator
    return at_rate(estimator, part.layout.dt)


def _filter_part(
    estimator: Any,
    part: TraceFile,
    result: TraceFile,
    how: Arrangement | None,
    grid: Grid,
    workers: Workers,
    tally: Tally,
    verbose: bool,
) -> None:
    """Learn from a lesser part and filter it. If the chain does not suit it, it passes through."""
    with ExitStack() as stack:
        try:
            survey, _, steps, _ = _learn(
                estimator, part, take_census(part), how, grid, verbose, stack
            )
        except ValueError as error:
            warn(f"{part.name} passed through: {error}")
            tally.pass_through(part.name)
            return
        filter_survey(steps, Writer(survey, part.same_part_of(result)), workers, tally, verbose)


def _judge(tally: Tally) -> None:
    """Refuse a run in which a step did nothing at all, and warn of lesser faults."""
    tally.remarks.say(tally.n_blocks)
    for name, count in tally.refusals.items():
        if count >= tally.n_blocks:
            raise ValueError(tally.first_refusals[name])
        warn(
            f"{name} did not suit {count:,} of {tally.n_blocks:,} gathers or blocks, which passed "
            f"through it. The first: {tally.first_refusals[name]}"
        )
    for name, coherence in tally.leaks().items():
        warn(
            f"What {name} removed looks like signal: it continues from trace to trace, with a "
            f"coherence of {coherence:.2f}. Look at the removed part, and remove less if it is."
        )


def _excerpt(survey: Survey, result: TraceFile) -> Excerpt:
    source, traces = survey.source, excerpt_traces(survey)
    numbers = header_numbers(survey, traces)
    before, after = source.read(traces), result.read(traces)
    is_null = source.is_null(before)
    before[is_null] = after[is_null] = 0
    return Excerpt(
        before, after, source.in_file(traces), numbers, source.layout.dt, start_time(source)
    )
