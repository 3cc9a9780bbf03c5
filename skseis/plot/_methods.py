"""A picture of several methods' results on one record."""

import math
from collections.abc import Mapping

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from skseis._checks.parameters import check_float
from skseis._traces.nulls import without_nulls
from skseis._typing import Array
from skseis.plot._gain import agc, is_ungained
from skseis.plot._panels import (
    Gain,
    Style,
    amplitude_unit,
    check_display,
    check_numbers,
    clip_level,
    draw_amplitudes,
    label_row,
)
from skseis.plot._slices import choose_views
from skseis.plot._style import add_colour_bar, prepare_figure

_PANEL_WIDTH, _PANEL_HEIGHT = 2.7, 3.0  # inches
_MOST_COLUMNS = 6


def draw_methods(
    X: Array,
    results: Mapping[str, tuple[Array, str, str]],
    dt: float | None,
    start_time: float,
    title: str | None,
    numbers: Mapping[str, ArrayLike] | None,
    style: Style,
    gain: Gain,
    removed_gain: float,
    clip: float,
) -> Figure:
    """Draw the input, and each result above its removed part, each with a note.

    The gain and the scale are those that suit the first result.
    """
    check_display(gain, style, clip)
    removed_gain = check_float(removed_gain, "removed_gain", above=0)
    start_time = check_float(start_time, "start_time") if dt else 0
    view = choose_views(X, dt, start_time, check_numbers(numbers, X))[0]
    best = next((without_nulls(result) for result, _, _ in results.values()), X)
    has_agc = gain == "agc" or (gain == "auto" and is_ungained(view, X, best))
    factor = agc(view, X, best) if has_agc else 1
    before = factor * view.cut(X)
    limit = clip_level([factor * view.cut(best)], clip) or clip_level([before], clip) or 1.0

    n_bands = math.ceil((1 + len(results)) / _MOST_COLUMNS)
    n_columns = math.ceil((1 + len(results)) / n_bands)
    size = _PANEL_WIDTH * n_columns + 1.5, 2 * _PANEL_HEIGHT * n_bands + 1
    figure = prepare_figure(None, size, title)
    grid = figure.add_gridspec(2 * n_bands, n_columns)
    panels = [(0, 0, before, ("Input", "with AGC" * has_agc or view.name))]
    removed = "Removed" + f" \N{MULTIPLICATION SIGN}{removed_gain:g}" * (removed_gain != 1)
    for place, (name, (result, above, below)) in enumerate(results.items(), 1):
        band, column = divmod(place, n_columns)
        after = factor * view.cut(without_nulls(result))
        panels.append((2 * band, column, after, (f"{place}. {name}", above)))
        panels.append((2 * band + 1, column, removed_gain * (before - after), (removed, below)))
    for row, column, image, _ in panels:
        axes = figure.add_subplot(grid[row, column])
        draw_amplitudes(axes, view, image, limit, _PANEL_WIDTH if style == "wiggle" else None)
    label_row(figure.axes, view, [notes for *_, notes in panels])
    cells = {
        (row, column): axes for (row, column, *_), axes in zip(panels, figure.axes, strict=True)
    }
    for (row, column), axes in cells.items():
        if (row, column - 1) not in cells:
            axes.tick_params(labelleft=True)
            axes.yaxis.set_label_text(view.down.label)
        if row % 2 == 0 and (row + 1, column) in cells:
            axes.tick_params(labelbottom=False)
            axes.xaxis.set_label_text("")
    if (corner := cells[0, n_columns - 1]).images:
        add_colour_bar(corner, corner.images[0], amplitude_unit(has_agc))
    return figure
