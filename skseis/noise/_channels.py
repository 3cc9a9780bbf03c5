"""The noise that a channel has beyond that of its neighbours, at each frequency.

Left in, it would spread over every wavenumber and pass for noise in the neighbours too. So each
trace is drawn toward what its neighbours predict, until it is no noisier than they are.
"""

import numpy as np
from scipy import ndimage

from skseis._accel.jit import jit
from skseis._signal.frames import (
    Frames,
    frame_misfits,
    frame_powers,
    frame_products,
    mean_power,
    power,
)
from skseis._signal.neighbours import predict_along_any_axis, predict_from_neighbours
from skseis._signal.robust import divide, in_band_power, row_quantile, running_quantile
from skseis._traces.mutes import in_narrow_gaps
from skseis._typing import Array
from skseis.noise._likeness import WHOLE_FRAME

NEARNESS = (1.0, 0.3, 0.1, 0.04)  # the further neighbours count only when the nearer are bad
NEAREST = (1.0, 0.05, 0.003, 0.0002)  # for a dead trace, where only the error of the dip counts
FEWEST_TRACES = 9
_SIDE = 21  # traces: a wider band of noisy channels is left to the map of the level
_STEADY = 2.0  # times the quiet frames: what is louder comes and goes, and is cut back
_UNSTEADY = 20.0  # times its mean power: the peaks of recorded noise stay below this
MOST_GAIN = 3.0  # the most by which a prediction beside a weak or dead trace is scaled up
_FAR_BETTER = 0.5  # of the misfit: chance seldom lowers it this far
_UNLIKE = 0.4  # of the added energy: all of it for noise, were the estimates exact
_UNEVEN_FRAMES = (
    3.0  # frames of signal by which nearby traces may differ, as they do across a fault
)
_ENOUGH_FRAMES = 10  # however long the traces, their signal may differ by a third
# An exponent of the gain. At 1/2 a channel would stay as noisy as the others. At 1, the Wiener
# gain, it would keep only its neighbours' noise, which passes for signal.
_EXPONENT = 0.7
_SOURCE_DECAY = 1000.0  # 30 dB from the loudest frame to the quiet ones: noise varies far less
_SIGNIFICANCE = 4.5  # standard errors
_LEAST_RATIO = 1.5  # a smaller excess costs nothing
_LEAKAGE = 1e-3  # of the mean power: the side lobes of a frame
_USUAL_MISS = 0.02  # of its energy: how much of a clean trace its neighbours fail to predict


