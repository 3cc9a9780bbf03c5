"""Candidate wavelets by banded ICA (Kaplan, 2003, chs. 4 and 5)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skseis._accel.memory import require_memory
from skseis._coders.shrinkage.unmixing import MOST_NOISE, Unmixing
from skseis._typing import Array

_LAGS = 100  # the length of the inverse filters; the thesis has 75 for a wavelet of 35 samples
_LAGS_AFTER_BAND = 10  # as in the thesis's example of fig. 4.8
_WINDOWS = 32_768  # some 300 for each lag, and 26 MB in all
_DITHER = 1e-3  # of the rms; without it a smooth wavelet leaves the covariance singular
_RIDGE = 1e-10  # of the largest eigenvalue; much more would blur the band
_QUIETEST_SHARE = 0.1  # the share of the frequencies that are assumed to hold only noise
_FAIR_FIT = 0.5  # of the energy that the best candidate explains
_SPARSE_ENOUGH = 0.7  # of the distance from Gaussian of the sparsest candidate


@dataclass(frozen=True)
class BandedMixtures:
    """The mixtures of eq. 5.23, whose unmixing rows are wavelets, and what they were made from."""

    values: Array
    noise_covariance: Array
    noise_variance: float
    trace: Array  # x_k of eq. 4.14: the sample at the start of the band
    run: Array  # the stretch that each row came from

    @classmethod
    def from_stretches(
        cls,
        stretches: list[Array],
        wavelet_length: int,
        noise_variance: float | None,
        rng: np.random.Generator,
    ) -> Self:
        """Build them from stretches of unit rms, estimating the noise if it is None."""
        windows, run = _lagged_windows(stretches, wavelet_length, rng)
        spare = windows.shape[1] - wavelet_length
        start = spare - min(_LAGS_AFTER_BAND, spare // 2)
        powers, axes = np.linalg.eigh(windows.T @ windows / len(windows))
        powers += _RIDGE * powers[-1]
        if noise_variance is None:
            noise_variance = float(np.quantile(powers, _QUIETEST_SHARE))
        noise = np.minimum(noise_variance, MOST_NOISE * powers)
        band = axes[start : start + wavelet_length].T / (powers - noise)[:, None]
        noise_covariance = band.T @ (noise[:, None] * band)
        return cls(
            windows @ (axes @ band), noise_covariance, noise_variance, windows[:, start], run
        )

    def rank_candidates(self, found: Unmixing) -> Array:
        """Return the rows of an unmixing as unit wavelets, the best first.

        Eq. 4.14 is blind to phase, so of the candidates that fit the trace fairly, the sparser
        ones come first. Within each class the better fit does.
        """
        fits = np.array([self._explained_energy(wavelet) for wavelet in found.matrix])
        is_fair = fits >= _FAIR_FIT * fits.max()
        is_sparse = found.distances >= _SPARSE_ENOUGH * found.distances[is_fair].max()
        ranked = found.matrix[np.lexsort([fits, is_fair & is_sparse])[::-1]]
        return ranked / np.linalg.norm(ranked, axis=1, keepdims=True)

    def _explained_energy(self, wavelet: Array) -> float:
        """Return the energy of the trace less the least misfit of eq. 4.14."""
        rebuilt = np.convolve(self.values @ wavelet, wavelet, "valid")
        is_unbroken = self.run[len(wavelet) - 1 :] == self.run[: len(rebuilt)]
        rebuilt, trace = rebuilt[is_unbroken], self.trace[len(wavelet) - 1 :][is_unbroken]
        return float((rebuilt @ trace) ** 2 / (rebuilt @ rebuilt))


def _lagged_windows(
    stretches: list[Array], wavelet_length: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the columns of eq. 4.13 that hold no padding, as rows, and the stretch of each."""
    shortest = min(map(len, stretches))
    n_lags = max(wavelet_length, min(max(_LAGS, 2 * wavelet_length), shortest // 3))
    longest = n_lags + max(_WINDOWS // len(stretches), 8 * wavelet_length)
    require_memory(
        16 * n_lags * sum(min(len(stretch), longest) for stretch in stretches),
        f"A wavelet of {wavelet_length} samples from {len(stretches):,} traces",
        "lower max_samples or wavelet_length",
    )
    runs = []
    for stretch in stretches:
        part = stretch[rng.integers(max(len(stretch) - longest, 0) + 1) :][:longest]
        runs.append(sliding_window_view(part + _DITHER * rng.standard_normal(len(part)), n_lags))
    return np.concatenate(runs), np.repeat(np.arange(len(runs)), [len(run) for run in runs])
