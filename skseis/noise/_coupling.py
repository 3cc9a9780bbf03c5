"""Statics and coupling: the delay, gain and polarity with which each channel records.

They belong to the signal, but make it rough from trace to trace, as noise is. So they are taken
out before the noise is measured and removed, and put back afterwards.
"""

from dataclasses import dataclass

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, load_complex, store, zeros
from skseis._signal.frames import Frames, power, product, real_rows, squared_distance
from skseis._signal.neighbours import predict_from_neighbours
from skseis._signal.robust import divide, in_band_power, median, running_quantile
from skseis._signal.shifts import delay_traces
from skseis._typing import Array
from skseis.noise._likeness import WHOLE_FRAME

_NEARNESS = (1.0, 1.0, 1.0, 0.9, 0.8, 0.6, 0.4, 0.2)  # wide, to average their own statics out
_FEWEST_TRACES = 12
_ROUNDS = 3
_LONGEST_DELAY = 1 / 16  # of a frame, in one round: about half a period
_LAG_STEPS = 129
_GAIN_SLACK = 0.25  # in the log: noise makes traces seem more alike than they are
_MOST_GAIN = 3.0
_MEDIAN_OF_CHI2 = 0.455  # with one degree of freedom
_LEAST_FIT = 0.5  # of a prediction: if the traces show less of it, it is mostly noise
_REVERSED = 0.6  # of its neighbours' correlation: a static of half a period gives less
_WORTH_IT = 0.1  # of what the neighbours cannot predict: a smaller share is left in


@dataclass(frozen=True)
class Coupling:
    """Each trace's delay in samples, and its gain, relative to its neighbours."""

    delays: Array
    gains: Array

    def take_out(self, X: Array) -> Array:
        """Return the traces as equal channels on even ground would have recorded them."""
        return delay_traces(X, -self.delays) / self.gains[..., None].astype(X.dtype)

    def put_back(self, X: Array) -> Array:
        """Undo `take_out`."""
        return delay_traces(X, self.delays) * self.gains[..., None].astype(X.dtype)


def measure_coupling(spectra: Array, trust: Array, live: Array, frames: Frames) -> Coupling | None:
    """Fit each trace to what its neighbours predict; return None if they all fit as they are."""
    traces = spectra.shape[:-2]
    axes = [axis for axis in reversed(range(len(traces))) if traces[axis] >= _FEWEST_TRACES]
    delays, log_gains = np.zeros(traces), np.zeros(traces)
    signs = np.ones(traces)
    evened = spectra
    limits: tuple[Array, ...] = ()
    for turn, axis in enumerate(axes * _ROUNDS):
        predicted = predict_from_neighbours(evened, trust, _NEARNESS, axis)
        sums = _frame_sums(evened, predicted, live > WHOLE_FRAME)
        if not turn and (is_reversed := _reversed(*sums[:3])).any():
            signs[is_reversed.reshape(traces)] = -1
            evened = spectra = spectra * signs[..., None, None].astype(np.float32)
            predicted = predict_from_neighbours(evened, trust, _NEARNESS, axis)
            sums = _frame_sums(evened, predicted, live > WHOLE_FRAME)
        delay, log_gain, explained = _fit_traces(*sums, frames=frames)
        if not turn and explained < _WORTH_IT:
            return Coupling(delays, signs) if signs.min() < 0 else None
        limits = limits or _gain_limits(spectra)
        delays += delay.reshape(traces)
        log_gains += log_gain.reshape(traces)
        log_gains.clip(*limits, out=log_gains)
        undo = np.exp(2j * np.pi * delays[..., None] * frames.frequencies - log_gains[..., None])
        evened = spectra * undo[..., None, :].astype(np.complex64)
    return Coupling(delays, signs * np.exp(log_gains)) if axes else None


def _reversed(cross: Array, model: Array, misfit: Array) -> Array:
    """Mark the few traces that match the negative of their prediction, as others match theirs."""
    matches, models = cross.real.sum(axis=1), model.sum(axis=1)
    # The sums are over each frame's misfit, which a reversal doubles: compare shapes, not sizes.
    energies = misfit.sum(axis=1) + 2 * matches - models
    correlations = divide(matches, np.sqrt((energies * models).clip(0)))
    is_live = models > 0
    if is_live.sum() < _FEWEST_TRACES:
        return np.zeros(len(models), bool)
    usual = np.zeros(len(models))
    usual[is_live] = running_quantile(correlations[is_live], 0.25, 2 * len(_NEARNESS) + 1)
    return (usual > _LEAST_FIT / 2) & (correlations < -_REVERSED * usual)


def _gain_limits(spectra: Array) -> tuple[Array, ...]:
    """Bound each log gain by how much louder the trace is than the median of those around it.

    Where two gathers meet, the neighbours predict too little, but that is no matter of coupling.
    """
    energies = power(spectra).sum(axis=(-2, -1), dtype=float)
    live, logs = energies > 0, np.zeros(energies.shape)
    logs[live] = np.log(energies[live] / running_quantile(energies[live], 0.5, 9)) / 2
    most = np.log(_MOST_GAIN)
    return (logs - _GAIN_SLACK).clip(-most, 0), (logs + _GAIN_SLACK).clip(0, most)


