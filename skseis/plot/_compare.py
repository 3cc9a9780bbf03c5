"""The picture that a denoising is judged by."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from skseis._checks.axes import heeded_dt, time_last
from skseis._checks.parameters import check_bool, check_float
from skseis._checks.validation import check_pair
from skseis._findings import percent
from skseis._typing import Array
from skseis.plot._fk import draw_fk
from skseis.plot._gain import agc, is_ungained
from skseis.plot._panels import (
    Gain,
    Style,
    amplitude_unit,
    check_display,
    check_numbers,
    clip_level,
    draw_amplitudes,
    draw_image,
    label_row,
)
from skseis.plot._slices import View, choose_views
from skseis.plot._spectra import draw_spectra, sample_parts
from skseis.plot._style import add_colour_bar, prepare_figure

_SIMILARITY_COLOURS = LinearSegmentedColormap.from_list(
    "similarity", ["#fbfaf7", "#f3ecd2", "#f2b94b", "#d9542b", "#7a1748", "#1f0c33"]
)
_PANEL_WIDTH, _SECTION_HEIGHT, _SLICE_HEIGHT, _SPECTRA_HEIGHT = 3.7, 5.2, 2.8, 1.5  # inches
_FK_HEIGHT = 2.4
_MOST_SATURATION = 20  # of the input, which must still show if the output is nearly empty
_PEAK_AFTER_AGC = 3.0  # times the rms of an output that the gain has evened out


def compare(
    before: ArrayLike,
    after: ArrayLike,
    *,
    dt: float | None = None,
    start_time: float = 0.0,
    title: str | None = None,
    similarity: ArrayLike | None = None,
    leakage: ArrayLike | None = None,
    numbers: Mapping[str, ArrayLike] | None = None,
    style: Style = "image",
    gain: Gain = "auto",
    removed_gain: float = 1.0,
    fk: bool = False,
    clip: float = 99.0,
    cmap: str | Colormap | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Show the input, the output and the removed part on one scale, above their spectra.

    A cube is shown by its central inline and crossline, and by a time slice through its strongest
    event. Of a very large array, evenly spaced traces and samples are drawn, and the spectra and
    the share of removed energy come from a random sample of traces.

    Parameters
    ----------
    before, after : array-like of shape (..., n_traces, n_samples)
        The data before and after denoising, with time last.
    dt : float, optional
        The sample interval in seconds. By default that of the container, or else time is counted
        in samples.
    start_time : float, default=0.0
        The time of the first sample in seconds; used with `dt`.
    title : str, optional
        A heading, drawn as plain text.
    similarity : array-like of the same shape, optional
        A map for a fourth panel, such as ``local_similarity(after, before - after)``. Its
        magnitude is drawn from 0 to 1.
    leakage : array-like of the same shape, optional
        A map of leaked signal from 0 to 1, for a panel of its own.
    numbers : mapping of str to array-like of shape (..., n_traces), optional
        Header values to label the axes with, as in ``{"Shot": fldr, "Channel": tracf}``; NaN
        where there is no trace. Each goes on the axis along which it changes.
    style : {"image", "wiggle"}, default="image"
        Wiggles have their positive lobes filled. Of many traces, evenly spaced ones are drawn.
    gain : {"auto", "agc", "none"}, default="auto"
        Automatic gain control, with one gain for all three panels. "auto" applies it if most of
        the record would be too pale to see. The spectra and the share of energy never have it.
    removed_gain : float, default=1.0
        Multiplies the removed part in its panel, so that faint leakage shows.
    fk : bool, default=False
        Whether to add the frequency-wavenumber spectra of the first row of panels.
    clip : float, default=99.0
        The percentile of the output's magnitudes, mutes aside, at which the colours saturate, so
        that strong noise does not hide the signal; but no less than a twentieth of the input's.
    cmap : str or Colormap, optional
        The colours of amplitude, such as "gray"; blue through white to red by default.
    figure : matplotlib.figure.Figure or SubFigure, optional
        An empty figure to draw on, best made with ``layout="constrained"``.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. Its axes are the panels, row by row, the spectra, and the f-k spectra.

    Examples
    --------
    >>> from skseis import datasets, plot
    >>> clean = datasets.make_gather(random_state=0)
    >>> figure = plot.compare(datasets.add_noise(clean, random_state=0), clean, dt=0.004)
    >>> [axes.get_title("left") for axes in figure.axes[:4]]
    ['Input', 'Output', 'Removed', 'Spectra']
    """
    named = before if hasattr(before, "dims") else after
    dt = heeded_dt(named, None if dt is None else check_float(dt, "dt", above=0))
    before, after = check_pair(before, after, "before", "after")
    maps = {
        heading: check_pair(after, time_last(values, like=named), "after", name)[1]
        for heading, name, values in [
            ("Local similarity", "similarity", similarity),
            ("Leaked signal", "leakage", leakage),
        ]
        if values is not None
    }
    check_display(gain, style, clip)
    removed_gain = check_float(removed_gain, "removed_gain", above=0)
    start_time, fk = check_float(start_time, "start_time"), check_bool(fk, "fk")
    views = choose_views(after, dt, start_time if dt else 0, check_numbers(numbers, after))
    has_agc = gain == "agc" or (gain == "auto" and is_ungained(views[0], before, after))
    images = [_images(view, before, after, has_agc) for view in views]
    limit, parts = _colour_limit(images, clip, has_agc), sample_parts(before, after)
    width = _PANEL_WIDTH if style == "wiggle" else None
    removed = "Removed" + f" \N{MULTIPLICATION SIGN}{removed_gain:g}" * (removed_gain != 1)

    figure, panels, spectra, fk_row = _lay_out(figure, title, len(views), 3 + len(maps), fk)
    draw_spectra(spectra, parts, dt)
    for view, row, three in zip(views, panels, images, strict=True):
        for axes, image, factor in zip(row[:3], three, (1, 1, removed_gain), strict=True):
            draw_amplitudes(axes, view, factor * image, limit, width, cmap)
        for axes, values in zip(row[3:], maps.values(), strict=True):
            draw_image(axes, view, abs(view.cut(values)), vmin=0, vmax=1, cmap=_SIMILARITY_COLOURS)
        notes = {
            "Input": view.name,
            "Output": "with AGC" * (has_agc and style == "wiggle"),
            removed: _removed_share(parts) if view is views[0] else "",
        }
        label_row(row, view, [*notes.items(), *((heading, "") for heading in maps)])
    if fk:
        across, down = views[0].across.thinned.step, views[0].down.thinned.step
        draw_fk(fk_row, images[0], dt, (down, across))
        fk_row[-1].child_axes[0].set_in_layout(not maps)  # the cell below a map is free for it

    corner = panels[0, -1]
    for image in panels[-1, 0].images:  # wiggles need no key
        add_colour_bar(corner, image, amplitude_unit(has_agc), (0.54 if maps else 0, 1))
    if maps:
        add_colour_bar(corner, corner.images[0], "Similarity", (0, 0.46))
    return figure


