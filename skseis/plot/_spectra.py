"""The spectra of the input, the output and the removed part."""

import numpy as np
from matplotlib.axes import Axes
from scipy import fft
from scipy.signal.windows import tukey

from skseis._signal.subsets import sample_indices
from skseis._traces.amplitudes import unit_scale
from skseis._typing import Array
from skseis.plot._style import BLUE, FAINT, GREY, INK, RED, style_axes

_MOST_VALUES = 2_000_000
_FLOOR_DB = -60


def sample_parts(before: Array, after: Array) -> Array:
    """Stack traces of the input, the output and their difference, scaled to a peak near 1."""
    n_samples = before.shape[-1]
    count = max(1, _MOST_VALUES // n_samples)
    rows = sample_indices(before.size // n_samples, count, np.random.default_rng(0))
    pair = np.array([X.reshape(-1, n_samples)[rows] for X in (before, after)], float)
    pair /= unit_scale(pair)
    return np.stack([*pair, pair[0] - pair[1]])


def draw_spectra(axes: Axes, parts: Array, dt: float | None, third: str = "Removed") -> None:
    """Draw the mean power of the input, the output and a `third` part, in dB below the highest.

    Given the input alone, draw that.
    """
    n_samples = parts.shape[-1]
    taper = tukey(n_samples + 2, 0.1)[1:-1]
    power = np.array([np.mean(np.abs(fft.rfft(part * taper)) ** 2, axis=0) for part in parts])
    decibels = 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-12))
    frequencies = fft.rfftfreq(n_samples, dt or 1)

    axes.fill_between(frequencies, decibels[0], _FLOOR_DB, color=FAINT, alpha=0.55, linewidth=0)
    curves = {"Input": GREY, "Output": BLUE, third: RED}
    for levels, (label, colour) in zip(decibels, curves.items(), strict=False):
        axes.plot(frequencies, levels, color=colour, linewidth=1.3, label=label)
    axes.set(
        xlim=(0, 0.5 / (dt or 1)),
        ylim=(_FLOOR_DB, 3),
        yticks=range(_FLOOR_DB, 1, 20),
        xlabel=f"Frequency ({'Hz' if dt else 'cycles per sample'})",
        ylabel="Power (dB)",
        axisbelow=True,
    )
    axes.grid(axis="y", color=FAINT, linewidth=0.5)
    if len(parts) == 1:
        style_axes(axes, "Spectrum", frame=False)
        return
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        frameon=False,
        borderpad=0,
        borderaxespad=0.4,
        fontsize=9,
        labelcolor=INK,
    )
    style_axes(axes, "Spectra", frame=False)