def _fit_traces(*sums: Array, frames: Frames) -> tuple[Array, Array, float]:
    """Return each trace's delay and log gain, and the share of the misfit that they explain."""
    cross, model, misfit, scatter = sums
    live = np.asarray(misfit.any(axis=1) & model.any(axis=1))
    if live.sum() < _FEWEST_TRACES:
        return np.zeros(len(live)), np.zeros(len(live)), 0.0
    # A frequency counts by how much of the prediction the traces show there, over the misfit.
    usual_cross, usual_model, usual_misfit = (
        median(a[live].T) for a in (cross.real, model, misfit)
    )
    weights = divide(
        divide(usual_cross, usual_model).clip(0, 1) ** 2,
        usual_misfit + 0.1 * in_band_power(usual_misfit),
    )
    if usual_cross @ weights <= _LEAST_FIT * (usual_model @ weights):
        return np.zeros(len(live)), np.zeros(len(live)), 0.0
    turns = 2 * np.pi * frames.frequencies
    lags = np.linspace(-1, 1, _LAG_STEPS) * _LONGEST_DELAY * frames.length
    ramps = weights * np.exp(-1j * np.outer(lags, turns))
    matches = cross.view(float) @ ramps.view(float).T  # the real part of the complex product
    gains = divide(matches.max(axis=1), model @ weights)
    usual_gains = np.ones(len(gains))
    usual_gains[live] = running_quantile(gains[live], 0.5, 2 * len(_NEARNESS) + 1)
    log_gains = np.log(divide(gains, usual_gains).clip(1 / _MOST_GAIN, _MOST_GAIN))

    fits, explained = [], np.zeros(len(live))
    for estimates, slopes in (lags[matches.argmax(axis=1)], turns**2), (log_gains, 1.0):
        curvatures = usual_gains.clip(0) * (model @ (weights * slopes))
        precisions = divide(curvatures**2, scatter @ (weights**2 * slopes))
        fits.append(_shrink(estimates, precisions, live))
        explained += fits[-1] ** 2 * curvatures
    shares = divide(explained, misfit @ weights)
    return fits[0], fits[1], float(np.mean(shares[live].clip(max=1)))


def _shrink(estimates: Array, precisions: Array, live: Array) -> Array:
    """Return the means of the posteriors, under a Gaussian prior that is fitted to all traces."""
    errors = 1 / np.maximum(precisions, 1e-12)
    spread = np.median(estimates[live] ** 2) / _MEDIAN_OF_CHI2 - np.median(errors[live])
    # A trace that is off by over four standard errors needs no prior.
    variances = np.maximum(max(spread, 0), estimates**2 - 16 * errors)
    return live * estimates * variances / (variances + errors)


def _frame_sums(spectra: Array, predicted: Array, counted: Array) -> tuple[Array, ...]:
    """Sum x p*, |p|², |x - p|² and |p|² |x - p|² over each trace's `counted` frames, of complex64.

    Each frame is first divided by its rms misfit, so that a first break does not dominate.
    """
    if (n_frequencies := spectra.shape[-1]) < WIDTH:
        padding = [(0, 0)] * (spectra.ndim - 1) + [(0, WIDTH)]
        spectra, predicted = np.pad(spectra, padding), np.pad(predicted, padding)
    counted = counted.reshape(-1, spectra.shape[-2])
    sums = np.empty((5, len(counted), spectra.shape[-1]))
    _add_frames(real_rows(spectra), real_rows(predicted), counted, sums)
    real, imaginary, *others = sums[..., :n_frequencies]
    return real + 1j * imaginary, *others


@jit
def _add_frames(x: Array, p: Array, counted: Array, sums: Array) -> None:
    (n_traces, n_frames), n_frequencies = counted.shape, sums.shape[2]
    scales, lanes = np.empty(n_frames, np.float32), np.empty((5, WIDTH), np.float32)
    for trace in range(n_traces):
        for frame in range(n_frames):
            row = trace * n_frames + frame
            misfit = squared_distance(x, p, row, 1)
            counts = counted[trace, frame] and misfit > 0 and product(x, x, row) > 0
            scales[frame] = 1 / np.sqrt(np.float64(misfit)) if counts else 0
        for column in range(0, n_frequencies, WIDTH):
            first = min(column, n_frequencies - WIDTH)
            real = imaginary = models = misfits = scatter = zeros(x)
            for frame in range(n_frames):
                at, scale = (trace * n_frames + frame) * n_frequencies + first, scales[frame]
                (a, b), (c, d) = load_complex(x, at), load_complex(p, at)
                a, b, c, d = scale * a, scale * b, scale * c, scale * d
                model, misfit_here = c * c + d * d, (a - c) * (a - c) + (b - d) * (b - d)
                real, imaginary = real + (a * c + b * d), imaginary + (b * c - a * d)
                models, misfits = models + model, misfits + misfit_here
                scatter = scatter + model * misfit_here
            for kind, values in enumerate((real, imaginary, models, misfits, scatter)):
                store(lanes, kind * WIDTH, values)
                for lane in range(WIDTH):
                    sums[kind, trace, np.uint64(first + lane)] = lanes[kind, lane]
