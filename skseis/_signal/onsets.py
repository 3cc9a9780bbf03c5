"""Finding the time before the first arrival on each trace, when the source is silent.

The noise is taken to be stationary but for a gain, which all traces share and which does not speed
up. A trace's silence ends where its power, or that of its neighbours, outruns the trend so far.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skseis._accel.jit import inner_jit, jit
from skseis._signal.robust import divide
from skseis._signal.taps import correlate
from skseis._traces.amplitudes import piece_power
from skseis._typing import Array

_ORDER = 4  # of the whitening filter: enough for a peak and a roll-off
_PREWHITENING = 1e-3  # or the filter would raise bands that hold only rounding errors
_AHEAD = 4  # pieces: about four periods, over which the power of noise strays by a quarter
# An arrival exceeds the expected power by _ALONE on one trace, or by _TOGETHER on those around it.
_ALONE, _TOGETHER = 4.0, 2.5
_GUSTS = (0.3, 1.5)  # in log power: how one trace strays, ahead and in each piece so far
_CLIPPINGS = 8  # rounds
_AROUND = 7  # traces
_MOST_TRACES = 512  # to fit the filter


def silent_lengths(X: Array, muted: Array, piece: int, *, gained: bool = True) -> Array:
    """Return the sample at which each trace's silence ends; the trace's length if it never does.

    `X` is in float32, and `piece` is about a period, in samples. A trace that starts loud has no
    silence, which this cannot tell. Unless the record may be `gained`, the noise must not grow.
    """
    n_samples, n_pieces = X.shape[-1], X.shape[-1] // piece
    if n_pieces <= _AHEAD:
        return np.full(X.shape[:-1], n_samples)
    starts = muted.argmin(axis=-1)
    white = correlate(X, _whitening_taps(X, starts, _AHEAD * piece), -1, "edge", _ORDER)
    white[..., :_ORDER] = white[..., _ORDER : 2 * _ORDER]  # the filter has not settled there
    powers = piece_power(white, piece)[..., :n_pieces]
    if muted.any():
        powers *= ~muted[..., : n_pieces * piece].reshape(*powers.shape, piece).any(axis=-1)
    by_time = np.moveaxis(powers.reshape(-1, *powers.shape[-2:]), -1, 0).astype(float, order="C")
    ends = n_pieces * by_time.any(axis=0)
    _first_rise(by_time, _shared(white[..., : _AHEAD * piece]), gained, ends)
    ends = np.where(by_time.any(axis=0), ends, n_pieces).reshape(X.shape[:-1])
    return np.where(ends < n_pieces, np.maximum(ends - 1, 0) * piece, n_samples)  # less a margin


def _whitening_taps(X: Array, starts: Array, length: int) -> Array:
    """Return the prediction-error filter of the start of the traces. It is causal."""
    step = 1 + starts.size // _MOST_TRACES
    times = (starts.reshape(-1, 1)[::step] + np.arange(length)).clip(max=X.shape[-1] - 1)
    heads = np.take_along_axis(X.reshape(-1, X.shape[-1])[::step], times, axis=1).astype(float)
    heads = divide(heads, np.linalg.norm(heads, axis=1, keepdims=True))
    rows = sliding_window_view(heads, min(_ORDER + 1, length), axis=1).reshape(-1, _ORDER + 1)
    products = rows.T @ rows
    products += (_PREWHITENING * products[0, 0] + 1e-30) * np.eye(_ORDER + 1)
    return np.append(-np.linalg.solve(products[:-1, :-1], products[:-1, -1]), 1)


def _shared(heads: Array) -> float:
    """Return the squared correlation of traces a few apart: 1 for a common mode."""
    units = divide(heads, np.linalg.norm(heads, axis=-1, keepdims=True))
    products = np.einsum(
        "...t,...t", units[..., _AROUND // 2 :, :], units[..., : -(_AROUND // 2), :]
    )
    return float(np.median(products)) ** 2 if products.size else 0.0


@jit
def _first_rise(powers: Array, shared: float, gained: bool, ends: Array) -> None:
    """Find the piece at which each trace grows loud, if it does, and put it in `ends`.

    `powers` has the shape (n_pieces, n_lines, n_traces), and is zero where nothing was recorded.
    """
    n_pieces, n_lines, n_traces = powers.shape
    # Of each trace's power so far, with the gain taken off.
    sums, counts = np.zeros((n_lines, n_traces)), np.zeros((n_lines, n_traces))
    usual, own = np.zeros((n_lines, n_traces)), np.zeros((n_lines, n_traces))
    votes, ratios = np.zeros((n_lines, n_traces)), np.empty(n_lines * n_traces)
    log_gains, growth = np.zeros(n_pieces), np.empty(_AHEAD)
    for now in range(1, n_pieces):
        n_seen = _learn_from_piece(powers, now - 1, ends, sums, counts, log_gains, ratios)
        span = max(now // 4, 1) if gained else now
        level, slope = _mean(log_gains, now - span, now), 0.0
        if gained and now > 1:
            rise = level - _mean(log_gains, now - 2 * span, now - span)
            slope = max(rise + 1 / math.sqrt(span * max(n_seen, 1)), 0.0) / span
        # Traces that share their noise also share its gusts, so a rise must be larger to count.
        level += shared * (_GUSTS[0] + _GUSTS[1] / math.sqrt(span))
        n_ahead, n_silent = min(_AHEAD, n_pieces - now), 0
        for step in range(n_ahead):
            growth[step] = math.exp(-level - slope * ((span + 1) / 2 + step))
        for line in range(n_lines):
            for trace in range(n_traces):
                own[line, trace] = votes[line, trace] = usual[line, trace] = 0
                n_silent += ends[line, trace] == n_pieces
                if ends[line, trace] == n_pieces and counts[line, trace] > 1:
                    usual[line, trace] = sums[line, trace] / counts[line, trace]
                    total = soon = 0.0
                    for step in range(n_ahead):
                        total += powers[now + step, line, trace] * growth[step] / usual[line, trace]
                        soon = total / (step + 1) if step < 2 else soon
                    own[line, trace] = total / n_ahead
                    votes[line, trace] = min(max(total / n_ahead, soon), 2 * _TOGETHER) - _TOGETHER
        if not n_silent:
            return
        for line in range(n_lines):
            for trace in range(n_traces):
                if usual[line, trace] and (
                    own[line, trace] > _ALONE or _is_carried(votes, line, trace)
                ):
                    ends[line, trace] = now
                    for step in range(n_ahead):
                        power = powers[now + step, line, trace] * growth[step]
                        if power > _TOGETHER * usual[line, trace]:
                            ends[line, trace] += step
                            break


@inner_jit
def _learn_from_piece(
    powers: Array,
    piece: int,
    ends: Array,
    sums: Array,
    counts: Array,
    log_gains: Array,
    ratios: Array,
) -> int:
    """Update the gain and each silent trace's mean power. Return how many traces took part."""
    n_pieces, n_lines, n_traces = powers.shape
    n_known = n_seen = 0
    for line in range(n_lines):
        for trace in range(n_traces):
            if ends[line, trace] == n_pieces and powers[piece, line, trace] and sums[line, trace]:
                ratios[n_known] = (
                    powers[piece, line, trace] * counts[line, trace] / sums[line, trace]
                )
                n_known += 1
    log_gains[piece] = log_gains[max(piece - 1, 0)]
    most = np.inf  # a few loud traces must not set the gain
    for _ in range(_CLIPPINGS if n_known else 0):
        total = 0.0
        for i in range(n_known):
            total += min(ratios[i], most)
        log_gains[piece], most = math.log(total / n_known), _ALONE * total / n_known
    inverse = math.exp(-log_gains[piece])
    for line in range(n_lines):
        for trace in range(n_traces):
            if ends[line, trace] == n_pieces and powers[piece, line, trace]:
                sums[line, trace] += powers[piece, line, trace] * inverse
                counts[line, trace] += 1
                n_seen += 1
    return n_seen


@inner_jit
def _is_carried(votes: Array, line: int, trace: int) -> bool:
    """Tell whether the traces around one exceed, on average, their joint threshold."""
    (n_lines, n_traces), reach, total = votes.shape, _AROUND // 2, 0.0
    for i in range(max(line - reach, 0), min(line + reach + 1, n_lines)):
        for j in range(max(trace - reach, 0), min(trace + reach + 1, n_traces)):
            total += votes[np.uint64(i), np.uint64(j)]
    return total > min(n_lines, _AROUND) * min(n_traces, _AROUND) / (2 * _AROUND)


@inner_jit
def _mean(values: Array, first: int, stop: int) -> float:
    total = 0.0
    for i in range(first, stop):
        total += values[i]
    return total / (stop - first)
