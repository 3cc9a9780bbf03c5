"""A picture of one record."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from skseis._checks.axes import heeded_dt
from skseis._checks.parameters import check_float
from skseis._checks.validation import check_data
from skseis._traces.nulls import without_nulls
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
    label_row,
)
from skseis.plot._slices import View, choose_views
from skseis.plot._spectra import draw_spectra, sample_parts
from skseis.plot._style import add_colour_bar, prepare_figure

_WIDTH, _VIEW_HEIGHT, _SPECTRA_HEIGHT = 12.0, 5.8, 2.4  # inches


def record(
    X: ArrayLike,
    *,
    dt: float | None = None,
    start_time: float = 0.0,
    title: str | None = None,
    numbers: Mapping[str, ArrayLike] | None = None,
    style: Style = "image",
    gain: Gain = "auto",
    clip: float = 99.0,
    figure: Figure | None = None,
) -> Figure:
    """Show a line, gathers or a cube, above its spectrum and its f-k spectrum.

    A cube is shown by its central inline and crossline, and by a time slice through its strongest
    event.

    Parameters
    ----------
    X : array-like of shape (..., n_traces, n_samples)
        The data, with time last.
    dt, start_time, title, numbers, style, gain, clip, figure
        As for `compare`.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. Its axes are the views, the spectrum and the f-k spectrum of the first view.

    Examples
    --------
    >>> from skseis import datasets, plot
    >>> figure = plot.record(datasets.make_gather(random_state=0), dt=0.004, style="wiggle")
    >>> [axes.get_title("left") for axes in figure.axes[1:]]
    ['Spectrum', 'f-k spectrum']
    """
    dt = heeded_dt(X, None if dt is None else check_float(dt, "dt", above=0))
    data = without_nulls(check_data(X))
    start_time = check_float(start_time, "start_time")
    views = choose_views(data, dt, start_time if dt else 0, check_numbers(numbers, data))
    cuts = [(view, data) for view in views]
    return draw_record(cuts, cuts[0], title, style, gain, clip, figure)


def draw_record(
    cuts: Sequence[tuple[View, Array]],
    analysed: tuple[View, Array],
    title: str | None,
    style: Style,
    gain: Gain,
    clip: float,
    figure: Figure | None = None,
) -> Figure:
    """Draw views, each of its own array, on one scale. The spectra are those of `analysed`."""
    check_display(gain, style, clip)
    has_agc = gain == "agc" or (gain == "auto" and is_ungained(*analysed, analysed[1]))
    *images, section = (
        view.cut(X) * (agc(view, X, X) if has_agc else 1) for view, X in [*cuts, analysed]
    )
    limit = clip_level(images, clip) or 1.0

    figure = prepare_figure(figure, (_WIDTH + 1, _VIEW_HEIGHT + _SPECTRA_HEIGHT + 1.5), title)
    grid = figure.add_gridspec(2, 6, height_ratios=[_VIEW_HEIGHT, _SPECTRA_HEIGHT])
    span, width = 6 // len(cuts), _WIDTH / len(cuts) if style == "wiggle" else None
    for index, ((view, _), image) in enumerate(zip(cuts, images, strict=True)):
        axes = figure.add_subplot(grid[0, span * index : span * (index + 1)])
        draw_amplitudes(axes, view, image, limit, width)
        note = "with AGC" * (has_agc and not axes.images)
        label_row([axes], view, [(view.name[:1].upper() + view.name[1:], note)])
    if axes.images:
        add_colour_bar(axes, axes.images[0], amplitude_unit(has_agc), width=0.035 * len(cuts) / 3)

    view, X = analysed
    draw_spectra(figure.add_subplot(grid[1, :4]), sample_parts(X, X)[:1], view.down.step)
    steps = view.down.thinned.step, view.across.thinned.step
    draw_fk([figure.add_subplot(grid[1, 4:])], [section], view.down.step, steps)
    return figure
