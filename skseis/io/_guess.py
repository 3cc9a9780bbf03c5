"""Guessing from the first trace headers whether a file holds gathers or a cube."""

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from skseis._core.typing import Array
from skseis.io._census import delays
from skseis.io._codes import TraceKinds
from skseis.io._geometry import STANDARD_CUBE, Arrangement
from skseis.io._headers import TRACE_CODE, find_field
from skseis.io._traces import TraceFile, holds_nothing

_NAMED_KEYS = (
    *("tracl", "tracr", "fldr", "tracf", "ep", "cdp", "cdpt", "trid", "offset", "scalco"),
    *("sx", "sy", "gx", "gy", "delrt", "trwf", "cdpx", "cdpy", "iline", "xline"),
)
# Where else writers put line numbers: the rest of what revision 0 left unassigned.
SPARE_KEYS = (
    "197",
    *(f"{byte}:4" for byte in range(201, 221, 4)),
    "221",
    "225:4",
    "229:4",
    "233",
    "237",
)
_LINE_NUMBER_KEYS = (
    *STANDARD_CUBE,
    "cdpx",
    "cdpy",
    *SPARE_KEYS,
    "tracl",
    "tracr",
    "fldr",
    "ep",
    "cdp",
)
_FIRST_SU_FLOAT = 181
_FLOAT_BITS = 2**27  # read as an integer, any float above 1e-33 is larger
_MOST_TRACES = 20_000
_MOST_BATCHES = 64
_GATHER_KEYS = (("fldr",), ("ep",), ("cdp",), STANDARD_CUBE)
# Before revision 1 the standard had no place for line numbers, and these were the usual choices.
_CUBE_KEYS = (
    STANDARD_CUBE,
    ("fldr", "cdp"),
    ("tracr", "cdp"),
    ("221", "cdp"),
    ("ep", "tracf"),
    ("cdpx", "cdpy"),
)
_MOST_CABLES = 32  # that may repeat the same offsets
_FEWEST_LINES = 5  # fewer may be the components or the cables of one shot
_EMPTIEST_GRID = 0.3  # a survey's outline fills more of its box, and chance numbers less


@dataclass(frozen=True)
class Guess:
    """What a file looks like, and the arrangement for that."""

    looks: str
    how: Arrangement


def first_headers(source: TraceFile, *, every_trace: bool = False) -> dict[str, Array]:
    """Return the telling fields of a bounded number of traces; nothing for a .npy file.

    Unless `every_trace` is wanted, they are the live traces of one kind.
    """
    layout = source.layout
    if not layout.header_size:
        return {}
    n_traces = min(layout.n_traces, _MOST_TRACES, _MOST_BATCHES * layout.batch_size)
    headers = source.headers(np.arange(n_traces))
    if not every_trace:
        headers = headers[_live_of_one_kind(source, headers)]
    fields = {key: find_field(key).get(headers, layout.endian) for key in _NAMED_KEYS + SPARE_KEYS}
    for key, values in fields.items():
        is_extension = layout.format == "SU" and find_field(key).byte >= _FIRST_SU_FLOAT
        if is_extension and np.abs(values).max() > _FLOAT_BITS:
            values[:] = 0
    return fields


def start_time(source: TraceFile) -> float:
    """Return the first trace's delay in seconds."""
    if not source.layout.header_size:
        return 0.0
    return float(delays(source.headers(np.arange(1)), source.layout)[0])


def guess_geometry(fields: dict[str, Array]) -> Guess | None:
    """Return what the fields suggest, or None for a plain line."""
    if not fields:
        return None
    # Offsets prove gathers. Channel numbers only hint at them, since cubes use those bytes too.
    return (
        _guess_gathers(fields, "offset")
        or _find_cube(fields, _CUBE_KEYS)
        or _guess_gathers(fields, "tracf")
        or _guess_unsorted_gathers(fields)
        or guess_cube(fields)
        or _guess_one_gather(fields)
    )


