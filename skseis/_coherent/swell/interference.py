"""Reading a gather along the dip of seismic interference (section 6.3.4)."""

import math
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from skseis._accel.memory import require_memory
from skseis._coherent.swell.references import MOST_REFERENCES
from skseis._coherent.swell.smoothing import robust_lowess
from skseis._signal.robust import divide, row_quantile
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._typing import Array

_FEWEST_TRACES = 12  # on a shorter line, any event looks straight
_PULSE = 0.04  # seconds over which neighbouring lines are judged together
_REACH = 40  # traces either side over which interference keeps its shape
_NOISY, _PURE = 0.07, 0.5  # shares of a line's power that vary slowly along it
_NEGLIGIBLE = 1e-4  # of the mean power of the gather: 40 dB down, no display shows it


class InterferenceView:
    """A gather as the canceller sees it for interference: each row is a line across the traces.

    Along a line at their dip, interfering events hardly change, while reflections that cross it
    oscillate. So in a row, interference is the slow part, as swell is in a trace.
    """

    def __init__(self, gather: Array, dt: float, dip: float) -> None:
        self.gather = gather
        n_traces, self._n_samples = gather.shape
        self._pulse = max(round(_PULSE / dt), 1)
        self._scale = unit_scale(gather)
        moveout = dip / dt * np.arange(n_traces)
        self._delays = math.ceil(moveout.max()) - moveout
        n_lines = self._n_samples + math.ceil(self._delays.max())
        self._n_fft = fft.next_fast_len(n_lines + 32, real=True)
        require_memory(
            64 * n_traces * self._n_fft,
            f"Following dip={dip:g} across {n_traces:,} traces",
            "pass one gather at a time, with dip in seconds per trace",
        )
        self._live = np.zeros((self._n_fft, n_traces), bool)
        lines = self._delays.round().astype(int)[:, None] + np.arange(self._n_samples)
        self._live[lines, np.arange(n_traces)[:, None]] = ~muted_samples(gather)
        self.rows = np.ascontiguousarray(self._delay(gather, self._delays).T)

    @cached_property
    def levels(self) -> Array:
        """The share of each row's power that is noise; 0 for a quiet row."""
        rows = self.rows / self._scale
        n_parts = max(rows.shape[1] // _REACH, 1)
        parts = [np.array_split(array, n_parts, axis=1) for array in (rows, self._live)]
        medians = np.transpose(
            [row_quantile(part, 0.5, live) for part, live in zip(*parts, strict=True)]
        )
        counts = np.transpose([live.sum(axis=1) for live in parts[1]])
        judged = counts >= max(_FEWEST_TRACES, counts.max() / 2)
        judged[2 * counts.sum(axis=1) < counts.sum(axis=1).max()] = False

        def per_pulse(power: Array) -> Array:
            return ndimage.correlate1d(power, np.full(self._pulse, 1 / self._pulse), axis=0)

        # Interference lasts through most parts of a line; a reflection is tangent to it in few.
        constant = row_quantile(per_pulse(np.where(judged, medians, 0) ** 2), 0.49, judged)
        constant[~judged.any(axis=1)] = 0
        power = per_pulse(divide(np.sum(rows**2, axis=1), counts.sum(axis=1)))
        levels = divide(constant, power)
        return np.where((levels > _NOISY) & (constant > _NEGLIGIBLE * power.mean()), levels, 0)

    def pure_noise(self, candidates: Array) -> Array:
        """Return the strongest of the `candidates` on which there is little but interference."""
        lines = np.flatnonzero(candidates & (self.levels > _PURE))
        strength = np.abs(self.rows[lines] / self._scale).sum(axis=1)
        return self.rows[np.sort(lines[np.argsort(-strength)[:MOST_REFERENCES]])]

    def window(self, traces: slice, samples: slice) -> Array:
        """Return the rows of a window that starts on its first trace and follows the dip."""
        return self.rows[round(self._delays[traces.start]) :][samples, traces]

    def noise(self) -> Array:
        """Return what varies slowly along the noisy rows, laid out as the gather is.

        Each row is judged by itself, which leaves steps between rows, and so frequencies that the
        data never had. Least-squares matching to the data, at each frequency, takes those out.
        """
        rows, noisy = np.zeros_like(self.rows), self.levels > 0
        rows[noisy] = self._scale * robust_lowess(
            self.rows[noisy] / self._scale, _REACH, self._live[noisy]
        )
        noise = self.to_gather(rows) * ~muted_samples(self.gather)
        noise, data = (fft.rfft(X / self._scale, self._n_fft) for X in (noise, self.gather))
        cross_power = np.sum(data * noise.conj(), axis=0).real
        noise *= divide(cross_power, np.sum(np.abs(noise) ** 2, axis=0)).clip(0, 1)
        return self._scale * fft.irfft(noise, self._n_fft)[:, : self._n_samples]

    def to_gather(self, rows: Array) -> Array:
        """Lay out an array of the shape of `rows` as the gather is."""
        return self._delay(rows.T, -self._delays)[:, : self._n_samples]

    def _delay(self, traces: Array, delays: Array) -> Array:
        """Shift each trace by a number of samples that need not be whole."""
        spectra = fft.rfft(traces / self._scale, self._n_fft)
        spectra *= np.exp(-2j * np.pi * np.outer(delays, fft.rfftfreq(self._n_fft)))
        return self._scale * fft.irfft(spectra, self._n_fft)
