"""The picture that a removal of multiples is judged by."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from skseis.plot._style import POWER_COLOURS, RED, add_colour_bar, prepare_figure, style_axes

_RANGE_DB = 40


def radon(model: Any, *, title: str | None = None, figure: Figure | None = None) -> Figure:
    """Show the parabolic Radon panel of a gather, and the cut beyond which events were removed.

    The primaries should line up near zero, with a gap between them and the multiples.

    Parameters
    ----------
    model : skseis.MultipleFilter
        Fitted to the gather.
    title : str, optional
        A heading, drawn as plain text.
    figure : matplotlib.figure.Figure or SubFigure, optional
        An empty figure to draw on, best made with ``layout="constrained"``.

    Returns
    -------
    matplotlib.figure.Figure
        The picture.

    Examples
    --------
    >>> from skseis import MultipleFilter, datasets, plot
    >>> offsets = range(100, 3000, 100)
    >>> gather = datasets.make_corrected_gather(offsets, random_state=0)
    >>> plot.radon(MultipleFilter(0.004).fit(gather, offsets=offsets)).axes[0].get_title("left")
    'Radon panel'
    """
    if not np.size(getattr(model, "panel_", ())):
        raise ValueError(
            "model has no Radon panel: pass a MultipleFilter that was fitted to a gather with at "
            "least 8 different offsets."
        )
    figure = prepare_figure(figure, (5.5, 6), title)
    axes, moveouts, times = figure.subplots(), 1000 * model.moveouts_, model.times_
    decibels = 20 * np.log10((model.panel_ / (model.panel_.max() or 1)).clip(1e-6))
    image = axes.pcolormesh(
        moveouts, times, decibels.T, cmap=POWER_COLOURS, vmin=-_RANGE_DB, vmax=0, rasterized=True
    )
    axes.plot(1000 * model.cut_, times, color=RED, linewidth=1.5)
    axes.set(xlim=moveouts[[0, -1]], xlabel="Moveout at the farthest offset (ms)")
    axes.set(ylim=times[[-1, 0]], ylabel="Time at zero offset (s)")
    style_axes(axes, "Radon panel", "removed: right of the cut")
    add_colour_bar(axes, image, "Envelope (dB)")
    return figure
