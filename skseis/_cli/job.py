"""What ``denoise`` and ``deconvolve`` share: learn on a sample, stream the file, and sum up."""

import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from skseis._cli.cluster import block_mapper
from skseis._cli.learning import learn
from skseis._cli.messages import compiling_notice, note, say_table
from skseis._cli.sample import excerpt, learning_sample
from skseis._cli.steps import Step
from skseis._cli.stream import filter_file, lay_out, write_removed
from skseis._core.typing import Array
from skseis._core.validation import MAX_AXES
from skseis.io._atomic import replacing
from skseis.io._geometry import arrange
from skseis.io._layout import Layout
from skseis.io._output import Output, plan_output
from skseis.io._traces import TraceFile


@dataclass(frozen=True)
class Outcome:
    """A finished run. `before` and `after` hold the excerpt that a picture shows."""

    traces: str
    layout: Layout
    removed_share: float
    excerpt_traces: Array
    before: Array
    after: Array


def run_job(
    source: TraceFile,
    steps: Sequence[Step],
    options: Namespace,
    *,
    gather_keys: Sequence[str] = (),
    cube_keys: Sequence[str] = (),
    tune: bool = False,
    noise_path: str | None = None,
) -> Outcome:
    """Write the chain's result to ``options.output``, and the removed part to `noise_path`."""
    if len(source.layout.shape) > MAX_AXES:
        raise ValueError(
            f"{source.name} has {len(source.layout.shape)} axes, but at most {MAX_AXES} are taken: "
            "merge the leading ones."
        )
    output = _plan(options.output, source)
    noise_output = None if noise_path is None else _plan(noise_path, source)
    with ExitStack() as stack:
        mapper = stack.enter_context(block_mapper(options.scheduler))
        geometry = stack.enter_context(arrange(source, gather_keys, cube_keys))
        refits = any(step.refits for step in steps)
        learn(steps, learning_sample(source, geometry, whole_blocks=refits), tune)

        result = lay_out(source, output, stack.enter_context(replacing(options.output)))
        removed_share = filter_file(source, geometry, steps, result, mapper)
        result.file.flush()
        if noise_path and noise_output:
            write_removed(source, result, noise_output, stack.enter_context(replacing(noise_path)))
        traces = excerpt(source, geometry)
        before, after = source.read(traces), result.read(traces)
    if source.layout.samples.is_integer:
        note(f"the integer samples were written as {output.layout.samples}s, so none is clipped.")
    return Outcome(geometry.description, output.layout, removed_share, traces, before, after)


@contextmanager
def summary() -> Iterator[list[tuple[str, str]]]:
    """Time a run, and print the rows that it adds to the list once it has succeeded."""
    start, rows = time.perf_counter(), list[tuple[str, str]]()
    with compiling_notice():
        yield rows
    say_table([*rows, ("Time", f"{time.perf_counter() - start:.1f} s")])


def describe_input(source: TraceFile, outcome: Outcome) -> str:
    """Say what was read, and how it was arranged."""
    dt = source.layout.dt
    interval = "" if dt is None else f" at {1e3 * dt:g} ms"
    return f"{source.name}: {outcome.traces}, {source.layout.n_samples:,} samples each{interval}"


def _plan(path: str, source: TraceFile) -> Output:
    return plan_output(path, source.layout, source.file_header, source.trailer)