class Channels:
    """The steady spectrum of each channel, beside those of its neighbours.

    `spectra` are short-time spectra, and `live` is the recorded share of each frame.

    Attributes
    ----------
    trust : ndarray of the shape of `spectra`
        The weight of each cell, by its channel's power alone. `even_out` overwrites it.
    """

    def __init__(self, spectra: Array, live: Array) -> None:
        self._spectra, self._live, self._is_live = spectra, live, live.max(axis=-1) > WHOLE_FRAME
        self._own = _steady_spectra(power(spectra), live)
        self._usual = _usual(self._own, self._own.sum(axis=-1) > 0)
        shares = divide(_STEADY * self._usual, self._own).clip(max=1)
        self.trust = shares[..., None, :].astype(np.float32) * live[..., None] ** 4

    def even_out(self, most: Array | None) -> tuple[Array, Array, Array]:
        """Return the traces to replace, their new spectra, and the variance each had in excess.

        `most` is the spectrum of all that each channel records in silence, if there is any.
        """
        spectra, live, trust = self._spectra, self._live, self.trust
        bound = np.where(near_source(frame_powers(spectra), live), 0, np.inf)[..., None]
        if most is not None:
            most = ndimage.correlate1d(most, [0.25, 0.5, 0.25], mode="mirror")
            bound = np.minimum(bound, _LEAST_RATIO * most - _usual(most, most.max(axis=-1) > 0))
        misfits = power(spectra - predict_along_any_axis(spectra, trust, NEARNESS))
        excess, usual = self._excess(misfits, bound)
        if excess.any():
            # A trace beside a fault, or in a loud band, is signal if those on one side predict it.
            totals = mean_power(misfits)
            for side in -1, 1:
                plain = predict_from_neighbours(
                    spectra, live[..., None] ** 4, NEARNESS, sides=(side,)
                )
                others = frame_misfits(spectra, plain, MOST_GAIN)
                is_better = others < _FAR_BETTER * totals
                own = spectra[is_better]
                misfits[is_better] = power(own - _louder(plain[is_better], own))
                totals[is_better] = others[is_better]
            excess, usual = self._excess(misfits, bound)
        chosen = excess.max(axis=-1) > 0
        if not chosen.any():
            return chosen, spectra[chosen], excess

        # A cell that is far stronger than the channel's noise holds signal that is rough.
        cells = ndimage.correlate1d(misfits[chosen].astype(float), [0.25, 0.5, 0.25], mode="mirror")
        usual, steady = usual[chosen][:, None], (usual + excess)[chosen][:, None]
        allowed = usual + np.maximum(cells - _UNSTEADY * steady, 0)
        shares = divide(allowed, allowed + excess[chosen][:, None])
        trust[chosen] = shares * live[chosen][..., None] ** 4
        predicted = predict_along_any_axis(spectra, trust, NEARNESS)[chosen]
        # Beside a far louder trace, a prediction would add more than it takes away.
        own, expected = (power(a).sum(axis=-1, keepdims=True) for a in (spectra[chosen], predicted))
        predicted *= np.sqrt(divide(own, expected).clip(max=1))
        return (
            chosen,
            predicted + (shares**_EXPONENT).astype(np.float32) * (spectra[chosen] - predicted),
            excess,
        )

    def _excess(self, misfits: Array, bound: Array) -> tuple[Array, Array]:
        """Return each channel's excess spectrum, where it is beyond doubt, and the usual misfit."""
        misfit = _steady_spectra(misfits, self._live)
        usual = _usual(misfit, self._is_live)
        n_frames = np.maximum((self._live > WHOLE_FRAME).sum(axis=-1, keepdims=True), 1)
        uneven = 1 + _UNEVEN_FRAMES / np.minimum(n_frames, _ENOUGH_FRAMES)
        # A fault or a change of polarity is unlike its neighbours too, but adds no energy.
        # The strong end of a gather adds energy, but most of that is like its neighbours.
        unlike, added = misfit - usual, self._own - uneven * self._usual
        excess = np.minimum(np.minimum(unlike, added), bound).clip(0) * (unlike > _UNLIKE * added)
        usual = np.maximum(usual, _USUAL_MISS * self._usual)
        usual += _LEAKAGE * in_band_power(usual)[..., None]

        shares = divide(usual, usual.sum(axis=-1, keepdims=True))
        n_bands = divide(np.ones(1), 3 * np.square(shares).sum(axis=-1, keepdims=True)).clip(1)

        def is_significant(ratio: Array, n_values: Array) -> Array:
            return 1 + ratio > np.maximum(_LEAST_RATIO, np.exp(_SIGNIFICANCE / np.sqrt(n_values)))

        overall = divide(excess.sum(axis=-1, keepdims=True), usual.sum(axis=-1, keepdims=True))
        is_sure = is_significant(overall, n_frames * n_bands)
        # Zero and the Nyquist frequency are real, and so have half as many values.
        shares = np.pad(np.ones(excess.shape[-1] - 2), 1, constant_values=0.5)
        is_sure = is_sure | is_significant(divide(excess, usual), n_frames * shares)
        return excess * (is_sure & (self._is_live.sum() >= FEWEST_TRACES)), usual


