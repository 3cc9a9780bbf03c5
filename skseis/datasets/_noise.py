"""Random noise like that of field data."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.linalg import norm

from skseis._checks.axes import in_order_of
from skseis._checks.parameters import check_float, make_rng
from skseis._checks.validation import check_data
from skseis._traces.amplitudes import piece_power, unit_scale
from skseis._typing import Array, Seed

_LOCAL = 48  # samples: a few periods
_SILENT = 1e-5  # of the power of the louder parts


def add_noise(
    clean: ArrayLike,
    snr: float = 0.0,
    *,
    band: Sequence[float] | None = None,
    dt: float | None = None,
    growth: float = 1.0,
    random_state: Seed = None,
) -> Array:
    """Add Gaussian noise that is independent from trace to trace.

    Parameters
    ----------
    clean : array-like of shape (..., n_traces, n_samples)
        The signal, with time last.
    snr : float, default=0.0
        The signal-to-noise ratio of the result in dB.
    band : (float, float), optional
        The half-power frequencies of the noise in Hz. It is white by default.
    dt : float, optional
        The sample interval in seconds; needed with `band`.
    growth : float, default=1.0
        The noise level at the last sample over that at the first, as after a gain.
    random_state : int, RandomState or Generator, optional
        Seeds the noise.

    Returns
    -------
    ndarray of the shape and dtype of `clean`
        The noisy data.

    Examples
    --------
    >>> from skseis.datasets import add_noise, make_gather
    >>> from skseis.metrics import snr
    >>> clean = make_gather(random_state=0)
    >>> noisy = add_noise(clean, 3.0, band=(8, 55), dt=0.004, random_state=0)
    >>> round(snr(clean, noisy), 1)
    3.0
    """
    signal = check_data(clean, "clean")
    n_samples = signal.shape[-1]
    noise = make_rng(random_state).standard_normal(signal.shape)
    if band is not None:
        noise = fft.irfft(fft.rfft(noise) * _band_pass(band, dt, n_samples), n_samples)
    noise *= np.linspace(1, check_float(growth, "growth", above=0), n_samples)
    return in_order_of(clean, mix(signal, noise, snr))


def add_mixed_noise(clean: ArrayLike, snr: float = 10.0, *, random_state: Seed = None) -> Array:
    """Add two to four stationary noises, each with a band and a spread across traces of its own.

    They are drawn from independent noise, noise that is smeared over a few traces, and ambient
    waves that cross the whole spread. Each channel also has a sensitivity of its own to them.

    Parameters
    ----------
    clean : array-like of shape (..., n_traces, n_samples)
        The signal, with time last.
    snr : float, default=10.0
        The ratio in dB of the signal's usual local power to the power of the noise. First breaks
        and silence do not count.
    random_state : int, RandomState or Generator, optional
        Seeds the choice of noises, and their samples.

    Returns
    -------
    ndarray of the shape and dtype of `clean`
        The noisy data.

    Examples
    --------
    >>> from skseis.datasets import add_mixed_noise, make_raw_record
    >>> shot, _ = make_raw_record(random_state=0)
    >>> add_mixed_noise(shot, 15, random_state=0).shape == shot.shape
    True
    """
    signal, rng = check_data(clean, "clean"), make_rng(random_state)
    *lateral, f = np.ix_(*map(fft.fftfreq, signal.shape[:-1]), fft.rfftfreq(signal.shape[-1]))
    k, power = np.sqrt(sum(np.square(each) for each in lateral)), np.zeros(())
    for part in range(rng.integers(2, 5)):
        width, dip = rng.uniform(0.08, 0.3), rng.uniform(-3, 3)
        spreads = [
            np.ones(1),
            np.exp(-((k / width) ** 2)),
            1 / (1 + (2 * k / width) ** 2),
            1 / (1 + ((lateral[-1] - dip * f) / 0.01) ** 2),
        ]
        centre, octaves = np.exp(rng.uniform(np.log(0.02), np.log(0.25))), rng.uniform(0.6, 2.5)
        band = np.exp(-np.square(np.log2((f + 1e-9) / centre) / octaves))
        spectrum = band * spreads[rng.integers(4 if part else 3)]
        power = power + spectrum / spectrum.mean() * rng.uniform(0.1, 1)
    noise = fft.irfftn(fft.rfftn(rng.standard_normal(signal.shape)) * np.sqrt(power), signal.shape)
    noise *= rng.lognormal(0, 0.1, (*signal.shape[:-1], 1))
    local = piece_power(signal, _LOCAL, scale := unit_scale(signal))
    usual = np.median(local[local >= _SILENT * np.quantile(local, 0.8)])
    level = scale * np.sqrt(usual) * 10 ** (-check_float(snr, "snr") / 20)
    return in_order_of(clean, (signal + level * noise / (noise.std() or 1)).astype(signal.dtype))


def mix(signal: Array, noise: Array, snr: float) -> Array:
    """Add `noise` at `snr` dB. SciPy's norm neither overflows nor underflows."""
    wanted = norm(signal.astype(float).ravel()) * 10 ** (-check_float(snr, "snr") / 20)
    return (signal + noise * wanted / (norm(noise.ravel()) or 1)).astype(signal.dtype)


def _band_pass(band: Sequence[float], dt: float | None, n_samples: int) -> Array:
    """Return the amplitude response of a Butterworth band-pass, of orders 4 and 8."""
    dt = check_float(dt, "dt", above=0)
    if np.shape(band) != (2,):
        raise ValueError(f"band={band!r} is not valid: pass two frequencies in Hz, as in (8, 55).")
    low = check_float(band[0], "band[0]", above=0)
    high = check_float(band[1], "band[1]", above=low, maximum=0.5 / dt)
    frequencies = fft.rfftfreq(n_samples, dt)
    above_low = (frequencies / low) ** 8
    return np.sqrt(above_low / (1 + above_low) / (1 + (frequencies / high) ** 16))
