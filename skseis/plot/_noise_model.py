"""The picture of a noise model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skseis._checks.parameters import check_float
from skseis._typing import Array
from skseis.noise import NoiseModel
from skseis.noise._model import smear_at
from skseis.plot._style import add_colour_bar, prepare_figure, style_axes

_RANGE_DB = 30


def noise_model(
    model: NoiseModel,
    *,
    dt: float | None = None,
    title: str | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Show the level of the noise, its f-k spectrum, and what single channels add.

    Of a cube it shows the middle inline.

    Parameters
    ----------
    model : skseis.noise.NoiseModel
        What `skseis.noise.estimate_noise` returned, or a fitted denoiser's ``noise_``.
    dt : float, optional
        The sample interval in seconds. Without it, time is counted in samples.
    title : str, optional
        A heading, drawn as plain text.
    figure : matplotlib.figure.Figure or SubFigure, optional
        An empty figure to draw on, best made with ``layout="constrained"``.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. Its axes are the level, the spectrum and the channels.

    Examples
    --------
    >>> from skseis import datasets, noise, plot
    >>> noisy = datasets.add_noise(datasets.make_section(random_state=0), random_state=0)
    >>> figure = plot.noise_model(noise.estimate_noise(noisy), dt=0.004)
    >>> [axes.get_title("left") for axes in figure.axes]
    ['Level', 'f-k spectrum', 'Noisy channels']
    """
    if not isinstance(model, NoiseModel):
        raise ValueError("model is not valid: pass what skseis.noise.estimate_noise returned.")
    step = 1.0 if dt is None else check_float(dt, "dt", above=0)
    figure = prepare_figure(figure, (13, 4), title)
    left, middle, right = figure.subplots(1, 3)
    line = tuple(length // 2 for length in model.shape[:-2])
    n_traces, n_samples = model.shape[-2:]

    level = model.local_std()[line]
    extent = (-0.5, n_traces - 0.5, n_samples * step, 0)
    image = left.imshow(
        level.T, "viridis", vmin=0, vmax=level.max() or 1, extent=extent, aspect="auto"
    )
    left.set(xlabel="Trace", ylabel=f"Time ({'s' if dt else 'samples'})")
    style_axes(left, "Level", f"rms {model.std:.3g}")
    add_colour_bar(left, image, "Standard deviation")

    fractions = [np.abs(np.linspace(-1, 1, 65)), np.linspace(0, 1, len(model.spectrum))]
    power = np.ones((65, 1)) * smear_at(model.smear[-1:], fractions) * model.spectrum
    _draw_power(middle, power / power.max(), (-0.5, 0.5), dt, "dB below the peak", -_RANGE_DB)
    middle.set(xlabel="Wavenumber (cycles per trace)")
    style_axes(middle, "f-k spectrum", f"correlation {model.neighbour_correlation[-1]:.2f}")

    own = np.zeros((n_traces, 2)) if model.channels is None else model.channels[line]
    ratios = 1 + (own / (np.median(model.levels) or 1)) ** 2
    _draw_power(right, ratios, extent[:2], dt, "dB above the level", 0)
    right.set(xlabel="Trace")
    style_axes(right, "Noisy channels", f"{np.count_nonzero(own.any(axis=-1))} of {n_traces}")
    return figure


def _draw_power(
    axes: Axes, power: Array, span: tuple[float, float], dt: float | None, label: str, lowest: float
) -> None:
    decibels = 10 * np.log10(power.T.clip(1e-12))
    extent = (*span, 0, 0.5 / (dt or 1))
    image = axes.imshow(decibels, "magma", origin="lower", extent=extent, aspect="auto")
    image.set_clim(lowest, lowest + _RANGE_DB)
    axes.set(ylabel=f"Frequency ({'Hz' if dt else 'cycles per sample'})")
    add_colour_bar(axes, image, label)
