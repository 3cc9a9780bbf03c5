"""What the commands that filter a file share: opening it, running the chain, and summing up."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from typing import TYPE_CHECKING, Any, Literal

from skseis._cli.messages import compiling_notice, note, say_table
from skseis.io._formats.open import open_traces
from skseis.io._formats.traces import TraceFile

if TYPE_CHECKING:
    from skseis._cli.chain import Choice
    from skseis._run.continuous.series import Member, Series
    from skseis._run.summary import FileSummary


NO_DT = "with no sample interval, hum, swell and ground roll are not looked for: add --dt."


def record_kind(source: TraceFile) -> Literal["auto", "das"]:
    """Return the kind of record that the format of a file tells."""
    return "das" if source.layout.format == "DAS" else "auto"


def open_input(path: str, options: Namespace) -> AbstractContextManager[TraceFile]:
    """Open a file, with what the options say of it."""
    return open_traces(path, **reading_of(options))


def reading_of(options: Namespace) -> dict[str, Any]:
    """Return the arguments of `open_traces`."""
    return {
        "endian": options.endian,
        "dt": options.dt,
        "sample_format": options.format,
        "n_samples": options.samples,
        "null": options.null,
    }


@contextmanager
def series_of(options: Namespace, geometry: dict[str, Any]) -> Iterator["Series"]:
    """Find which of the inputs follow one another in time."""
    from skseis._run.continuous.series import Series
    from skseis._run.settings import Settings

    settings = Settings.parse(
        None,
        traces=options.traces,
        gathers=options.gathers,
        client=options.scheduler,
        workers=options.workers,
        memory=options.memory,
        verbose=sys.stderr.isatty(),
        **geometry,
    )
    with compiling_notice():
        series = Series(options.inputs, reading_of(options), settings)
    with closing(series):
        yield series


def run_chain(
    steps: "Sequence[Choice]",
    source: TraceFile,
    target: str,
    options: Namespace,
    noise: str | None = None,
    member: "Member | None" = None,
    **arguments: Any,
) -> "FileSummary":
    """Do as `transform_file` does."""
    from skseis._cli.chain import chain_of
    from skseis._cli.gate import describe_gate, gated
    from skseis._run.files import filter_file
    from skseis._run.settings import Settings

    chain, arguments = gated(chain_of(steps), arguments, source, options)
    try:
        settings = Settings.parse(
            chain,
            traces=options.traces,
            history=options.history and ", then ".join(map(str, steps)) + describe_gate(options),
            client=options.scheduler,
            workers=options.workers,
            memory=options.memory,
            verbose=sys.stderr.isatty(),
            **arguments,
        )
        summary = filter_file(chain, source, target, noise, settings, member)
    except TypeError as error:  # the user is at fault only if they gave a value
        if not (given := [str(step) for step in steps if step.given]):
            raise
        raise ValueError(f"{', '.join(given)}: {error}") from error
    if source.layout.samples.is_integer and not source.layout.is_converted:
        floats = source.layout.samples.for_output
        note(f"the integer samples were written as {floats}s, so none is clipped.")
    return summary


@contextmanager
def timed_table() -> Iterator[dict[str, str]]:
    """Time a run, and print the rows that it adds to the table once it has succeeded."""
    start, rows = time.perf_counter(), dict[str, str]()
    with compiling_notice():
        yield rows
    say_table([*rows.items(), ("Time", f"{time.perf_counter() - start:.1f} s")])
