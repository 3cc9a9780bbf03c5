"""Fitting traces with few curves, by the alternating direction method of multipliers (ADMM).

Each step takes the least-squares model nearest to the last, and keeps of each of its samples a
share that grows with the energy there. The threshold falls until the misfit is the noise.
"""

from typing import Self

import numpy as np
from scipy import ndimage

from skseis._coherent.radon import kernels
from skseis._coherent.radon.transform import Radon
from skseis._signal.grid import piece_centres, piece_means
from skseis._signal.robust import divide
from skseis._signal.shifts import delay_traces
from skseis._typing import Array

_FIRST, _LAST = 0.3, 0.025  # the threshold, as a share of the peak of the least-squares model
_FALLING = 0.6  # the share of the steps over which it falls
_RELAXATION = 1.75  # the over-relaxation of ADMM, which converges below 2
_ALIGNING = 14  # up to this step, every second step refines the gains and statics
_MOST_GAIN, _MOST_DELAY = 0.3, 0.125  # in one such step: in the logarithm, and in periods
_ROUND = 4  # steps between two looks at the misfit
_PULSE, _SHARP_PULSE = 0.3, 0.22  # periods over which energy is averaged; the second in `polish`
_NEXT_CURVE = 0.4  # the width, in curves, over which `polish` lets an event spread
_SHARED = 0.25  # of one term's energy, which counts for the other too
_POLISHING_NOISE = 0.6  # of the squared threshold
_NOISE_PERIODS = 6  # over which the level of the misfit is measured
_BAD_TRACE = 3.0  # times the median misfit
_FAVOUR = (0.05, 2.0)  # the least and the most that a curve's use, over the mean, counts for
_TINY = np.float32(1e-20)


