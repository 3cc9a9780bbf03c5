"""Drawing one view of a record, as an image or as wiggles."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Colormap
from matplotlib.ticker import MaxNLocator

from skseis._checks.parameters import check_choice, check_float
from skseis._signal.grid import interpolate_at
from skseis._typing import Array
from skseis.plot._slices import View
from skseis.plot._style import AMPLITUDE_COLOURS, INK, style_axes

Gain = Literal["auto", "agc", "none"]
Style = Literal["image", "wiggle"]

_WIGGLES_PER_INCH = 16  # closer ones run together
_SWING = 1.3  # spacings between wiggles, at the clip level
_POINTS_PER_WIGGLE = 2000  # so that a lobe is filled up to its zero crossing


def check_display(gain: Any, style: Any, clip: Any) -> None:
    """Check the parameters that pictures of records share."""
    check_choice(gain, "gain", ["auto", "agc", "none"])
    check_choice(style, "style", ["image", "wiggle"])
    check_float(clip, "clip", above=0, maximum=100)


def clip_level(images: Sequence[Array], clip: float) -> float:
    """Return a percentile of the magnitudes, mutes aside."""
    values = np.concatenate([image.ravel() for image in images])
    live = np.abs(values[values != 0])
    return float(np.percentile(live, clip)) if live.size else 0.0


def draw_image(axes: Axes, view: View, image: Array, **colours: Any) -> None:
    """Draw any values over a view."""
    top, bottom = view.down.edges
    axes.imshow(image, extent=(*view.across.edges, bottom, top), aspect="auto", **colours)


def draw_amplitudes(
    axes: Axes,
    view: View,
    image: Array,
    limit: float,
    wiggle_width: float | None = None,
    cmap: str | Colormap | None = None,
) -> None:
    """Draw samples that saturate at `limit`; as wiggles, if given the panel's width in inches.

    A time slice has no traces to wiggle, and is always an image.
    """
    if wiggle_width is None or view.sample is not None:
        draw_image(axes, view, image, vmin=-limit, vmax=limit, cmap=cmap or AMPLITUDE_COLOURS)
        return
    step = math.ceil(image.shape[1] / (_WIGGLES_PER_INCH * wiggle_width))
    spacing = step * view.across.thinned.step
    places = spacing * np.arange(math.ceil(image.shape[1] / step))[:, None]
    samples = np.arange(len(image))
    fine = np.linspace(0, samples[-1], max(_POINTS_PER_WIGGLE // len(image), 1) * samples[-1] + 1)
    swings = (
        _SWING * spacing * interpolate_at(image.T[::step] / limit, samples, fine, 1).clip(-1, 1)
    )
    times = view.down.position(0) + fine * view.down.thinned.step * (view.down.step or 1)

    def outlines(x: Array, y: Array) -> Any:
        return np.stack(np.broadcast_arrays(places + x, y), axis=-1)

    lobes = outlines(np.pad(swings.clip(min=0), [(0, 0), (1, 1)]), np.pad(times, 1, "edge"))
    axes.add_collection(PolyCollection(lobes, facecolors=INK, linewidths=0))
    axes.add_collection(LineCollection(outlines(swings, times), colors=INK, linewidths=0.35))
    axes.set(xlim=(-_SWING * spacing, places[-1, 0] + _SWING * spacing), ylim=view.down.edges[::-1])


def label_row(row: Sequence[Axes], view: View, notes: Sequence[tuple[str, str]]) -> None:
    """Give the panels of one view a heading and a note each, and make them zoom together."""
    first = row[0]
    for axis, ruler in [(first.xaxis, view.across), (first.yaxis, view.down)]:
        counts = ruler.step is None
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5], integer=counts, min_n_ticks=1))
        if ruler.numbers:
            axis.set_major_formatter(ruler.tick_label)
    first.set_ylabel(view.down.label)
    for axes, (heading, note) in zip(row, notes, strict=True):
        axes.set_xlabel(view.across.label)
        style_axes(axes, heading, note)
    for axes in row[1:]:
        axes.sharex(first)
        axes.sharey(first)
        axes.tick_params(labelleft=False)


def amplitude_unit(has_agc: bool) -> str:
    """Return the label of the colour bar."""
    return "Amplitude after AGC" if has_agc else "Amplitude"


def check_numbers(numbers: Mapping[str, Any] | None, X: Array) -> dict[str, Array]:
    """Require one number for each trace."""
    checked = {str(name): np.asarray(values, float) for name, values in (numbers or {}).items()}
    for name, values in checked.items():
        if values.shape != X.shape[:-1]:
            raise ValueError(
                f"numbers[{name!r}] has the shape {values.shape}: pass one number for each trace, "
                f"in the shape {X.shape[:-1]}."
            )
    return checked