def guess_cube(fields: dict[str, Array]) -> Guess | None:
    """Find two fields that number the lines of a cube, in the usual places or in others."""
    n_lines = {key: len(np.unique(fields[key])) for key in _LINE_NUMBER_KEYS}
    varied = [key for key in n_lines if n_lines[key] >= _FEWEST_LINES and _repeats(fields[key])]
    slowest_first = sorted(varied, key=lambda key: np.count_nonzero(np.diff(fields[key])))
    filled = (
        keys
        for keys in itertools.combinations(slowest_first, 2)
        if len(fields["cdp"]) >= _EMPTIEST_GRID * n_lines[keys[0]] * n_lines[keys[1]]
    )
    return _find_cube(fields, itertools.chain(_CUBE_KEYS, filled))


def _live_of_one_kind(source: TraceFile, headers: Array) -> Array:
    codes = TRACE_CODE.get(headers, source.layout.endian)
    kinds = TraceKinds.from_counts(Counter(codes.tolist()))
    chosen = (kinds.of(codes) == 0) & ~kinds.is_dead(codes)
    is_null = [holds_nothing(source.read(t)) for t in source.layout.batches(0, len(headers))]
    recorded = chosen & ~np.concatenate(is_null)
    return recorded if recorded.any() else chosen


def _guess_gathers(fields: dict[str, Array], within: str) -> Guess | None:
    """Find keys that hold still while `within` moves, and then let it start over."""
    moves = np.diff(fields[within])
    for keys in _GATHER_KEYS:
        ends = np.any([np.diff(fields[key]) for key in keys], axis=0)
        if (
            not 0 < ends.sum() <= len(ends) / 2
            or np.count_nonzero(moves[~ends]) < (~ends).sum() / 2
        ):
            continue
        if np.mean(moves[ends] * np.median(moves[~ends]) < 0) > 0.5 or _repeats(fields[within]):
            size = np.median(np.diff(np.flatnonzero(ends), prepend=-1))
            return Guess(f"gathers of about {size:.0f} traces", Arrangement(keys))
    return None


def _guess_unsorted_gathers(fields: dict[str, Array]) -> Guess | None:
    """Find a key each of whose values comes with several offsets, in any order of traces."""
    for key in ("fldr", "cdp"):
        values = fields[key]
        n_gathers = len(np.unique(values))
        # A stack may remember the shot and offset of a trace, but it has each CDP only once.
        is_prestack = (
            _repeats(fields["cdp"]) and _count_pairs(values, fields["offset"]) > 2 * n_gathers
        )
        if n_gathers > 1 and is_prestack:
            return Guess("gathers that are not sorted", Arrangement((key,)))
    return None


def _guess_one_gather(fields: dict[str, Array]) -> Guess | None:
    """Find a record with one shot or midpoint and many offsets. A stack has neither fixed."""
    is_fixed = {key: fields[key].all() and not np.ptp(fields[key]) for key in ("fldr", "cdp")}
    keys = [key for key in is_fixed if is_fixed[key]]
    if keys and len(np.unique(fields["offset"])) > max(len(fields["offset"]) / _MOST_CABLES, 2):
        return Guess("one gather", Arrangement((keys[0],)))
    return None


def _find_cube(fields: dict[str, Array], candidates: Iterable[tuple[str, ...]]) -> Guess | None:
    for keys in candidates:
        inlines, crosslines = (fields[key] for key in keys)
        is_grid = all(np.ptp(axis) and _repeats(axis) for axis in (inlines, crosslines))
        if is_grid and _count_pairs(inlines, crosslines) == len(inlines):
            return Guess("a cube", Arrangement(cube_keys=keys))
    return None


def _count_pairs(first: Array, second: Array) -> int:
    return np.unique([first, second], axis=1).shape[1]


def _repeats(values: Array) -> bool:
    return len(np.unique(values)) <= 0.6 * len(values)
