"""The gain of each trace of a gather, and the local variance of its noise.

The model is ``trace = gain * signal + noise``, with noise that is independent between traces. Its
variance is a level that the traces share, times a factor for each that changes slowly, except in
bursts.
"""

import numpy as np

from skseis._restore.stack.gather import Gather
from skseis._signal.robust import divide
from skseis._typing import Array

_ROUNDS = 2  # the gains are fitted between them; more gain under 0.1 dB
_LONG_WINDOW = 9  # windows: some 150 samples, which fix a variance to about a sixth
_BURST = 2.0  # times the steady variance: one window of steady noise seldom strays so far
_SIGNIFICANCE = 4.0  # standard errors, as if the noise were white; about 3 for a usual band
_QUIETEST = 0.03  # of the shared level, so that no one trace takes over the stack
_TINY = 1e-60  # a power, against a peak of 1, that no float32 record holds


def fit_noise(gather: Gather) -> tuple[Array, Array]:
    """Return the gains, of shape (n_traces, 1), and the variances, by expectation-maximisation."""
    variances = loudness(gather)
    gains = np.ones((len(variances), 1))
    for number in range(_ROUNDS):
        if number == 1:
            gains = _fit_gains(gather, variances)
        total, precision = gather.sums(gains / variances, gains)
        residual = gather.pieces - gains[..., None] * divide(total, precision) * gather.live
        # A trace pulls the stack toward itself, by just the variance of the stack.
        hidden = gains**2 * divide(np.ones(1), (gains**2 / variances * (gather.counts > 0)).sum(0))
        variances = _steady_or_burst(gather, gather.local_mean(residual, residual) + hidden + _TINY)
    return gains, variances


def loudness(gather: Gather) -> Array:
    """Return the local power of each trace, or the median over the live ones if that is more.

    A mean would sink toward any trace that is all but silent, which would then dominate the stack.
    """
    powers = gather.local_mean(gather.pieces, gather.pieces) + _TINY
    ordered = np.sort(np.where(gather.counts > 0, powers, np.inf), axis=0)
    fold = np.count_nonzero(gather.counts, axis=0)
    lower, upper = np.take_along_axis(ordered, np.stack([(fold - 1) // 2, fold // 2]), axis=0)
    return np.maximum(powers, np.where(fold, np.sqrt(lower * upper), 0))


def _shared_level(gather: Gather, powers: Array) -> Array:
    """Return the geometric mean over the live traces."""
    return np.exp(divide((np.log(powers) * gather.counts).sum(axis=0), gather.counts.sum(axis=0)))


def _steady_or_burst(gather: Gather, powers: Array) -> Array:
    """Replace local `powers` by their mean over a long window, unless they stand far above it."""
    level, reach = _shared_level(gather, powers), _LONG_WINDOW * gather.window // 2
    ratios = powers / level
    typical = np.exp(_running_mean(np.log(ratios), gather.counts, reach))
    steady = _running_mean(ratios, gather.counts * (ratios < _BURST * typical), reach)
    return level * np.maximum(np.where(ratios > _BURST * steady, ratios, steady), _QUIETEST)


def _running_mean(values: Array, counts: Array, reach: int) -> Array:
    """Average within `reach` pieces. Whole `counts` add up exactly, so an empty window gives 0."""
    width = 2 * reach + 1
    sums = np.zeros((2, len(values), values.shape[1] + width))
    sums[:, :, reach + 1 : -reach] = values * counts, counts
    np.cumsum(sums, axis=-1, out=sums)
    return divide(*(sums[..., width:] - sums[..., :-width]))


def _fit_gains(gather: Gather, variances: Array) -> Array:
    """Regress each trace on the others. A gain stays 1 unless it plainly differs.

    Without gains, a trace that recorded next to nothing would pass for the cleanest.
    """
    others = gather.stack_of_others(1 / variances)
    match, energy, own = (
        (gather.products(a, b) / variances).sum(axis=1)
        for a, b in [(gather.pieces, others), (others, others), (gather.pieces, gather.pieces)]
    )
    is_known = energy > 0
    slopes = divide(match, energy)
    usual = np.median(slopes[is_known]) if is_known.any() else 0
    if not usual > 0:
        return np.ones((len(slopes), 1))
    chance = divide(np.maximum(own - slopes * match, 0), energy * gather.counts.sum(axis=1))
    excess = (slopes - usual) * is_known
    trust = np.maximum(1 - divide(_SIGNIFICANCE**2 * chance, excess**2), 0)
    return 1 + (trust * excess / usual)[:, None]
