"""The frequency-wavenumber (f-k) spectra of the input, the output and the removed part."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy import fft
from scipy.signal.windows import tukey

from skseis._signal.frames import power
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array, Shape
from skseis.plot._style import POWER_COLOURS, add_colour_bar, style_axes

_RANGE_DB = 50
_PEAK = 99.9  # the percentile of the output that counts as 0 dB, so that a line of hum does not
_SHOWN = 0.995  # of the input's power lies below the middle of the frequency axis, if it is cut


def draw_fk(row: Sequence[Axes], images: Sequence[Array], dt: float | None, steps: Shape) -> None:
    """Draw the spectra of one image or of three, with time down them, on one scale.

    Their pixels lie `steps` samples and traces apart. An event that arrives later on later traces
    has a positive wavenumber.
    """
    (n_samples, n_traces), interval = images[0].shape, steps[0] * (dt or 1)
    taper = np.outer(*(tukey(n + 2, 0.2)[1:-1] for n in (n_samples, n_traces)))
    taper /= unit_scale(np.array(images))
    powers = [power(fft.ifft(fft.rfft(image * taper, axis=0), axis=1)) for image in images]
    peak = (
        max(np.percentile(powers[len(powers) // 2], _PEAK), np.percentile(powers[0], _PEAK) / 100)
        or 1.0
    )
    frequencies = fft.rfftfreq(n_samples, interval)
    wavenumbers = fft.fftshift(fft.fftfreq(n_traces, steps[1]))
    df, dk = 1 / (n_samples * interval), 1 / (n_traces * steps[1])
    extent = (wavenumbers[0] - dk / 2, wavenumbers[-1] + dk / 2, -df / 2, frequencies[-1] + df / 2)
    below = np.cumsum(powers[0].sum(axis=1))
    top = min(2 * frequencies[np.searchsorted(below, _SHOWN * below[-1])] + df, extent[3])
    names = ["of input", "of output", "of removed"] if len(row) > 1 else ["spectrum"]
    for axes, values, name in zip(row, powers, names, strict=True):
        decibels = 10 * np.log10(np.maximum(fft.fftshift(values, axes=1) / peak, 1e-12))
        axes.imshow(
            decibels, POWER_COLOURS, aspect="auto", vmin=-_RANGE_DB, vmax=0, origin="lower"
        ).set_extent(extent)
        axes.set(xlim=extent[:2], ylim=(0, top), xlabel="Wavenumber (cycles per trace)")
        style_axes(axes, f"f-k {name}")
        axes.tick_params(labelleft=axes is row[0])
    row[0].set_ylabel(f"Frequency ({'Hz' if dt else 'cycles per sample'})")
    add_colour_bar(row[-1], row[-1].images[0], "Power (dB)")
