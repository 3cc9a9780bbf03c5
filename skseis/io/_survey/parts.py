"""The parts of a file that must be filtered apart, each as a file of its own."""

import math
from collections import defaultdict

import numpy as np

from skseis._checks.axes import as_stated
from skseis.io._formats.codes import NO_KIND, TraceKinds
from skseis.io._formats.description import Description
from skseis.io._formats.traces import Selection, TraceFile


def parts_of(source: TraceFile, kinds: TraceKinds) -> list[TraceFile]:
    """Return the records of each length and sample interval, the largest part first."""
    parts = _by_sampling(source, source.description, kinds) if source.description else []
    return sorted(parts, key=lambda part: -math.prod(part.layout.shape)) or [source]


def _by_sampling(source: TraceFile, description: Description, kinds: TraceKinds) -> list[TraceFile]:
    numbers = defaultdict(list)
    for number, record in enumerate(description.records):
        numbers[record.shape[1], record.dt].append(number)
    if len(numbers) == 1:
        return []
    fields = source.fields(np.arange(source.layout.n_traces), ("tracl", "trid"))
    is_live = (kinds.of(fields["trid"]) != NO_KIND) & ~kinds.is_dead(fields["trid"])
    records, parts = description.record_of_row[fields["tracl"] - 1], list[TraceFile]()
    for (n_samples, dt), own in numbers.items():
        if is_live[traces := np.flatnonzero(np.isin(records, own))].any() and n_samples:
            name = f"{source.name} ({n_samples:,} samples at {1e3 * dt:g} ms)"
            parts.append(Selection.of(source, name, traces, n_samples, as_stated(dt)))
    return parts
