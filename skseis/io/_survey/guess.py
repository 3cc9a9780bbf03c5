"""Guessing from the first trace headers whether a file holds gathers or a cube.

Headers are often left over from an earlier stage, so each guess is checked against the samples.
"""

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skseis._typing import Array
from skseis.io._formats.codes import TraceKinds
from skseis.io._formats.headers import TRACE_CODE, find_field
from skseis.io._formats.traces import MISSING, TraceFile, holds_nothing
from skseis.io._survey.census import delays
from skseis.io._survey.geometry import STANDARD_CUBE, Arrangement
from skseis.io._survey.likeness import EVIDENT, is_clearly_more, likeness, spread_over
from skseis.io._survey.order import is_orderly

_NAMED_KEYS = (
    *("tracl", "tracr", "fldr", "tracf", "ep", "cdp", "cdpt", "trid", "nhs", "offset", "scalco"),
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
_FEWEST_TRACES = 8  # in a gather: smaller ones do better with their neighbours in the file
_FEWEST_LINES = 5  # fewer may be the components or the cables of one shot
_STRETCH, _N_PLACES = 33, 16  # the traces of a line that are compared at once, and how often
_UNRELATED, _CONTINUOUS = 0.3, 0.75  # shares of the likeness of true neighbours
_EMPTIEST_GRID = 0.2  # a survey's outline fills more of its box, and an arbitrary line less


@dataclass(frozen=True)
class Guess:
    """What a file looks like, and the arrangement for that."""

    looks: str
    how: Arrangement


def first_headers(source: TraceFile, *, every_trace: bool = False) -> dict[str, Array]:
    """Return the telling fields of a bounded number of traces; nothing for a .npy file.

    Unless `every_trace` is wanted, they are the live traces of one kind, with their indices as
    "trace".
    """
    layout = source.layout
    if not layout.header_size:
        return {}
    n_traces = min(layout.n_traces, _MOST_TRACES, _MOST_BATCHES * layout.batch_size)
    headers = source.headers(traces := np.arange(n_traces))
    if not every_trace:
        traces = traces[_live_of_one_kind(source, headers)]
        headers = headers[traces]
    fields = {key: find_field(key).get(headers, layout.endian) for key in _NAMED_KEYS + SPARE_KEYS}
    for key, values in fields.items():
        is_extension = layout.format == "SU" and find_field(key).byte >= _FIRST_SU_FLOAT
        if is_extension and np.abs(values).max() > _FLOAT_BITS:
            values[:] = 0
    return fields if every_trace else fields | {"trace": traces}


def start_time(source: TraceFile) -> float:
    """Return the first trace's delay in seconds."""
    if not source.layout.header_size:
        return 0.0
    return float(delays(source.headers(np.arange(1)), source)[0])


def guess_of(source: TraceFile) -> Guess | None:
    """Return what a file looks like, or None for a line."""
    if source.description and source.description.format != "SEG-2":
        shots = source.fields(np.array([0, source.layout.n_traces - 1]), ["fldr"])["fldr"]
        return Guess("separate records", Arrangement(("fldr",))) if np.ptp(shots) else None
    guess = guess_geometry(fields := first_headers(source))
    if guess and guess.how.cube_keys:
        return _unrelated_lines(source, fields, guess.how.cube_keys) or guess
    return None if guess and _is_one_line(source, fields, guess.how.gather_keys) else guess


def guess_geometry(fields: dict[str, Array]) -> Guess | None:
    """Return what the fields plainly show, or None for a line."""
    if not fields:
        return None
    # Orderly offsets prove gathers; a stack may keep others. Channel numbers only hint at gathers,
    # since cubes use those bytes too.
    by_offset = _guess_gathers(fields, "offset", (*_GATHER_KEYS, ("tracf",)))
    is_stack = not np.ptp(fields["offset"])
    is_field_record = fields["fldr"].all() and np.ptp(fields["fldr"]) and np.ptp(fields["tracf"])
    return (
        (by_offset if is_orderly(fields["offset"]) else None)
        or _find_cube(fields, [STANDARD_CUBE])
        or by_offset
        or _guess_gathers(fields, "cdp", [("offset",)])
        or (_find_cube(fields, _CUBE_KEYS) if is_stack and not is_field_record else None)
        or _guess_gathers(fields, "tracf", _GATHER_KEYS)
        or _guess_unsorted_gathers(fields)
        or (guess_cube(fields) if is_stack else None)
        or _guess_one_gather(fields)
    )


def guess_cube(fields: dict[str, Array]) -> Guess | None:
    """Find two fields that number the lines of a cube, in the usual places or in others."""
    varied = [key for key in _LINE_NUMBER_KEYS if _count_distinct(fields[key]) >= _FEWEST_LINES]
    slowest_first = sorted(varied, key=lambda key: np.count_nonzero(np.diff(fields[key])))
    return _find_cube(fields, [*_CUBE_KEYS, *itertools.combinations(slowest_first, 2)])


def _unrelated_lines(
    source: TraceFile, fields: dict[str, Array], keys: tuple[str, ...]
) -> Guess | None:
    """Find a key of a supposed cube along whose lines events continue, but not across them."""
    ranks = tuple(np.unique(fields[key], return_inverse=True)[1] for key in keys)
    grid = np.full([rank.max() + 1 for rank in ranks], MISSING)
    grid[ranks] = fields["trace"]
    for key, lines in zip(keys, (grid, grid.T), strict=True):
        length = min(_STRETCH, lines.shape[1])
        boxes = sliding_window_view(lines, (2, length))[:, ::length].reshape(-1, 2, length)
        boxes = spread_over(boxes[np.mean(boxes != MISSING, axis=(1, 2)) > 0.75], _N_PLACES)
        if length >= _FEWEST_TRACES and len(boxes):
            along = likeness(source, boxes[:, 0, :-1], boxes[:, 0, 1:])
            across = likeness(source, boxes[:, 0, :-1], boxes[:, 1, :-1])
            if is_clearly_more(along, across) and across.mean() < _UNRELATED * along.mean():
                return Guess("lines that do not resemble each other", Arrangement((key,)))
    return None


def _is_one_line(source: TraceFile, fields: dict[str, Array], keys: tuple[str, ...]) -> bool:
    """Tell whether supposed gathers are a stack, whose events run on through their ends."""
    is_unnumbered = not np.ptp(fields["cdp"]) and not np.ptp(fields["offset"])
    if _repeats(fields["cdp"]) and not is_unnumbered:
        return False
    traces = fields["trace"]
    starts = 1 + np.flatnonzero(np.any([np.diff(fields[key]) for key in keys], axis=0))
    half = int(np.median(np.diff(starts, prepend=0))) // 2 if len(starts) else 0
    starts = spread_over(starts[(starts > half) & (starts + half < len(traces))], 4 * _N_PLACES)
    if not half or not len(starts):
        return False

    def between(first: int, second: int) -> float:
        return likeness(source, traces[starts + first, None], traces[starts + second, None]).mean()

    within, has_fold = between(-half - 1, -half), bool(np.median(fields["nhs"]) > 1)
    if within < EVIDENT:  # too noisy to tell
        return has_fold
    # The far ends of split spreads match too, but a shot repeats the one before, while a stack
    # drifts away from it. Offsets that vary speak for shots, so then the drift must show.
    drift = between(-half, 0) - between(-half, half)
    least = 0 if np.ptp(fields["offset"]) and not has_fold else -within / 8
    return between(-1, 0) > _CONTINUOUS * within and drift > least


def _live_of_one_kind(source: TraceFile, headers: Array) -> Array:
    codes = TRACE_CODE.get(headers, source.layout.endian)
    kinds = TraceKinds.from_counts(Counter(codes.tolist()))
    chosen = (kinds.of(codes) == 0) & ~kinds.is_dead(codes)
    is_null = [holds_nothing(source.read(t)) for t in source.layout.batches(0, len(headers))]
    recorded = chosen & ~np.concatenate(is_null)
    return recorded if recorded.any() else chosen


def _guess_gathers(
    fields: dict[str, Array], within: str, candidates: Iterable[tuple[str, ...]]
) -> Guess | None:
    """Find keys that hold still while `within` moves, and then let it start over."""
    moves = np.diff(fields[within])
    for keys in candidates:
        ends = np.any([np.diff(fields[key]) for key in keys], axis=0)
        if not ends.any() or np.count_nonzero(moves[~ends]) < (~ends).sum() / 2:
            continue
        size = len(fields[within]) / (ends.sum() + 1)
        if size < _FEWEST_TRACES:
            continue
        if np.mean(moves[ends] * np.median(moves[~ends]) < 0) > 0.5 or _repeats(fields[within]):
            return Guess(f"gathers of about {size:.0f} traces", Arrangement(keys))
    return None


def _guess_unsorted_gathers(fields: dict[str, Array]) -> Guess | None:
    """Find a key each of whose values comes with several offsets, in any order of traces."""
    for key in ("fldr", "cdp"):
        values = fields[key]
        n_gathers = _count_distinct(values)
        # A stack may remember the shot and offset of a trace, but it has each CDP only once.
        is_prestack = (
            _repeats(fields["cdp"]) and _count_pairs(values, fields["offset"]) > 2 * n_gathers
        )
        if 1 < n_gathers <= len(values) / _FEWEST_TRACES and is_prestack:
            return Guess("gathers that are not sorted", Arrangement((key,)))
    return None


def _guess_one_gather(fields: dict[str, Array]) -> Guess | None:
    """Find a record with one shot or midpoint and many offsets. A stack has neither fixed."""
    is_fixed = {key: fields[key].all() and not np.ptp(fields[key]) for key in ("fldr", "cdp")}
    keys = [key for key in is_fixed if is_fixed[key]]
    if keys and _count_distinct(fields["offset"]) > max(len(fields["offset"]) / _MOST_CABLES, 2):
        return Guess("one gather", Arrangement((keys[0],)))
    return None


def _find_cube(fields: dict[str, Array], candidates: Iterable[tuple[str, ...]]) -> Guess | None:
    for keys in candidates:
        inlines, crosslines = (fields[key] for key in keys)
        n_places = _count_distinct(inlines) * _count_distinct(crosslines)
        is_grid = all(np.ptp(axis) and _repeats(axis) for axis in (inlines, crosslines))
        is_grid &= len(inlines) >= _EMPTIEST_GRID * n_places
        if is_grid and _count_pairs(inlines, crosslines) == len(inlines):
            return Guess("a cube", Arrangement(cube_keys=keys))
    return None


def _count_distinct(values: Array) -> int:
    return int(np.count_nonzero(np.diff(np.sort(values)))) + bool(len(values))


def _count_pairs(first: Array, second: Array) -> int:
    """Count the distinct pairs of two fields, of at most 32 bits each."""
    return _count_distinct((first.astype(np.int64) << 32) + second)


def _repeats(values: Array) -> bool:
    return _count_distinct(values) <= 0.6 * len(values)