def _images(view: View, before: Array, after: Array, has_agc: bool) -> list[Array]:
    """Return the input, the output and the removed part as they are drawn."""
    gain = agc(view, before, after) if has_agc else 1
    first, second = gain * view.cut(before), gain * view.cut(after)
    return [first, second, first - second]


def _colour_limit(images: list[list[Array]], clip: float, has_agc: bool) -> float:
    before, after = (clip_level([row[column] for row in images], clip) for column in (0, 1))
    return max(after, min(before / _MOST_SATURATION, _PEAK_AFTER_AGC if has_agc else np.inf)) or 1.0


def _lay_out(
    figure: Figure | None, title: str | None, n_views: int, n_columns: int, fk: bool
) -> tuple[Figure, Array, Axes, list[Axes]]:
    """Return the figure, and the axes of its panels, its spectra and its f-k spectra."""
    heights = [_SECTION_HEIGHT] if n_views == 1 else [_SLICE_HEIGHT] * n_views
    heights += [_FK_HEIGHT] * fk + [_SPECTRA_HEIGHT]
    size = _PANEL_WIDTH * n_columns + 1, sum(heights) + 1.2 + 0.6 * fk
    figure = prepare_figure(figure, size, title)
    grid = figure.add_gridspec(len(heights), n_columns, height_ratios=heights)
    panels = [[figure.add_subplot(grid[i, j]) for j in range(n_columns)] for i in range(n_views)]
    spectra = figure.add_subplot(grid[-1, :])
    fk_row = [figure.add_subplot(grid[-2, j]) for j in range(3 * fk)]
    return figure, np.array(panels), spectra, fk_row


def _removed_share(parts: Array) -> str:
    before, _, removed = np.einsum("ijk,ijk->i", parts, parts)
    return f"{percent(removed / before)} of the energy" if before else ""
