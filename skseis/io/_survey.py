"""Guessing from the first trace headers whether a file holds gathers or a cube."""

import itertools
from dataclasses import dataclass

import numpy as np

from skseis._core.typing import Array
from skseis.io._headers import find_field
from skseis.io._layout import field_at
from skseis.io._traces import TraceFile

STANDARD_CUBE = ("iline", "xline")

_KEYS = (
    *("tracr", "fldr", "tracf", "ep", "cdp", "cdpt", "offset"),
    *("delrt", "cdpx", "cdpy", "iline", "xline", "221"),
)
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


@dataclass(frozen=True)
class Guess:
    """What a file looks like, and the command's flags for that."""

    looks: str
    flags: str


def first_headers(source: TraceFile) -> dict[str, Array]:
    """Return the telling fields of a bounded number of traces; nothing for a .npy file."""
    layout = source.layout
    if not layout.header_size:
        return {}
    batches = itertools.islice(layout.batches(), _MOST_BATCHES)
    wanted = (traces[traces < _MOST_TRACES] for traces in batches if traces[0] < _MOST_TRACES)
    headers = np.concatenate([source.headers(traces).copy() for traces in wanted])
    return {key: find_field(key).get(headers, layout.endian) for key in _KEYS}


def start_time(source: TraceFile) -> float:
    """Return the first trace's delay in seconds."""
    layout = source.layout
    if not layout.header_size:
        return 0.0
    delay, scalar = (
        field_at(source.file, layout.start, find_field(key), layout.endian) for key in (109, 215)
    )
    # Only SEG-Y from revision 1 has a scalar there; a power of ten is unlikely to be anything else.
    if layout.format == "SEG-Y" and abs(scalar) in (10, 100, 1000, 10_000):
        return delay * (scalar if scalar > 0 else -1 / scalar) / 1e3
    return delay / 1e3


def guess_geometry(fields: dict[str, Array]) -> Guess | None:
    """Return what the fields suggest, or None for a plain line."""
    if not fields:
        return None
    # Offsets prove gathers. Channel numbers only hint at them, since cubes use those bytes too.
    return (
        _guess_gathers(fields, "offset")
        or _guess_cube(fields)
        or _guess_gathers(fields, "tracf")
        or _guess_unsorted_gathers(fields)
    )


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
            return Guess(f"gathers of about {size:.0f} traces", f"--gather-by {','.join(keys)}")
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
            return Guess("gathers that are not sorted", f"--gather-by {key}")
    return None


def _guess_cube(fields: dict[str, Array]) -> Guess | None:
    for keys in _CUBE_KEYS:
        inlines, crosslines = (fields[key] for key in keys)
        is_grid = all(np.ptp(axis) and _repeats(axis) for axis in (inlines, crosslines))
        if is_grid and _count_pairs(inlines, crosslines) == len(inlines):
            named = "" if keys == STANDARD_CUBE else f" --inline {keys[0]} --crossline {keys[1]}"
            return Guess("a cube", f"--cube{named}")
    return None


def _count_pairs(first: Array, second: Array) -> int:
    return np.unique([first, second], axis=1).shape[1]


def _repeats(values: Array) -> bool:
    return len(np.unique(values)) <= 0.6 * len(values)