def fill_dead_traces(X: Array, muted: Array, frames: Frames) -> Array:
    """Return `X` with the dead traces in narrow gaps as their neighbours predict them."""
    is_dead = in_narrow_gaps(muted)
    near = ndimage.maximum_filter1d(is_dead, 2 * _SIDE + 1).reshape(-1)
    if not near.any():
        return X
    # Whole lines of a cube, since its traces are predicted along their own line.
    near = near if X.ndim == 2 else is_dead.any(axis=-1)
    trust = frames.live_share(muted[near])[..., None] > 0
    predicted = predict_from_neighbours(frames.analyse(X[near]), trust, NEAREST, reach=3)
    filled = X.copy()
    filled[is_dead] = frames.synthesise(predicted[is_dead[near]])
    return filled


def _louder(predicted: Array, spectra: Array) -> Array:
    """Scale up each predicted frame that has the shape of the recorded one, but is too weak."""
    gains = divide(frame_products(spectra, predicted), frame_products(predicted, predicted))
    return predicted * gains.clip(1, MOST_GAIN).astype(np.float32)[..., None]


def near_source(powers: Array, live: Array) -> Array:
    """Mark the traces beside a source, given the power of each frame of an ungained record.

    They are loud because of the signal: several in a row, and far more so early than late.
    """
    counted = live > WHOLE_FRAME
    is_live = live.max(axis=-1) > WHOLE_FRAME
    peaks, quiet = (
        _among(values, is_live, 0.5, 5)
        for values in (powers.max(axis=-1), row_quantile(powers, 0.25, counted))
    )
    return (peaks > _STEADY**2 * _usual(peaks, is_live)) & (peaks > _SOURCE_DECAY * quiet)


def _steady_spectra(powers: Array, live: Array) -> Array:
    """Average each trace's frames, with the loud ones scaled down to the quiet ones."""
    *traces, n_frames, n_frequencies = powers.shape
    totals, counted = mean_power(powers), live > WHOLE_FRAME
    quiet = row_quantile(divide(totals, live), 0.25, counted).ravel()
    spectra = np.zeros((len(quiet), n_frequencies))
    rows = (a.reshape(-1, n_frames) for a in (totals, live))
    _average_frames(powers.reshape(-1, n_frames, n_frequencies), *rows, _STEADY * quiet, spectra)
    return spectra.reshape(*traces, -1)


@jit
def _average_frames(
    powers: Array, totals: Array, live: Array, loudest: Array, spectra: Array
) -> None:
    """Hold the mean power of each whole frame to the `loudest`; smooth a little over frequency."""
    sums, last = np.empty(powers.shape[2], np.float32), powers.shape[2] - 1
    for trace in range(len(powers)):
        sums[:], count = 0, 0.0
        for frame in range(powers.shape[1]):
            if live[trace, frame] > WHOLE_FRAME:
                count += live[trace, frame]
                total = max(totals[trace, frame], 1e-200)
                weight = np.float32(min(loudest[trace] / total, 1))
                for f in range(len(sums)):
                    sums[f] += weight * powers[trace, frame, f]
        for f in range(len(sums) if count else 0):
            beside = np.float64(sums[abs(f - 1)]) + sums[last - abs(last - f - 1)]
            spectra[trace, f] = (sums[f] / 2 + beside / 4) / count


def _usual(spectra: Array, is_live: Array) -> Array:
    """Return the spectrum of the quieter channels nearby, on the side where they are louder.

    A noisy band has quiet traces on both sides, which the strong end of a gather does not.
    """
    usual = np.zeros(spectra.shape)
    if is_live.any():
        # The run that ends at a trace is the one that starts at another, so one pass finds both.
        reach = _SIDE // 2
        runs = running_quantile(spectra[is_live], 0.25, _SIDE, beyond=reach)
        usual[is_live] = np.maximum(runs[: -2 * reach], runs[2 * reach :])
    return usual


def _among(values: Array, is_live: Array, quantile: float, n_traces: int) -> Array:
    result = np.zeros(values.shape)
    if is_live.any():
        result[is_live] = running_quantile(values[is_live], quantile, n_traces)
    return result
