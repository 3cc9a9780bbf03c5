"""Finding the time before the first arrival on each trace, when the source is silent.

The noise is taken to be stationary but for a gain, which all traces share and which does not speed
up. A trace's silence ends where its power, or that of its neighbours, outruns the trend so far.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from skseis._signal.robust import divide
from skseis._signal.taps import correlate
from skseis._traces.amplitudes import piece_power
from skseis._typing import Array

_ORDER = 4  # of the whitening filter: enough for a peak and a roll-off
_PREWHITENING = 1e-3  # or the filter would raise bands that hold only rounding errors
_AHEAD = 4  # pieces: about four periods, over which the power of noise strays by a quarter
_ALONE, _TOGETHER = 4.0, 2.5  # times the expected power: on one trace, and on those around it
_GUSTS = (0.3, 1.5)  # in log power: how one trace strays, ahead and in each piece so far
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
    is_live: Array = np.ones(powers.shape, bool)
    if muted.any():
        is_live &= ~muted[..., : n_pieces * piece].reshape(*powers.shape, piece).any(axis=-1)
    is_live &= powers > 0
    powers, is_live = np.moveaxis(powers, -1, 0).copy(), np.moveaxis(is_live, -1, 0)
    ends = _first_rise(powers, is_live, _shared(white[..., : _AHEAD * piece]), gained)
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


def _first_rise(powers: Array, is_live: Array, shared: float, gained: bool) -> Array:
    """Return the piece at which each trace grows loud. Time is the first axis here."""
    n_pieces, traces = len(powers), powers.shape[1:]
    ends, is_silent = np.full(traces, n_pieces), is_live.any(axis=0)
    sums, counts = np.zeros((2, *traces))  # of each trace's power so far, with the gain taken off
    log_gains = np.zeros(n_pieces)
    size = [min(_AROUND, length) for length in traces]
    for now in range(1, n_pieces):
        is_seen = is_silent & is_live[now - 1]
        last = powers[now - 1]
        if now > 1:
            known = is_seen & (counts > 0)
            log_gains[now - 1] = log_gains[now - 2]
            if known.any():
                ratios = last[known] * counts[known] / sums[known]
                log_gains[now - 1] = np.log(np.minimum(ratios, _ALONE * np.median(ratios)).mean())
        sums += is_seen * last * np.exp(-log_gains[now - 1])
        counts += is_seen
        if now < 2:
            continue
        span = max(now // 4, 1) if gained else now
        level, slope = log_gains[now - span : now].mean(), 0.0
        if gained:
            rise = level - log_gains[now - 2 * span : now - span].mean()
            chance = 1 / np.sqrt(span * max(is_seen.sum(), 1))
            slope = max(rise + chance, 0) / span
        ahead = slice(now, now + _AHEAD)
        steps = (span + 1) / 2 + np.arange(len(powers[ahead])).reshape(-1, *[1] * len(traces))
        is_judged = is_silent & (counts > 1)
        doubt = shared * (_GUSTS[0] + _GUSTS[1] / span**0.5)  # neighbours then tell no more
        expected = np.exp(level + slope * steps + doubt) * divide(sums, counts)
        ratios = divide(powers[ahead], expected) * is_live[ahead] * is_judged
        own = ratios.mean(axis=0)
        near, n_near = (
            ndimage.uniform_filter(values, size, mode="constant")
            for values in (
                np.minimum(np.maximum(own, ratios[:2].mean(axis=0)), 2 * _TOGETHER),
                is_judged.astype(float),
            )
        )
        is_rising = is_judged & ((own > _ALONE) | (near > _TOGETHER * n_near + _AROUND**-1 / 2))
        if is_rising.any():
            ends[is_rising] = now + (ratios[:, is_rising] > _TOGETHER).argmax(axis=0)
            is_silent &= ~is_rising
            if not is_silent.any():
                break
    return ends
