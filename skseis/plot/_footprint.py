"""The picture that a removal of footprint is judged by."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy import fft

from skseis._checks.validation import check_pair
from skseis._signal.frames import hann_taper, power
from skseis._traces.amplitudes import unit_scale
from skseis._traces.nulls import without_nulls
from skseis.plot._style import (
    AMPLITUDE_COLOURS,
    POWER_COLOURS,
    add_colour_bar,
    prepare_figure,
    style_axes,
)

_RANGE_DB = 50
_MOST_SLICES = 64
_NAMES = ("Input", "Output", "Removed")


def footprint(
    before: ArrayLike, after: ArrayLike, *, title: str | None = None, figure: Figure | None = None
) -> Figure:
    """Show a time slice and the kx-ky plane of a cube before and after, and of what was removed.

    Stripes are peaks in that plane, and streaks a ridge along an axis. The slice is the one from
    which most was removed.

    Parameters
    ----------
    before, after : array-like of shape (n_inlines, n_crosslines, n_samples)
        The cube before and after a filter.
    title : str, optional
        A heading, drawn as plain text.
    figure : matplotlib.figure.Figure or SubFigure, optional
        An empty figure to draw on, best made with ``layout="constrained"``.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. Its axes are the three slices, and then the three planes.

    Examples
    --------
    >>> from skseis import datasets, plot
    >>> clean = datasets.make_cube(random_state=0)
    >>> figure = plot.footprint(datasets.add_footprint(clean, random_state=0), clean)
    >>> figure.axes[5].get_title("left")
    'kx-ky of removed'
    """
    pair = check_pair(before, after, "before", "after")
    if pair[0].ndim != 3:
        raise ValueError(
            f"before has shape {pair[0].shape}: pass a cube, of shape (n_inlines, n_crosslines, "
            "n_samples). For a section, use plot.compare."
        )
    step = -(-pair[0].shape[-1] // _MOST_SLICES)
    first, last = (without_nulls(cube[..., ::step]) for cube in pair)
    cubes = np.array([first, last, first - last]) / unit_scale(first)
    shown = int(np.square(cubes[2]).sum(axis=(0, 1)).argmax())
    limit = np.percentile(np.abs(cubes[0, ..., shown]), 99) or 1.0
    tapered = cubes * hann_taper(first.shape[:2])[..., None]
    planes = fft.fftshift(power(fft.fft2(tapered, axes=(1, 2))).sum(axis=-1), axes=(1, 2))
    decibels = 10 * np.log10((planes / (planes.max() or 1)).clip(1e-12))
    kx, ky = (fft.fftshift(fft.fftfreq(length)) for length in first.shape[:2])

    figure = prepare_figure(figure, (12, 7.5), title)
    rows = figure.subplots(2, 3, sharey="row")
    for (above, below), name, cube, plane in zip(rows.T, _NAMES, cubes, decibels, strict=True):
        above.imshow(cube[..., shown], AMPLITUDE_COLOURS, aspect="auto", vmin=-limit, vmax=limit)
        above.set(xlabel="Crossline")
        style_axes(above, name, f"sample {shown * step}")
        image = below.pcolormesh(
            ky, kx, plane, cmap=POWER_COLOURS, vmin=-_RANGE_DB, vmax=0, rasterized=True
        )
        below.set(xlabel="Cycles per crossline")
        style_axes(below, f"kx-ky of {name.lower()}")
    rows[0, 0].set_ylabel("Inline")
    rows[1, 0].set_ylabel("Cycles per inline")
    add_colour_bar(rows[1, -1], image, "Power (dB)")
    return figure
