"""How much coherent noise a filter took out, judged with no clean data.

Each kind of noise stands out from the reflections in some transform. There a model gives, from the
input x alone, the power S of the reflections and N of the noise in every cell. The signal then
lies at a distance √(wN) from wx, where w = S / (S + N), in a direction that is not known. An output
is charged for how far it is from that circle. Where there is no noise that is all it removed, and
in loud noise it gains nothing by muting the cell.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from skseis._signal.frames import Frames, power, sine_taper
from skseis._signal.robust import divide, row_quantile
from skseis._traces.amplitudes import unit_scale
from skseis._traits import Traits
from skseis._typing import Array

_MEDIAN = np.log(2)  # of a cell's power, which is exponentially distributed, over its mean
_QUARTILE = np.log(4 / 3)  # likewise
_LOUD = 5.0  # times the expected power, which reflections reach in one cell of 150
_LINE_SPAN = 21  # cells, of which a spectral line and its skirts fill fewer than half
_DIP_SPAN = 11  # cells across wavenumbers, where reflections change faster
_LINE_REACH = 2.0  # cells: the main lobe of the taper, and a little for fading
_SWELL_FRAME = 0.5  # seconds: resolves swell from the lowest reflections
_SWELL_TOP = 15.0  # Hz
_LOW_CUT = 3  # the power of reflections falls at least as this power of frequency below that
_STEADY = 5.0  # times the power of the reflections, above which a steady excess is swell
_ROLL_FRAME = 0.25  # seconds: the cone crosses few traces in this time
_ROLL_TOP = 40.0  # Hz


@dataclass(frozen=True)
class View:
    """A transform of a gather, and the model that splits the power there into S and N."""

    analyse: Callable[[Array], Array]
    split: Callable[[Array], tuple[Array, Array]]


def coherent_gain(traits: Traits, noisy: Array, output: Array) -> float:
    """Return the estimated fall in squared error, as a share of the input's energy."""
    scale, shape = unit_scale(noisy), noisy.shape[-2:]
    view = _view_for(traits, noisy.reshape(-1, *shape) / scale)
    gain = total = 0.0
    for data, kept in zip(noisy.reshape(-1, *shape), output.reshape(-1, *shape), strict=True):
        if data.any():
            before, after = (view.analyse(X.astype(float) / scale) for X in (data, kept))
            signal, noise = view.split(power(before))
            gain += _error(before, before, signal, noise) - _error(after, before, signal, noise)
            total += power(before).sum()
    return float(gain / total)


def _error(output: Array, data: Array, signal: Array, noise: Array) -> float:
    share = 1 - divide(noise, signal + noise)
    return np.square(np.abs(output - share * data) - np.sqrt(share * noise)).sum()


def _view_for(traits: Traits, gathers: Array) -> View:
    """Return the view of the noise that a filter declares."""
    shape, dt = gathers.shape[1:], traits.dt
    if traits.removes == "hum":
        return _hum(shape[1])
    if traits.removes == "linear" and not traits.dip:
        return _straight_events(shape, 0.0)
    if dt is None:
        raise ValueError(
            f'A filter that removes "{traits.removes}" noise cannot be scored without the sample '
            "interval: give its Traits a dt, in seconds."
        )
    views = {
        "swell": _swell(shape[1], dt),
        "ground roll": _ground_roll(shape[1], dt),
        "linear": _straight_events(shape, traits.dip / dt),
        "hum": _hum(shape[1]),
    }
    loudest = gathers[np.square(gathers).sum(axis=(1, 2)).argmax()].astype(float)

    def noise_share(view: View) -> float:
        observed = power(view.analyse(loudest))
        return np.minimum(view.split(observed)[1], observed).sum() / observed.sum()

    return views.get(traits.removes) or max(views.values(), key=noise_share)


def _swell(n_samples: int, dt: float) -> View:
    """Swell is steady in time, while the low band of reflections follows their higher one."""
    frames = _frames(n_samples, _SWELL_FRAME / dt)
    octaves = frames.frequencies / dt / _SWELL_TOP
    top = min(int(np.searchsorted(octaves, 1)), len(octaves) - 1)

    def split(observed: Array) -> tuple[Array, Array]:
        strength = observed[..., top : 2 * top + 1].mean(axis=-1, keepdims=True)
        ratios = divide(observed.sum(axis=1), strength.sum(axis=1))
        spectrum = np.quantile(ratios[observed.any(axis=(1, 2))], 0.25, axis=0)
        spectrum[:top] = np.minimum(spectrum[:top], spectrum[top] * octaves[:top] ** _LOW_CUT)
        signal = strength * spectrum
        excess = (observed / _MEDIAN - _STEADY * signal).clip(min=0).transpose(0, 2, 1)
        live = np.broadcast_to(strength.transpose(0, 2, 1) > 0, excess.shape)
        noise = np.nan_to_num(row_quantile(excess, 0.5, live), posinf=0)[:, None]
        return signal, noise * (octaves < 1) * (strength > 0)

    return View(frames.analyse, split)


def _ground_roll(n_samples: int, dt: float) -> View:
    """Ground roll is far stronger inside its cone than the reflections are outside it."""
    frames = _frames(n_samples, _ROLL_FRAME / dt)

    def split(observed: Array) -> tuple[Array, Array]:
        by_cell = np.moveaxis(observed, 0, -1)
        signal = np.nan_to_num(row_quantile(by_cell, 0.25, by_cell > 0), posinf=0) / _QUARTILE
        return signal, _excess(observed, signal) * (frames.frequencies < _ROLL_TOP * dt)

    return View(frames.analyse, split)


def _hum(n_samples: int) -> View:
    """Hum is a few lines in the spectrum of a whole trace."""

    def split(observed: Array) -> tuple[Array, Array]:
        signal = ndimage.median_filter(observed, (1, _LINE_SPAN), mode="mirror") / _MEDIAN
        return signal, _excess(observed, signal)

    return View(lambda X: fft.rfft(X * sine_taper(n_samples)), split)


def _straight_events(shape: tuple[int, ...], dip: float) -> View:
    """Events of one `dip`, in samples per trace, are a line in the f-k plane."""
    n_traces, n_samples = shape
    turns = fft.fftfreq(n_traces)[:, None] + dip * fft.rfftfreq(n_samples)
    on_line = np.abs(turns - turns.round()) * n_traces <= _LINE_REACH

    def split(observed: Array) -> tuple[Array, Array]:
        signal = ndimage.median_filter(observed, (_DIP_SPAN, 1), mode="wrap") / _MEDIAN
        return signal, (observed - signal).clip(min=0) * on_line

    return View(lambda X: fft.rfft2(X * sine_taper(n_traces)[:, None]), split)


def _excess(observed: Array, signal: Array) -> Array:
    return np.where(observed > _LOUD * signal, observed - signal, 0)


def _frames(n_samples: int, length: float) -> Frames:
    return Frames(n_samples, 2 * max(min(round(length), n_samples) // 2, 1))
