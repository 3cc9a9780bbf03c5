"""Grouping a file's traces into gathers."""

from collections.abc import Iterable, Sequence

import numpy as np

from skseis._checks.callers import warn
from skseis._typing import Array
from skseis.io._formats.codes import TraceKinds
from skseis.io._formats.headers import find_field, width_hint
from skseis.io._formats.traces import TraceFile, holds_nothing
from skseis.io._survey import order as _order
from skseis.io._survey.panels import Geometry, Panel
from skseis.io._survey.positions import offsets_of, positions_of
from skseis.io._survey.table import TraceTable
from skseis.io._words import counted

_BATCHES_TO_A_MERGE = 256


def arrange_gathers(
    source: TraceFile, keys: Sequence[str], kinds: TraceKinds, table: TraceTable
) -> Geometry:
    """Sort the traces by counting, into gathers in the order of their keys."""
    n_traces, words = source.layout.n_traces, " and ".join(keys)
    labels, sizes = gather_labels(source, keys)
    if len(labels) == n_traces > 1 and not (source.description and list(keys) == ["fldr"]):
        raise ValueError(
            f"In {source.name} no two traces have the same {words}, so that makes no gathers. "
            "`skseis info` shows the keys that fit."
        )
    starts = np.cumsum(sizes) - sizes
    next_places = starts.copy()
    table.allocate(n_traces)
    for traces in source.layout.batches():
        gathers = np.searchsorted(labels, labels_of(source, traces, keys))
        order = np.argsort(gathers, kind="stable")
        gathers = gathers[order]
        ranks = np.arange(len(traces)) - np.searchsorted(gathers, gathers)
        table[next_places[gathers] + ranks] = traces[order]
        np.add.at(next_places, gathers, 1)

    def group(index: int) -> list[Panel]:
        traces = table[starts[index] + np.arange(sizes[index])]
        values = source.fields(traces[:1], keys)
        name = ", ".join(f"{key} {values[key][0]}" for key in keys)
        return _panels_of_gather(source, traces, name, kinds)

    description = f"{counted(n_traces, 'trace')} in {counted(len(labels), 'gather')} by {words}"
    description += ", split into spreads" * any("spread" in panel.name for panel in group(0))
    return Geometry(description, len(labels), group, tuple(keys))


def warn_if_constant(source: TraceFile, geometry: Geometry) -> None:
    """Point out a key that makes one gather of the whole file."""
    if geometry.n_groups == 1:
        warn(
            f"In {source.name}, {' and '.join(geometry.keys)} never changes, so the whole file is "
            f"one gather.{width_hint(map(find_field, geometry.keys))}"
        )


def gather_labels(source: TraceFile, keys: Sequence[str]) -> tuple[Array, Array]:
    """Return the label of each gather, in order, and its number of traces."""
    return _tally(labels_of(source, traces, keys) for traces in source.layout.batches())


def labels_of(source: TraceFile, traces: Array, keys: Sequence[str]) -> Array:
    """Join one or two 4-byte fields of each trace into one number, which sorts as they do."""
    values = source.fields(traces, keys)
    return (values[keys[0]] << 32) + (values[keys[-1]] + 2**31)


def _panels_of_gather(
    source: TraceFile, traces: Array, name: str, kinds: TraceKinds
) -> list[Panel]:
    headers = source.headers(traces)
    fields = {
        key: find_field(key).get(headers, source.layout.endian) for key in ("trid", "tracf", "cdp")
    }
    fields |= {"offset": offsets_of(source, headers), **positions_of(source, headers)}
    panels = []
    for kind in range(len(kinds)):
        chosen = kinds.of(fields["trid"]) == kind
        if not chosen.any():
            continue
        own, is_dead = traces[chosen], kinds.is_dead(fields["trid"][chosen])
        if np.ptp(offsets := fields["offset"][chosen]) and (is_blank := offsets == 0).any():
            is_dead[is_blank] |= holds_nothing(source.read(own[is_blank]))
        places = {key: _fill_blanks(fields[key][chosen], is_dead) for key in _order.KEYS}
        spreads = _order.spreads(places, lambda indices, own=own: source.read(own[indices]))  # type: ignore[misc]
        for number, spread in enumerate(spreads, 1):
            parts = [name, kinds.name(kind), f"spread {number}" * (len(spreads) > 1)]
            full_name = ", ".join(filter(None, parts))
            panels.append(Panel(full_name, (len(spread),), own[spread], is_gather=True))
    return panels


def _fill_blanks(values: Array, is_dead: Array) -> Array:
    """Place between its neighbours a dead trace whose header was left at zero."""
    is_known = ~is_dead | (values != 0)
    if is_known.all() or not is_known.any():
        return values
    return np.interp(np.arange(len(values)), np.flatnonzero(is_known), values[is_known])


def _tally(batches: Iterable[Array]) -> tuple[Array, Array]:
    """Return the distinct values and their counts, holding little more than those at any time."""

    def merge() -> tuple[Array, Array]:
        values, counts = map(np.concatenate, zip(*tallies, strict=True))
        distinct, places = np.unique(values, return_inverse=True)
        return distinct, np.bincount(places, counts).astype(np.int64)

    tallies = []
    for batch in batches:
        tallies.append(np.unique(batch, return_counts=True))
        if len(tallies) > _BATCHES_TO_A_MERGE:
            tallies[:] = [merge()]
    return merge()
