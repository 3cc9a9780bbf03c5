"""Raw records, drawn at random: ungained, uncorrected, and silent until their first arrivals."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import fft

from skseis._checks.parameters import check_choice, make_rng
from skseis._typing import Array, Seed

_DT = 0.004
_Rng = np.random.Generator
Kind = Literal["shot", "coarse gather", "borehole", "earthquake", "network"]


def make_raw_record(kind: Kind = "shot", *, random_state: Seed = None) -> tuple[Array, Array]:
    """Draw a record as it comes from the field, with all that a second shot would repeat.

    Each seed draws its own size, geometry, wavelet and speeds. Aliasing, statics, uneven coupling,
    scattering and coda are part of the signal. The sample interval is 4 ms.

    Parameters
    ----------
    kind : {"shot", "coarse gather", "borehole", "earthquake", "network"}, default="shot"
        A land shot; a CMP gather of few and uneven offsets; a horizontal component in a well, whose
        tool turns from level to level; an earthquake on a fibre; or one at scattered stations.
    random_state : int, RandomState or Generator, optional
        Seeds all of it.

    Returns
    -------
    record : ndarray of shape (n_traces, n_samples), in float32
        The signal, with a peak of 1.
    positions : ndarray of shape (n_traces,)
        In metres: offsets for a shot or a gather, and else depths or distances.

    See Also
    --------
    add_mixed_noise : Noise to go with it.

    Examples
    --------
    >>> from skseis.datasets import make_raw_record
    >>> shot, offsets = make_raw_record("shot", random_state=0)
    >>> len(shot) == len(offsets), float(abs(shot[:, :8]).max()) < 1e-3
    (True, True)
    """
    record, positions = _KINDS[check_choice(kind, "kind", _KINDS)](make_rng(random_state))
    return (record / np.abs(record).max()).astype(np.float32), positions


def _shot(rng: _Rng) -> tuple[Array, Array]:
    n_traces, spacing = rng.integers(36, 140), rng.uniform(8, 35)
    source = rng.choice([-2.0, rng.uniform(0.2, 0.8) * n_traces])
    return _over_layers(spacing * (np.arange(n_traces) - source), rng)


def _coarse_gather(rng: _Rng) -> tuple[Array, Array]:
    steps = rng.gamma(2, rng.uniform(30, 80), rng.integers(14, 36))
    return _over_layers(np.cumsum(steps) - rng.choice([0, steps.sum() / 2]), rng)


def _over_layers(offsets: Array, rng: _Rng) -> tuple[Array, Array]:
    n_samples, speed, x = int(rng.integers(450, 850)), rng.uniform(1600, 2800), np.abs(offsets)
    delay, statics = rng.uniform(0.1, 0.4), rng.normal(0, rng.uniform(0, 0.005), len(x))
    head_wave = np.minimum(x / speed, 0.08 + x / (1.6 * speed))
    depths = np.sort(rng.uniform(0.15, n_samples * _DT, 60))[:, None]  # in two-way time
    reflections = np.hypot(depths, x / (speed * (1 + 0.25 * depths)))
    # Each scatterer reaches each trace at a time of its own.
    scattered = head_wave + rng.uniform(0, n_samples * _DT, (120, len(x)))
    times = np.vstack([head_wave, reflections, scattered])
    sizes = np.r_[4.0, rng.laplace(0, 0.7, 60), rng.normal(0, rng.uniform(0, 0.35), 120)][:, None]
    sizes = sizes / (times + 0.15) ** rng.uniform(1, 2.2) * rng.lognormal(0, 0.2, len(x))
    return _arrivals(times + delay + statics, sizes, n_samples, rng.uniform(16, 40), rng), offsets


def _borehole(rng: _Rng) -> tuple[Array, Array]:
    depths = rng.uniform(400, 900) + rng.uniform(10, 25) * np.arange(rng.integers(30, 80))
    direct, lags = 0.05 + depths / rng.uniform(1800, 3200), rng.exponential(0.5, (40, 1))
    down = direct + np.vstack([[0], lags[:24]])
    up = 2 * direct.max() - direct + lags[24:]
    sizes = np.r_[3.0, rng.normal(0, 0.6, 24), rng.normal(0, 0.25, 16)][:, None]
    bearings = np.cumsum(rng.normal(0, rng.uniform(0.1, 1.6), len(depths)))
    record = _arrivals(np.vstack([down, up]), sizes * np.sin(1 + bearings), 650, 32, rng)
    return record, depths


def _earthquake(rng: _Rng) -> tuple[Array, Array]:
    x, n_samples = 8.0 * np.arange(rng.integers(50, 130)), int(rng.integers(700, 1300))
    lags = rng.exponential(rng.uniform(0.1, 0.5) * n_samples * _DT, (150, 1))
    slowness = rng.uniform(-1, 1, (150, 1)) / rng.uniform(1200, 4000)
    times = rng.uniform(0.2, 0.45) * n_samples * _DT + lags + slowness * (x - x.mean())
    sizes = rng.normal(0, 1, (150, 1)) / (1 + lags) * rng.lognormal(0, 0.25, len(x))
    return _arrivals(times, sizes, n_samples, rng.uniform(8, 25), rng), x


def _network(rng: _Rng) -> tuple[Array, Array]:
    distances = np.sort(rng.uniform(4000, 12_000, rng.integers(6, 30)))
    lags = rng.exponential(rng.uniform(0.4, 1), (80, len(distances)))
    sizes = rng.normal(0, 1, lags.shape) / (1 + lags) * rng.lognormal(0, 0.4, len(distances))
    return _arrivals(distances / 5000 + lags, sizes, 1400, rng.uniform(8, 25), rng), distances


def _arrivals(times: Array, sizes: Array, n_samples: int, hz: float, rng: _Rng) -> Array:
    """Sum a causal, ringing wavelet over `times` and `sizes` of shape (n_arrivals, n_traces)."""
    fine, sizes = 4, np.broadcast_to(sizes, times.shape)  # places to a sample
    spikes = np.zeros((times.shape[1], 2 * fine * n_samples))
    places = np.rint(times * fine / _DT).astype(int)
    inside = places < fine * n_samples
    np.add.at(spikes, (np.nonzero(inside)[1], places[inside]), sizes[inside])
    cycles = hz * _DT / fine * np.arange(spikes.shape[1])
    wavelet = cycles**3 * np.exp(-rng.uniform(3, 5) * cycles) * np.cos(2 * np.pi * cycles)
    traces = fft.irfft(fft.rfft(spikes) * fft.rfft(np.gradient(wavelet)))
    return traces[:, : fine * n_samples : fine]


_KINDS: dict[str, Callable[[_Rng], tuple[Array, Array]]] = {
    "shot": _shot,
    "coarse gather": _coarse_gather,
    "borehole": _borehole,
    "earthquake": _earthquake,
    "network": _network,
}
