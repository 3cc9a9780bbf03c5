"""The picture that a denoising is judged by."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from skseis._checks.axes import heeded_dt, time_last
from skseis._checks.parameters import check_bool, check_choice, check_float
from skseis._checks.validation import check_pair
from skseis._typing import Array
from skseis.plot._fk import draw_fk
from skseis.plot._gain import agc, is_ungained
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
_FK_HEIGHT = 2.4
_MOST_SATURATION = 20  # of the input, which must still show if the output is nearly empty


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
    gain: Literal["auto", "agc", "none"] = "auto",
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
    gain : {"auto", "agc", "none"}, default="auto"
        Automatic gain control, with one gain for all three panels. "auto" applies it if most of
        the record would be too pale to see. The spectra and the share of energy never have it.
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
    clip = check_float(clip, "clip", above=0, maximum=100)
    check_choice(gain, "gain", ["auto", "agc", "none"])
    start_time, fk = check_float(start_time, "start_time"), check_bool(fk, "fk")
    views = choose_views(after, dt, start_time, _check_numbers(numbers or {}, after))
    has_agc = gain == "agc" or (gain == "auto" and is_ungained(views[0], before, after))
    images = [_images(view, before, after, has_agc) for view in views]
    limit, parts = _colour_limit(images, clip), sample_parts(before, after)
    scale = Normalize(-limit, limit)

    figure, panels, spectra, fk_row = _lay_out(figure, title, len(views), 3 + len(maps), fk)
    draw_spectra(spectra, parts, dt)
    for view, row, three in zip(views, panels, images, strict=True):
        for axes, image in zip(row[:3], three, strict=True):
            _draw_view(axes, view, image, norm=scale, cmap=cmap or AMPLITUDE_COLOURS)
        for axes, values in zip(row[3:], maps.values(), strict=True):
            _draw_view(axes, view, abs(view.cut(values)), vmin=0, vmax=1, cmap=_SIMILARITY_COLOURS)
        _label_row(row, view, _removed_share(parts) if view is views[0] else "", list(maps))
    if fk:
        across, down = views[0].across.thinned.step, views[0].down.thinned.step
        draw_fk(fk_row, images[0], dt, (down, across))
        fk_row[-1].child_axes[0].set_in_layout(not maps)  # the cell below a map is free for it

    corner, unit = panels[0, -1], "Amplitude after AGC" if has_agc else "Amplitude"
    add_colour_bar(corner, panels[0, 0].images[0], unit, (0.54 if maps else 0, 1))
    if maps:
        add_colour_bar(corner, corner.images[0], "Similarity", (0, 0.46))
    return figure


def _check_numbers(numbers: Mapping[str, ArrayLike], X: Array) -> dict[str, Array]:
    checked = {str(name): np.asarray(values, float) for name, values in numbers.items()}
    for name, values in checked.items():
        if values.shape != X.shape[:-1]:
            raise ValueError(
                f"numbers[{name!r}] has the shape {values.shape}: pass one number for each trace, "
                f"in the shape {X.shape[:-1]}."
            )
    return checked


def _images(view: View, before: Array, after: Array, has_agc: bool) -> list[Array]:
    """Return the input, the output and the removed part as they are drawn."""
    gain = agc(view, before, after) if has_agc else 1
    first, second = gain * view.cut(before), gain * view.cut(after)
    return [first, second, first - second]


def _colour_limit(images: list[list[Array]], clip: float) -> float:
    def level(column: int) -> float:
        values = np.concatenate([row[column].ravel() for row in images])
        live = np.abs(values[values != 0])
        return float(np.percentile(live, clip)) if live.size else 0.0

    return max(level(1), level(0) / _MOST_SATURATION) or 1.0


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


def _draw_view(axes: Axes, view: View, image: Array, **colours: Any) -> None:
    top, bottom = view.down.edges
    axes.imshow(image, extent=(*view.across.edges, bottom, top), aspect="auto", **colours)


def _label_row(row: Array, view: View, removed_share: str, maps: list[str]) -> None:
    """Name the panels of one view, and tie their axes so that they zoom together."""
    first = row[0]
    for axis, ruler in [(first.xaxis, view.across), (first.yaxis, view.down)]:
        counts = ruler.step is None
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5], integer=counts, min_n_ticks=1))
        if ruler.numbers:
            axis.set_major_formatter(ruler.tick_label)
    first.set_ylabel(view.down.label)
    notes = {"Input": view.name, "Output": "", "Removed": removed_share} | dict.fromkeys(maps, "")
    for axes, (heading, note) in zip(row, notes.items(), strict=True):
        axes.set_xlabel(view.across.label)
        style_axes(axes, heading, note)
    for axes in row[1:]:
        axes.sharex(first)
        axes.sharey(first)
        axes.tick_params(labelleft=False)


def _removed_share(parts: Array) -> str:
    before, _, removed = np.einsum("ijk,ijk->i", parts, parts)
    return f"{removed / before:.2%} of the energy" if before else ""
