"""The enhanced stack: weights from the local correlation with a reference (Sanchis, 2010).

Each trace has a reference of its own, made from all the others, since its noise would otherwise
correlate with itself.
"""

from collections.abc import Callable

import numpy as np

from skseis._restore.stack.gather import Gather
from skseis._restore.stack.variances import fit_noise, loudness
from skseis._signal.robust import divide
from skseis._typing import Array

# Chance gives a correlation of about this. Weights that followed lower ones would favour the noise
# that happens to match the reference.
_CHANCE = 0.2
_N_WINDOWS = 3  # a correlation needs more samples than a power does: one window loses 0.7 dB
_DRIFT = 0.01  # of the signal's power, per trace: it changes by half its size over 25 traces


def mean_reference(gather: Gather) -> Array:
    """Return the plain stack."""
    return gather.stack_of_others(np.ones_like(gather.counts))


def snr_reference(gather: Gather) -> Array:
    """Return the stack with one weight to a trace: its gain over its noise (Rietsch, 1980)."""
    gains, variances = fit_noise(gather)
    noise = divide((variances * gather.counts).sum(axis=1), gather.counts.sum(axis=1))
    return gather.stack_of_others(divide(gains.clip(0), noise[:, None]) * np.ones_like(variances))


def kalman_reference(gather: Gather) -> Array:
    """Return the signal as Kalman filters from either side predict it, if it drifts with offset."""
    gains, variances = fit_noise(gather)
    signal = divide(*gather.sums(gains / variances, gains)) * gather.live
    drift = _DRIFT * gather.local_mean(signal, signal).max(axis=0)[:, None]
    weights = (gains / variances)[..., None] * gather.live
    # The filter is in information form: the precision of the state, and the state times that.
    evidence = np.stack([weights * gather.pieces, weights * gains[..., None]], axis=1)
    predicted = np.zeros_like(evidence)
    for order in range(len(evidence)), reversed(range(len(evidence))):
        state = np.zeros_like(evidence[0])
        for trace in order:
            predicted[trace] += state
            state += evidence[trace]
            state /= 1 + drift * state[1]
    return divide(predicted[:, 0], predicted[:, 1]) * gather.live


REFERENCES: dict[str, Callable[[Gather], Array]] = {
    "mean": mean_reference,
    "snr": snr_reference,
    "kalman": kalman_reference,
}


def correlation_weights(gather: Gather, reference: Array) -> Array:
    """Return the local correlation of each trace with its `reference`, over its power.

    A correlation is blind to size, and alone would let a burst through.
    """
    traces = gather.pieces
    match, own, theirs = (
        gather.local_mean(a, b, _N_WINDOWS)
        for a, b in [(traces, reference), (traces, traces), (reference, reference)]
    )
    correlation = np.maximum(divide(match, np.sqrt(own * theirs)), _CHANCE)
    return correlation / loudness(gather)
