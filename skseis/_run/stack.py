"""From a file of gathers to a file of their stacks, one gather at a time."""

import os
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from skseis._accel.threads import progress
from skseis._checks.paths import PathLike
from skseis._run.steps import Step
from skseis._run.workers import Workers
from skseis._typing import Array
from skseis.io._atomic import replacing
from skseis.io._formats.traces import TraceFile
from skseis.io._writing.part import some_traces
from skseis.io._writing.stacked import append_stack, gathers_of, plan_stack

_SAMPLE_GATHERS = 16
_SAMPLE_SIZE = 2**22  # samples, beyond which no further gather is read for it


@dataclass(frozen=True)
class StackSummary:
    """What was read and written, and how many stacks have each fold."""

    input: str
    output: str
    folds: Counter[int]


def stack_file(
    estimator: Any,
    source: TraceFile,
    target: PathLike,
    *,
    gather_by: tuple[str, ...],
    traces: slice | None,
    history: str,
    workers: Workers,
    verbose: bool,
) -> StackSummary:
    """Fit a `WeightedStack` on gathers from all over the `source`, and stack each into `target`."""
    with ExitStack() as stack:
        workers = stack.enter_context(workers.connected())
        if traces is not None:
            source = stack.enter_context(some_traces(source, traces))
        gathers = stack.enter_context(gathers_of(source, gather_by))
        n_stacks = len(gathers)
        output = plan_stack(target, source, n_stacks, history)
        size = source.layout.n_traces * source.layout.n_samples
        step = max(1, n_stacks // _SAMPLE_GATHERS, min(size // _SAMPLE_SIZE, n_stacks))
        estimator.fit([gathers.read(panel)[1] for panel in islice(gathers, step // 2, None, step)])

        folds = Counter[int]()
        mapper = workers.mapper([Step("stack", estimator, False)], n_stacks, size / n_stacks)
        stacks = mapper(partial(_stack_gather, estimator), map(gathers.read, iter(gathers)))
        with replacing(target) as file:
            file.write(output.file_header)
            for index, result in enumerate(progress(stacks, "Stacking", verbose, n_stacks)):
                append_stack(output, file, index, *result)
                folds[result[-1]] += 1
            output.finish(file)
            source.require_unchanged()
        return StackSummary(
            f"{source.name}: {gathers.survey}", f"{os.fspath(target)}: {output.layout}", folds
        )


def _stack_gather(estimator: Any, gather: tuple[Array, Array]) -> tuple[Array, Array, int]:
    header, traces = gather
    return (
        header,
        np.asarray(estimator.transform(traces)),
        int(np.count_nonzero(traces.any(axis=1))),
    )