class SparseFit:
    """A sparse `model` of `traces`, whose samples count by their `weights`, from 0 to 1.

    Each trace may differ from the model by a gain and a small static, which are fitted too.
    """

    def __init__(self, radon: Radon, traces: Array, weights: Array) -> None:
        self.radon, self._traces, self._given_weights = radon, traces, weights
        self._target, self._weights = traces, weights
        self._log_gains = self._delays = np.zeros((len(traces), 1), np.float32)
        self._dense = radon.to_model(traces * weights)
        self.model = np.zeros_like(self._dense)
        self._threshold = self._peak = self._energy(self._dense, _PULSE).max()
        noise = radon.in_band(np.random.default_rng(0).standard_normal(traces.shape, np.float32))
        self._noise_gain = np.abs(radon.to_model(noise)[0]).mean() / np.abs(noise).mean()

    def sparsen(
        self, n_steps: int, caution: float, priors: Array | float = 1.0, *, aligns: bool = True
    ) -> Self:
        """Find the events that stand `caution` times above what noise would give.

        The energy of each curve is weighted by its entry in the column `priors`.
        """
        noise, favour = np.float32(0), np.asarray(priors, np.float32)
        for step in range(n_steps):
            if aligns and 0 < step <= _ALIGNING and step % 2 == 0:
                self._align_traces()
            if step and step % _ROUND == 0:
                noise = np.square(caution * self._noise_gain * self._misfit(), dtype=np.float32)
            if step >= _ROUND and step % 2 == 0:
                favour = (priors * self._use_of_curves()).astype(np.float32)
            level = _FIRST * (_LAST / _FIRST) ** min(step / (_FALLING * n_steps), 1)
            self._threshold = np.maximum(self._peak * level**2, noise)
            ratios = np.sqrt(self._threshold / (self._energy(self._dense, _PULSE) * favour + _TINY))
            self._step(np.maximum(1 - ratios * np.sqrt(ratios), 0))
        return self

    def polish(self, n_steps: int) -> Self:
        """Go on to the Wiener estimate, with the sparse model's energy as the prior variance."""
        energy = self._energy(self.model, _SHARP_PULSE)
        energy = ndimage.gaussian_filter1d(energy, _NEXT_CURVE, axis=1, radius=1)
        shares = energy / (energy + _POLISHING_NOISE * self._threshold + _TINY)
        for _ in range(n_steps):
            self._step(shares)
        self.model = shares * self._dense
        return self

    def part(self, shares: Array | float = 1.0) -> Array:
        """Return the traces that these `shares` of the model make, with their gains and statics."""
        ideal = self.radon.to_traces(self.model * np.asarray(shares, np.float32))
        return np.exp(self._log_gains) * delay_traces(ideal, self._delays[:, 0])

    def _step(self, shares: Array) -> None:
        self.model = shares * self._dense
        change = self.model - self._dense
        misfit = self._target - self.radon.to_traces(self.model + change)
        change += self.radon.to_model(misfit * self._weights)
        change *= _RELAXATION
        self._dense += change

    def _energy(self, model: Array, periods: float) -> Array:
        width = periods * self.radon.period
        reach = min(round(2.5 * width), model.shape[-1])
        taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2).astype(np.float32)
        energy = np.empty(model.shape, np.float32)
        rows = model.reshape(-1, model.shape[-1]).view(np.float32)
        kernels.local_energy(rows, taps / taps.sum(), energy.reshape(len(rows), -1))
        return energy + _SHARED * energy[::-1] if len(energy) > 1 else energy

    def _use_of_curves(self) -> Array:
        """Favour the slopes that other events have, which tells an event from its aliases."""
        use = ndimage.gaussian_filter1d(np.abs(self.model[0]).mean(axis=-1), 0.7)
        return np.sqrt((use / (use.mean() + _TINY)).clip(*_FAVOUR))[:, None]

    def _align_traces(self) -> None:
        """Take a Gauss-Newton step on the gain and the static of each trace."""
        ideal = self.radon.to_traces(self.model)
        rest, slope = (self._target - ideal) * self._weights, np.gradient(ideal, axis=1)
        self._log_gains = self._refined(self._log_gains, rest, ideal * self._weights, _MOST_GAIN)
        most = _MOST_DELAY * self.radon.band.period
        self._delays = self._refined(self._delays, rest, -slope * self._weights, most)
        self._target = delay_traces(self._traces, -self._delays[:, 0]) / np.exp(self._log_gains)

    def _misfit(self) -> Array:
        """Distrust the traces that fit badly, and return the mean misfit at the model's times."""
        weights = self._given_weights
        rest = (self._target - self.radon.to_traces(self.model)) * weights
        sizes = np.abs(self.radon.in_band(rest))
        by_trace = divide(sizes.sum(axis=1), weights.sum(axis=1))
        trust = np.minimum(_BAD_TRACE * np.median(by_trace) / (by_trace + _TINY), 1)[:, None] ** 2
        self._weights = weights * trust.astype(np.float32)
        length = round(_NOISE_PERIODS * self.radon.band.period)
        totals, counts = (piece_means((v * trust).sum(axis=0), length) for v in (sizes, weights))
        totals, counts = (ndimage.uniform_filter1d(v, 3, mode="nearest") for v in (totals, counts))
        levels = divide(totals, counts + 1e-6)
        return np.interp(self.radon.times, piece_centres(rest.shape[1], length), levels)

    def _refined(self, values: Array, rest: Array, basis: Array, most: float) -> Array:
        """Add to `values` how much of each trace's `basis` is in the `rest`, but not over `most`.

        They shrink as far as chance explains them. Their trend is left to the model.
        """
        energies = np.einsum("xt,xt->x", basis, basis)
        sums = values[:, 0] + divide(np.einsum("xt,xt->x", rest, basis), energies).clip(-most, most)
        sums -= ndimage.gaussian_filter1d(sums, len(sums) / 5)
        n_independent = 2 * self._given_weights.sum(axis=1) / self.radon.band.period
        errors = divide(np.einsum("xt,xt->x", rest, rest), energies * n_independent)
        spread = np.maximum(np.mean(sums**2) - np.median(errors), 0)
        return (sums * divide(spread, spread + errors) * (energies > 0)).astype(np.float32)[:, None]
