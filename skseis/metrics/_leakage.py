"""Weighing the energy that a denoiser removed against the signal that leaked into it.

Random noise is unlike the traces beside it, and leaked signal is like them. The similarity of the
removed part to the *output* would not do: it vanishes when everything is removed.
"""

import numpy as np
from numpy.typing import ArrayLike

from skseis._checks.axes import as_given
from skseis._checks.parameters import check_bool
from skseis._checks.validation import check_pair
from skseis._signal.robust import divide
from skseis._signal.taps import box, smooth
from skseis._traces.amplitudes import unit_scale
from skseis._traces.filtered_mutes import unrecorded_samples
from skseis._traces.nulls import without_nulls
from skseis._typing import Array
from skseis.metrics._events import RADIUS, Events
from skseis.noise import estimate_noise

_SMEARED = 0.1  # the correlation of noise from trace to trace, above which it counts as smeared
# A distance in traces, at which noise is no longer alike. Then the charges on removed energy for
# being like itself there, for being its opposite, and for being like the output. They were fitted
# to the true errors of six methods on drawn records.
_CHARGES, _CHARGES_IF_SMEARED = (2, 4.0, 1.5, 6.0), (4, 9.0, 1.5, 0.0)
_CHANCE = 0.15  # the likeness that noise reaches in a window, at the best of the dips tried
_FAINT = 0.1  # of the input's power: a fainter output is what the filter left of the noise


def leakage_map(before: ArrayLike, after: ArrayLike, *, noise_is_random: bool = False) -> Array:
    """Map the signal in the removed part from 0 to 1, however strong or weak the data is.

    Leaked signal continues from trace to trace, which random noise does not; and it resembles the
    output, which coherent noise does not.

    Parameters
    ----------
    before, after : array-like of shape (..., n_traces, n_samples)
        The data before and after denoising, with time last.
    noise_is_random : bool, default=False
        If True, whatever continues better than the removed part usually does counts as well, which
        shows events that were removed whole. Swell or ground roll would then pass for leakage.
        Such events are still missed if most of the record has leaked.

    Returns
    -------
    ndarray of the same shape, in float32
        0 where only noise was removed, and near 1 where only signal was. Mutes are 0.

    See Also
    --------
    local_similarity : The similarity of any two arrays.
    local_similarity_scorer : One number for a search, from the same evidence.
    skseis.plot.compare : Draws the map, given as ``leakage``.

    Notes
    -----
    Both arrays are divided by the local rms of `before`. In a window 19 samples wide, which
    leans with steep events, let c be the correlation of the removed part with its neighbouring
    traces along the local dip, and s its correlation with the output, scaled down where that has
    under a tenth of the input's power. The map is (min(c, s) - 0.15) / 0.85, cut off at 0; noise
    reaches 0.15 by chance.

    References
    ----------
    Chen, Y. and Fomel, S. (2015). Random noise attenuation using local signal-and-noise
    orthogonalization. Geophysics, 80, WD1-WD9.

    Examples
    --------
    >>> from skseis import datasets, metrics
    >>> clean = datasets.make_section(random_state=0)
    >>> noisy = datasets.add_noise(clean, 6, random_state=0)
    >>> [bool(metrics.leakage_map(noisy, gain * clean).max() > 0.5) for gain in (1.0, 0.5)]
    [False, True]
    """
    check_bool(noise_is_random, "noise_is_random")
    pair = check_pair(before, after, "before", "after")
    return as_given(_leakage(*pair, noise_is_random), before)


def _leakage(before: Array, after: Array, noise_is_random: bool) -> Array:
    before, after = without_nulls(before), without_nulls(after)
    result = np.zeros(before.shape, np.float32)
    if not before.any():
        return result
    scale, lines = unit_scale(before), _live_lines(before)
    data, kept = (np.divide(X[lines], scale, dtype=float) for X in (before, after))

    # Equalised, so that a strong event does not dominate the weak samples around it.
    gain = divide(np.ones(1), np.sqrt(smooth(data * data, [box(RADIUS)] * data.ndim)))
    data, kept = data * gain, kept * gain
    removed = data - kept
    events = Events(data)
    continuity, likeness = (
        events.correlation(removed, other) for other in (events.neighbours(removed), kept)
    )
    presence = divide(events.mean(kept * kept), _FAINT * events.mean(data * data)).clip(max=1)
    leaked = _beyond(np.minimum(continuity, likeness * presence), _CHANCE)
    if noise_is_random and removed.any():
        usual = np.median(continuity[removed != 0])
        leaked = np.maximum(leaked, _beyond(continuity, max(usual, 0) + _CHANCE))
    result[lines] = leaked
    return result * ~unrecorded_samples(before)


def _beyond(correlation: Array, floor: float) -> Array:
    """Stretch the correlations from `floor` to 1 over 0 to 1."""
    return ((correlation - floor) / max(1 - floor, _CHANCE)).clip(0, 1)


def net_removed_share(noisy: Array, output: Array) -> float:
    """Return the removed energy less the charge for leakage, as a share of the input's."""
    if not noisy.any():
        return 0.0
    scale, lines = unit_scale(noisy), _live_lines(noisy)
    data, kept = noisy[lines] / scale, output[lines] / scale
    removed = data - kept
    events = Events(data)
    is_smeared = max(estimate_noise(data).neighbour_correlation) > _SMEARED
    distance, continuing, alternating, resembling = _CHARGES_IF_SMEARED if is_smeared else _CHARGES
    distance = distance if max(data.shape[:-1]) > 2 * distance else 1
    continuity, likeness = (
        events.correlation(removed, events.neighbours(X, distance)) for X in (removed, kept)
    )
    # A filter that predicts a trace from others gives it their noise, and so negative continuity.
    charge = np.maximum(continuing * continuity, -alternating * continuity)
    charge += resembling * likeness**2
    energy = np.square(removed, dtype=float)
    total = np.square(data, dtype=float).sum()
    # A filter that adds noise of its own also leaves a large, incoherent difference.
    reward = min(energy.sum(), total - np.square(kept, dtype=float).sum())
    return float((reward - np.sum(energy * charge)) / total)


def _live_lines(X: Array) -> tuple[Array, ...]:
    """Return an index that closes the gaps, so that a trace between dead ones has neighbours."""
    return np.ix_(*map(np.unique, np.nonzero(X.any(axis=-1))))
