"""The picture that a denoising is judged by."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from skseis._core.parameters import check_float
from skseis._core.typing import Array
from skseis._core.validation import check_pair
from skseis.plot._slices import View, choose_views
from skseis.plot._spectra import draw_spectra, sample_parts
from skseis.plot._style import (
    AMPLITUDE_COLOURS,
    add_colour_bar,
    prepare_figure,
    style_axes,
)

_SIMILARITY_COLOURS = LinearSegmentedColormap.from_list(
    "similarity", ["#fbfaf7", "#f3ecd2", "#f2b94b", "#d9542b", "#7a1748", "#1f0c33"]
)
_PANEL_WIDTH, _SECTION_HEIGHT, _SLICE_HEIGHT, _SPECTRA_HEIGHT = 3.7, 5.2, 2.8, 1.5  # inches
_MOST_SATURATION = 20  # of the input, which must still show if the output is nearly empty


def compare(
    before: ArrayLike,
    after: ArrayLike,
    *,
    dt: float | None = None,
    start_time: float = 0.0,
    title: str | None = None,
    similarity: ArrayLike | None = None,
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
        The sample interval in seconds. Without it, time is counted in samples.
    start_time : float, default=0.0
        The time of the first sample in seconds; used with `dt`.
    title : str, optional
        A heading, drawn as plain text.
    similarity : array-like of the same shape, optional
        A map for a fourth panel, such as ``local_similarity(after, before - after)``. Its
        magnitude is drawn from 0 to 1.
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
        The picture. Its axes are the panels, row by row, and then the spectra.

    Examples
    --------
    >>> from skseis import datasets, plot
    >>> clean = datasets.make_gather(random_state=0)
    >>> figure = plot.compare(datasets.add_noise(clean, random_state=0), clean, dt=0.004)
    >>> [axes.get_title("left") for axes in figure.axes[:4]]
    ['Input', 'Output', 'Removed', 'Spectra']
    """
    before, after = check_pair(before, after, "before", "after")
    maps = [] if similarity is None else [check_pair(after, similarity, "after", "similarity")[1]]
    dt = None if dt is None else check_float(dt, "dt", above=0)
    clip = check_float(clip, "clip", above=0, maximum=100)
    views = choose_views(after, dt, check_float(start_time, "start_time"))
    parts = sample_parts(before, after)
    limit = _colour_limit(views, before, after, clip)
    scale = Normalize(-limit, limit)

    heights = [_SECTION_HEIGHT] if len(views) == 1 else [_SLICE_HEIGHT] * len(views)
    heights.append(_SPECTRA_HEIGHT)
    n_columns = 3 + len(maps)
    figure = prepare_figure(figure, (_PANEL_WIDTH * n_columns + 1, sum(heights) + 1.2), title)
    grid = figure.add_gridspec(len(heights), n_columns, height_ratios=heights)
    panels = np.array(
        [[figure.add_subplot(grid[i, j]) for j in range(n_columns)] for i in range(len(views))]
    )
    draw_spectra(figure.add_subplot(grid[-1, :]), parts, dt)

    for view, row in zip(views, panels, strict=True):
        images = view.cut(before), view.cut(after)
        for axes, image in zip(row[:3], [*images, images[0] - images[1]], strict=True):
            _draw_view(axes, view, image, norm=scale, cmap=cmap or AMPLITUDE_COLOURS)
        for axes, values in zip(row[3:], maps, strict=True):
            _draw_view(axes, view, abs(view.cut(values)), vmin=0, vmax=1, cmap=_SIMILARITY_COLOURS)
        _label_row(row, view, _removed_share(parts) if view is views[0] else "")

    corner = panels[0, -1]
    add_colour_bar(corner, panels[0, 0].images[0], "Amplitude", (0.54 if maps else 0, 1))
    if maps:
        add_colour_bar(corner, corner.images[0], "Similarity", (0, 0.46))
    return figure


def _colour_limit(views: list[View], before: Array, after: Array, clip: float) -> float:
    def level(X: Array) -> float:
        values = np.concatenate([view.cut(X).ravel() for view in views])
        live = np.abs(values[values != 0])
        return float(np.percentile(live, clip)) if live.size else 0.0

    return max(level(after), level(before) / _MOST_SATURATION) or 1.0


def _draw_view(axes: Axes, view: View, image: Array, **colours: Any) -> None:
    top, bottom = view.down.edges
    axes.imshow(image, extent=(*view.across.edges, bottom, top), aspect="auto", **colours)


def _label_row(row: Array, view: View, removed_share: str) -> None:
    """Name the panels of one view, and tie their axes so that they zoom together."""
    first = row[0]
    for axis, ruler in [(first.xaxis, view.across), (first.yaxis, view.down)]:
        counts = ruler.step is None
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5], integer=counts, min_n_ticks=1))
    first.set_ylabel(view.down.label)
    notes = {"Input": view.name, "Output": "", "Removed": removed_share, "Local similarity": ""}
    for axes, (heading, note) in zip(row, notes.items(), strict=False):
        axes.set_xlabel(view.across.label)
        style_axes(axes, heading, note)
    for axes in row[1:]:
        axes.sharex(first)
        axes.sharey(first)
        axes.tick_params(labelleft=False)


def _removed_share(parts: Array) -> str:
    before, _, removed = np.einsum("ijk,ijk->i", parts, parts)
    return f"{removed / before:.2%} of the energy" if before else ""
