"""How a best basis was chosen."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skseis.plot._style import BLUE, FAINT, INK, RED, prepare_figure, style_axes

_ATTRIBUTES = ("description_lengths_", "basis_", "n_terms_", "curve_terms_", "curve_lengths_")


def description_lengths(
    model: Any, *, title: str | None = None, figure: Figure | None = None
) -> Figure:
    """Rank the bases by description length, and show the winner's against the number of terms.

    Parameters
    ----------
    model : MDLBestBasis
        A fitted model.
    title : str, optional
        A heading, drawn as plain text.
    figure : matplotlib.figure.Figure or SubFigure, optional
        An empty figure to draw on.

    Returns
    -------
    matplotlib.figure.Figure
        The picture.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import MDLBestBasis, plot
    >>> steps = np.repeat([[1.0, 5.0, -2.0, 3.0]], 128, axis=1)
    >>> model = MDLBestBasis(wavelets=["haar", "db4"]).fit(steps)
    >>> plot.description_lengths(model).axes[1].get_title("left")
    'Terms in haar wavelets'
    """
    if not all(hasattr(model, name) for name in _ATTRIBUTES):
        raise ValueError(
            f"model, of type {type(model).__name__}, holds no description lengths: "
            "pass a fitted MDLBestBasis."
        )
    figure = prepare_figure(figure, (9.5, 6.5), title)
    ranking, curve = figure.subplots(2, 1)
    _draw_ranking(ranking, model.description_lengths_, model.basis_)
    _draw_curve(curve, model)
    return figure


def _draw_ranking(axes: Axes, lengths: dict[str, float], winner: str) -> None:
    names = sorted(lengths, key=lambda name: (name != winner, lengths[name]))
    excess = np.array([lengths[name] - lengths[winner] for name in names])
    places = np.arange(len(names))
    axes.vlines(places, 0, excess, color=FAINT)
    axes.scatter(places, excess, 22, [RED] + [BLUE] * len(names[1:]), zorder=3, clip_on=False)
    axes.set_xticks(places, names, rotation=60, ha="right", rotation_mode="anchor")
    axes.set(xlim=(-1, len(names)), ylabel="Bits more than the best")
    axes.set_yscale("symlog", linthresh=10, linscale=0.3)
    axes.set_ylim(0, max(10, 1.5 * excess.max()))
    style_axes(axes, "Shortest description in each basis", frame=False)
    axes.tick_params("x", labelsize=8)
    axes.get_xticklabels()[0].set(color=INK, weight="bold")


def _draw_curve(axes: Axes, model: Any) -> None:
    terms, lengths = model.curve_terms_, model.curve_lengths_
    axes.axhline(0, color=FAINT, linewidth=1)
    axes.plot(terms, lengths, color=BLUE)
    axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    axes.set(xlim=(0, max(terms[-1], 1)), xlabel="Terms kept", ylabel="Bits more than pure noise")
    depth = lengths[0] - lengths.min()
    if 0 < depth < lengths.max():  # the rise towards N/2 would flatten the minimum
        axes.set_ylim(lengths.min() - 0.1 * depth, lengths[0] + depth)
    if getattr(model, "per_trace", False):
        heading = "Terms to a trace, each in its own basis"
    else:
        heading = f"Terms in {model.basis_}"
        kept = np.interp(model.n_terms_, terms, lengths)
        axes.scatter(model.n_terms_, kept, 30, RED, zorder=3, clip_on=False)
        axes.set_ylim(top=max(axes.get_ylim()[1], kept))
    style_axes(axes, heading, f"{model.n_terms_:,} kept", frame=False)
