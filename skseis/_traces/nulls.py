"""Null values: numbers that stand for "not recorded"."""

from dataclasses import dataclass

import numpy as np

from skseis._accel.jit import jit
from skseis._typing import Array

CUSTOMARY = (-999.25, -999.0, -9999.0, -9999.25, -99999.0, -999999.0)
_SHORTEST_RUN = 8  # a recorded sample hits a customary value by chance, but not so often in a row
_BEYOND_ANY_RECORDER = 2.0**32  # times the rest: 24 bits, and a gain of 48 dB
_TRACES_TO_SAMPLE = 64
_MOST_NULL_VALUES = 3  # a file that was merged from several may have one from each
_BEYOND_A_CLIP = 10.0  # times the rest: clipped samples have neighbours that are nearly as large


@dataclass(frozen=True)
class Nulls:
    """The values that are null `anywhere`, and those that samples also hit, so only `in_runs`."""

    anywhere: tuple[float, ...] = ()
    in_runs: tuple[float, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.anywhere or self.in_runs)

    def __str__(self) -> str:
        return " and ".join(f"{value:g}" for value in (*self.anywhere, *self.in_runs))

    def samples_of(self, X: Array) -> Array:
        """Mark them in `X`."""
        marks = np.zeros(X.shape, bool)
        for value in (*self.anywhere, *self.in_runs):
            own = np.ascontiguousarray(value == X)
            if value in self.in_runs:
                _keep_long_runs(own.reshape(-1, X.shape[-1]))
            marks |= own
        return marks


def find_nulls(X: Array) -> Nulls:
    """Return the null values of `X`.

    A null is a customary value such as -999.25 that fills a run of samples, or an extreme that no
    recorded sample comes near, such as 1e30.
    """
    rows = X.reshape(-1, X.shape[-1])
    lowest, highest = rows.min(), rows.max()
    outlying = _outlying_values(rows, float(lowest), float(highest))
    anywhere, in_runs = [value for value in outlying if (rows == value).any()], list[float]()
    for value in CUSTOMARY:
        is_possible = value not in anywhere and lowest <= value < highest
        if is_possible and (marks := rows == value).any() and _keep_long_runs(marks):
            (anywhere if value == lowest or value % 1 else in_runs).append(value)
    return Nulls(tuple(anywhere), tuple(in_runs))


def null_samples(X: Array) -> Array | None:
    """Mark the null values in `X`; return None if it has none."""
    return nulls.samples_of(X) if (nulls := find_nulls(X)) else None


def without_nulls(X: Array) -> Array:
    """Return `X` with its null values muted."""
    return mute_nulls(X, null_samples(X))


def mute_nulls(X: Array, nulls: Array | None) -> Array:
    """Return `X` with zeros at the `nulls` that `null_samples` found."""
    return X if nulls is None else np.where(nulls, X.dtype.type(0), X)


def _outlying_values(rows: Array, lowest: float, highest: float) -> list[float]:
    """Return the largest few values, if they stand far above all the rest and look like nulls."""
    sizes, nulls = [max(-lowest, highest)], []
    some = np.abs(rows[:: 1 + len(rows) // _TRACES_TO_SAMPLE])
    if (
        len(np.unique(some[some > sizes[0] / _BEYOND_A_CLIP][:_TRACES_TO_SAMPLE]))
        > _MOST_NULL_VALUES
    ):
        return []  # many values near the peak are data; this spares three passes
    while len(sizes) <= _MOST_NULL_VALUES and (rest := _largest_below(rows, sizes[-1])):
        if sizes[-1] > _BEYOND_A_CLIP * rest:
            nulls = [
                value
                for size in sizes
                for value in (-size, size)
                if size > _BEYOND_ANY_RECORDER * rest or _fills_runs(rows, value)
            ]
        sizes.append(rest)
    return nulls


def _fills_runs(rows: Array, value: float) -> bool:
    marks = rows == value
    return bool(marks.any() if value in CUSTOMARY else _keep_long_runs(marks))


@jit
def _largest_below(rows: Array, limit: float) -> float:
    """Return the largest magnitude under `limit`."""
    largest = zero = rows.dtype.type(0)
    for row in range(len(rows)):
        for sample in range(rows.shape[1]):
            size = abs(rows[row, sample])
            size = size if size < limit else zero
            largest = size if size > largest else largest
    return float(largest)


@jit
def _keep_long_runs(marks: Array) -> bool:
    """Clear the short runs of `marks` in each row, and tell whether any run is left."""
    is_any_left = False
    for row in marks:
        start = 0
        for end in range(len(row) + 1):
            if end == len(row) or not row[end]:
                if end - start >= _SHORTEST_RUN:
                    is_any_left = True
                else:
                    for sample in range(start, end):
                        row[sample] = False
                start = end + 1
    return is_any_left
