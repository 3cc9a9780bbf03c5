"""Hum and swell, set apart so that every method can be judged by one measure.

Stein's estimate needs a probe like the noise, and with noise this loud and narrow a slight misfit
would outweigh the whole error. So the few cells that it fills are taken out of that estimate. There
the signal has a power S, known from the cells around, and lies in a direction that is not known:
but for what the data itself tells of it, an output is charged only for having another power.

The cells depend on the data alone, and need no sample interval, which most denoisers lack.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, ndimage, signal

from skseis._signal.frames import Frames, hann_taper, power
from skseis._signal.phase import phase_continuity
from skseis._signal.robust import divide
from skseis._typing import Array

_FEWEST_SAMPLES, _FEWEST_TRACES = 64, 9
_LINE_SPAN = 21  # cells, of which a line and its skirts fill fewer than half
# A line exceeds the power beside it by _SURE_LINE on some trace. It is then sought on the others at
# _LINE.
_SURE_LINE, _LINE = 30.0, 6.0
_LEAST_SHARE = 1e-3  # of the energy: a fainter line changes no ranking
_SKIRT = 0.05  # of its peak: the most that a line has three cells away
_MOST_LINES = 12
_DRIFT_ORDER = 2  # of the polynomial that a line's amplitude and phase follow
_FRAME = 128  # samples: half a second at 4 ms
_SURE_EXCESS, _EXCESS = 20.0, 3.0  # times the steady power of quiet traces: a band's peak, and edge
_GUSTY = 8.0  # a mean power over its median in time: above this, the band holds an event
_SWELL_TOP = 0.064  # cycles per sample: 16 Hz at 4 ms
_LOW_CUT = 3  # under swell, the power of reflections falls as this power of frequency
_APART, _ALIKE = 4, 0.5  # traces, at which low reflections keep at least this continuity
_LIKE_SIGNAL = 0.8  # two traces apart: loud signal has over 0.9, and a few traces of swell 0.6
_QUIET = 0.2  # of the traces, which are taken to be free of it


@dataclass(frozen=True)
class _Line:
    """The `traces` that hold a line, an orthonormal `basis` for it, and the energy `expected`."""

    traces: Array
    basis: Array
    expected: Array


class SteadyNoise:
    """The spectral lines of a record, and the bands in which some traces are steadily loud."""

    def __init__(self, X: Array) -> None:
        rows = X.reshape(-1, X.shape[-1])
        self._frames = Frames(rows.shape[1], 2 * max(min(_FRAME, rows.shape[1] // 4) // 2, 1))
        self._lines: list[_Line] = []
        self._is_loud, self._expected = np.zeros((0, 0), bool), np.zeros((0, 0))
        if rows.shape[1] >= _FEWEST_SAMPLES:
            self._lines = _find_lines(rows)
            self._is_loud, self._expected = _find_swell(self._frames.analyse(self.split(rows)[0]))

    def __bool__(self) -> bool:
        return bool(self._lines) or bool(self._is_loud.any())

    def split(self, X: Array) -> tuple[Array, list[Array]]:
        """Return what lies outside the cells, and the coefficients of each, one cell to a row."""
        rows, cells = X.reshape(-1, X.shape[-1]).astype(float), []
        for line in self._lines:
            cells.append(rows[line.traces] @ line.basis)
            rows[line.traces] -= cells[-1] @ line.basis.T
        if self._is_loud.any():
            traces = self._is_loud.any(axis=1)
            spectra, is_loud = self._frames.analyse(rows[traces]), self._is_loud[traces]
            cells.append(spectra.transpose(0, 2, 1)[is_loud])
            rows[traces] -= self._frames.synthesise(spectra * is_loud[:, None])
        return rows.reshape(X.shape), cells

    def error(self, output: list[Array], data: list[Array], probe: list[Array]) -> float:
        """Estimate the squared error in the cells. A `probe` tells their random noise."""
        expected = [*(line.expected for line in self._lines), self._expected[self._is_loud]]
        total = 0.0
        for kept, given, random, quiet in zip(output, data, probe, expected, strict=False):
            whole = power(given).sum(axis=1)
            share = divide((quiet - power(random).sum(axis=1)).clip(0, whole), whole)
            along = divide((kept * given.conj()).real.sum(axis=1), whole)
            across = np.linalg.norm(kept - along[:, None] * given, axis=1)
            radius = np.sqrt(share * (1 - share) * whole)
            total += np.sum(np.square(along - share) * whole + np.square(across - radius))
        return float(total)


def _find_lines(rows: Array) -> list[_Line]:
    n_samples, lines = rows.shape[1], []
    rows, times = rows.astype(float), np.arange(n_samples)
    taper, least = hann_taper((n_samples,)), _LEAST_SHARE * np.square(rows).sum()
    envelopes = legendre.legvander(np.linspace(-1, 1, n_samples), _DRIFT_ORDER)
    powers = power(fft.rfft(rows * taper))
    beside = ndimage.median_filter(powers, (1, _LINE_SPAN), mode="mirror") / np.log(2)
    heights = (powers * (powers > _SURE_LINE * beside)).sum(axis=0)
    heights[: _LINE_SPAN // 2] = 0
    peaks, _ = signal.find_peaks(heights, least / 3, distance=4)
    for peak in peaks[np.argsort(-heights[peaks])][:_MOST_LINES]:
        is_sure = powers[:, peak] > _SURE_LINE * beside[:, peak]
        around = np.take(powers[is_sure].sum(axis=0), peak + np.array([-3, 0, 3]), mode="clip")
        if (
            max(around[0], around[2]) > _SKIRT * around[1]
        ):  # the peak of a narrow wavelet, or of swell
            continue
        near = (peak + np.linspace(-1, 1, 17)) / n_samples
        fine = power((rows * taper) @ np.exp(-2j * np.pi * np.outer(times, near)))
        best = fine[is_sure].sum(axis=0).argmax()
        traces = np.flatnonzero(fine[:, best] > _LINE * beside[:, peak])
        waves = envelopes * np.exp(2j * np.pi * near[best] * times)[:, None]
        basis = np.linalg.qr(np.hstack([waves.real, waves.imag]))[0]
        lines.append(_Line(traces, basis, basis.shape[1] * beside[traces, peak]))
    return lines


def _find_swell(spectra: Array) -> tuple[Array, Array]:
    """Mark each trace's frequencies under swell, and return the energy that quiet traces have."""
    powers, top = power(spectra), round(2 * _SWELL_TOP * spectra.shape[-1])
    steady, totals = np.median(powers, axis=1), powers.sum(axis=1)
    is_live = steady.max(axis=1) > 0
    if is_live.sum() < _FEWEST_TRACES:
        return np.zeros(steady.shape, bool), totals
    quiet = np.quantile(steady[is_live], _QUIET, axis=0)
    gains = np.median(divide(steady, quiet), axis=1, keepdims=True)  # a strong trace is no swell
    edge = _top_of_shared_swell(quiet[: top + 1], spectra[is_live])
    quiet[:edge] = np.minimum(quiet[:edge], quiet[edge]) / _EXCESS
    excess = divide(steady, gains * quiet)
    # Energy from a source varies strongly with time, and swell does not.
    least = np.minimum(*(np.median(half, axis=1) for half in np.array_split(powers, 2, axis=1)))
    is_sure = (excess > _SURE_EXCESS) & (totals < _GUSTY * powers.shape[1] * least)
    is_sure &= totals > totals[:, top:].max(axis=1, keepdims=True)
    # Once swell is sure, any trace that is loud at its frequencies has it too.
    excess[:, top + 1 :] = 0
    is_raised = excess > _EXCESS
    seeds = (
        is_raised & (is_sure & is_raised).any(axis=0) & (totals < _GUSTY * powers.shape[1] * steady)
    )
    is_loud = ndimage.binary_propagation(seeds, [[0] * 3, [1] * 3, [0] * 3], is_raised)
    marked = spectra[..., : top + 1] * is_loud[:, None, : top + 1]
    if phase_continuity(marked, 2) > _LIKE_SIGNAL:
        is_loud[:] = False  # low reflections, or guided waves
    usual = np.ma.median(np.ma.masked_array(totals, is_loud | ~is_live[:, None]), axis=0).filled(0)
    usual[:edge] = np.median(totals[is_live, edge]) * (np.arange(edge) / edge) ** _LOW_CUT
    return is_loud, np.broadcast_to(usual, totals.shape)


def _top_of_shared_swell(quiet: Array, spectra: Array) -> int:
    """Return the end of a low peak that even `quiet` traces have, each in its own phase; or 0."""
    valley = quiet.argmax() + quiet[quiet.argmax() :].argmin()
    if quiet.max() <= _EXCESS * quiet[valley]:
        return 0
    return int(valley) if phase_continuity(spectra[..., :valley], _APART) < _ALIKE else 0
