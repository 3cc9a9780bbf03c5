"""The parts of a file that must be filtered apart, each as a file of its own."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from skseis._checks.axes import as_stated
from skseis._typing import Array
from skseis.io._formats.codes import NO_KIND, TraceKinds
from skseis.io._formats.description import Description
from skseis.io._formats.traces import Selection, TraceFile
from skseis.io._survey.census import Census, take_census
from skseis.io._survey.guess import SPARE_KEYS, first_headers
from skseis.io._survey.likeness import is_clearly_more, likeness, spread_over
from skseis.io._survey.nulls import with_nulls

_LONGEST_CYCLE = 7  # traces: more make a gather
_FEWEST_CYCLES = 8
_N_PAIRS = 128  # of traces, on which likeness is measured
# The most that a trace resembles the next, as a share of its likeness to the next of its own set.
_UNRELATED, _OF_ONE_PLACE = 0.25, 0.6
_CYCLING_KEYS = ("offset", "cdpt", "tracf", "ep", "fldr", *SPARE_KEYS)
# The surest first.
_MIDPOINT_KEYS = (("iline", "xline"), ("cdpx", "cdpy"), ("cdp",))
_POSITION_KEYS = (*_MIDPOINT_KEYS[:2], ("sx", "sy", "gx", "gy"), ("offset",))


@dataclass(frozen=True)
class Interleaving:
    """Every `period`-th trace is of one set, such as an angle stack. A `key` may tell which."""

    period: int
    key: str = ""

    def __str__(self) -> str:
        return f"{self.period} interleaved sets of traces" + f", by {self.key}" * bool(self.key)


def parts_of(source: TraceFile, kinds: TraceKinds, *, is_guessed: bool) -> list[TraceFile]:
    """Return the records of each length and sample interval, the largest part first.

    If the geometry `is_guessed`, interleaved sets of traces are parts too.
    """
    parts = _by_sampling(source, source.description, kinds) if source.description else []
    if not parts and is_guessed and len(kinds) == 1 and (found := find_interleaving(source)):
        parts = _by_turns(source, found, kinds)
    return sorted(parts, key=lambda part: -math.prod(part.layout.shape)) or [source]


def sample_part(source: TraceFile, *, is_guessed: bool) -> tuple[TraceFile, Census]:
    """Return the largest part, to look at, with the nulls that a few of its traces show."""
    census = take_census(source)
    source = with_nulls(source, census.kinds, is_quick=True)
    part = parts_of(source, census.kinds, is_guessed=is_guessed)[0]
    return part, census if part is source else take_census(part)


def find_interleaving(source: TraceFile) -> Interleaving | None:
    """Look for angle stacks or components that take turns, with no trace code to say so.

    Either the headers give each midpoint several traces, and the samples do not object; or the
    samples show that a trace is more like a later one than like the next.
    """
    if source.description and source.description.format != "SEG-2":
        return None
    fields = first_headers(source)
    if not fields or len(traces := fields["trace"]) < 4 * _FEWEST_CYCLES:
        return None
    periods = range(2, min(_LONGEST_CYCLE, len(traces) // _FEWEST_CYCLES) + 1)
    places = spread_over(np.arange(len(traces) - periods[-1]), _N_PAIRS)[:, None]

    @cache
    def at_lag(lag: int) -> Array:
        return likeness(source, traces[places], traces[places + lag])

    stated = _stated_interleaving(fields, _holds_still(fields, _MIDPOINT_KEYS))
    if stated and stated.period in periods:
        return None if is_clearly_more(at_lag(1) / 2, at_lag(stated.period)) else stated
    # Footprint also makes every third trace alike, but each has a place of its own.
    if (holds := _holds_still(fields, _POSITION_KEYS)) is not None and not _is_shared(holds):
        return None
    most = _UNRELATED if holds is None else _OF_ONE_PLACE
    if (adjacent := at_lag(1).mean()) > most:
        return None
    best = max(at_lag(period).mean() for period in periods)
    if adjacent > most * best:
        return None
    period = next((p for p in periods if at_lag(p).mean() > (3 * best + adjacent) / 4), 1)
    return Interleaving(period) if is_clearly_more(at_lag(period), at_lag(1)) else None


def _holds_still(fields: dict[str, Array], candidates: Sequence[Sequence[str]]) -> Array | None:
    """Mark the traces whose place is that of the next, by the first keys that give places."""
    for keys in candidates:
        if (moves := np.any([np.diff(fields[key]) for key in keys], axis=0)).any():
            return ~moves
    return None


def _is_shared(holds: Array) -> bool:
    """Tell whether a place has several traces, but too few for a gather."""
    return bool(1 / 3 < holds.mean() < 1 - 1 / (_LONGEST_CYCLE + 1))


def _stated_interleaving(fields: dict[str, Array], holds: Array | None) -> Interleaving | None:
    """Find a midpoint that `holds` still for a few traces, and a key that goes round meanwhile."""
    if holds is None or not _is_shared(holds):
        return None
    for key in _CYCLING_KEYS:
        period = len(np.unique(fields[key]))
        if period <= _LONGEST_CYCLE and np.diff(fields[key])[holds].all():
            return Interleaving(period, key)
    runs = np.diff(np.flatnonzero(~holds))
    is_regular = len(runs) and not np.ptp(runs) and not np.ptp(fields["offset"])
    return Interleaving(int(runs[0])) if is_regular else None


def _by_turns(source: TraceFile, found: Interleaving, kinds: TraceKinds) -> list[TraceFile]:
    layout, key = source.layout, found.key or "trid"
    batches = [source.fields(traces, ("trid", key)) for traces in layout.batches()]
    codes, labels = (np.concatenate([batch[name] for batch in batches]) for name in ("trid", key))
    traces = np.flatnonzero(kinds.of(codes) != NO_KIND)
    labels = labels[traces] if found.key else 1 + np.arange(len(traces)) % found.period
    distinct = np.unique(labels[~kinds.is_dead(codes[traces])])
    if len(distinct) > _LONGEST_CYCLE + 1:  # the start of the file misled
        return []
    names = (
        f"{source.name} ({found.key or 'set'} {n}, of {len(distinct)} interleaved)"
        for n in distinct
    )
    return [
        Selection.of(source, name, traces[labels == label], layout.n_samples, layout.dt)
        for name, label in zip(names, distinct, strict=True)
    ]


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
