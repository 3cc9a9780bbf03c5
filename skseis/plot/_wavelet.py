"""The picture that a deconvolution is judged by."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from skseis._checks.axes import heeded_dt
from skseis._checks.parameters import check_float
from skseis._checks.validation import check_data, check_pair
from skseis._typing import Array
from skseis.plot._spectra import draw_spectra, sample_parts
from skseis.plot._style import FAINT, RED, prepare_figure, style_axes


def wavelet(
    wavelet: ArrayLike,
    before: ArrayLike,
    after: ArrayLike,
    *,
    dt: float | None = None,
    title: str | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Show a wavelet, beside the spectra of the data before and after its deconvolution.

    The three spectra are scaled to equal energy. If the reflectivity is white, that of the wavelet
    follows that of the input, and that of the output is flat wherever the wavelet has energy.

    Parameters
    ----------
    wavelet : array-like of shape (wavelet_length,)
        The wavelet, such as ``BandedICADeconvolver.wavelet_``. Time zero is its largest sample.
    before, after : array-like of shape (..., n_traces, n_samples)
        The data before and after deconvolution, with time last.
    dt : float, optional
        The sample interval in seconds. Without it, time is counted in samples.
    title : str, optional
        A heading, drawn as plain text.
    figure : matplotlib.figure.Figure or SubFigure, optional
        An empty figure to draw on, best made with ``layout="constrained"``.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. Its axes are the wavelet and the spectra.

    Examples
    --------
    >>> from skseis import datasets, plot
    >>> traces, reflectivity, pulse = datasets.make_sparse_traces(random_state=0)
    >>> figure = plot.wavelet(pulse, traces, reflectivity, dt=0.004)
    >>> [axes.get_title("left") for axes in figure.axes]
    ['Wavelet', 'Spectra']
    """
    parts = sample_parts(*check_pair(before, after, "before", "after"))
    n_samples = parts.shape[-1]
    if np.ndim(wavelet) != 1 or np.size(wavelet) > n_samples:
        raise ValueError(
            f"wavelet has shape {np.shape(wavelet)}: pass a 1-D array no longer than a trace, "
            f"which has {n_samples} samples."
        )
    (pulse,) = check_data(np.atleast_2d(wavelet), "wavelet")
    dt = heeded_dt(before, None if dt is None else check_float(dt, "dt", above=0))

    # The wavelet takes the place of the removed part, in mid-trace, where no taper touches it.
    parts[2] = np.roll(np.pad(pulse, (0, n_samples - len(pulse))), (n_samples - len(pulse)) // 2)
    for part in parts:
        part /= np.linalg.norm(part) or 1

    figure = prepare_figure(figure, (11, 3.8), title)
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    _draw_wavelet(left, pulse, dt)
    draw_spectra(right, parts, dt, "Wavelet")
    return figure


def _draw_wavelet(axes: Axes, pulse: Array, dt: float | None) -> None:
    times = (np.arange(len(pulse)) - np.abs(pulse).argmax()) * (1000 * dt if dt else 1)
    axes.axhline(0, color=FAINT, linewidth=1)
    axes.fill_between(times, pulse, color=RED, alpha=0.12, linewidth=0)
    axes.plot(times, pulse, color=RED, linewidth=1.3, marker="o", markersize=2.5)
    axes.set(xlabel=f"Time ({'ms' if dt else 'samples'})", ylabel="Amplitude")
    style_axes(axes, "Wavelet", f"{len(pulse)} samples", frame=False)
