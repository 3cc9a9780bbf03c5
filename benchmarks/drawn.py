"""Records drawn at random, with or without one coherent noise, to try the automatic chain on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage, signal

from skseis import datasets
from skseis._typing import Array
from skseis.datasets._reflections import ricker

DT = 0.004
Rng = np.random.Generator


@dataclass(frozen=True)
class Record:
    """A `clean` signal, the same with `random` noise, and that with any coherent noise too."""

    clean: Array
    dt: float = DT
    offsets: Array | None = None
    random: Array | None = None
    noisy: Array | None = None


def _shot(rng: Rng, kind: str = "shot") -> Record:
    traces, offsets = datasets.make_raw_record(kind, random_state=rng)
    return Record(traces, DT, offsets)


def _hammer_shot(rng: Rng) -> Record:
    """A quarter as long, with first arrivals of 800 to 2800 m/s."""
    shot = _shot(rng)
    return Record(shot.clean, DT / 4, shot.offsets / rng.uniform(4, 8))


def _passive(kind: str) -> Callable[[Rng], Record]:
    """At the longest interval it lies in the band of swell. Some start after the first arrival."""

    def draw(rng: Rng) -> Record:
        traces = datasets.make_raw_record(kind, random_state=rng)[0]
        start = np.abs(traces).mean(axis=0).argmax() * (rng.random() < 0.3)
        return Record(traces[:, min(start, traces.shape[1] // 2) :], rng.choice([DT, 0.008, 0.01]))

    return draw


def _slow_waves(rng: Rng) -> Record:
    """Waves in the band of swell cross a fibre both ways, perhaps from before the record starts."""
    n_traces, n_samples, dt = rng.integers(40, 120), rng.integers(700, 1200), rng.choice([DT, 0.01])
    since = (np.arange(2 * n_samples) / n_samples - rng.uniform(0.2, 0.9)).clip(0)
    band = signal.butter(
        4, (rng.uniform(1, 3), rng.uniform(6, 14)), "band", fs=1 / dt, output="sos"
    )
    sources = signal.sosfilt(band, rng.standard_normal((rng.integers(2, 12), 2 * n_samples)))
    sources *= (1 - np.exp(-50 * since)) * np.exp(-since / rng.uniform(0.2, 2))
    lags = np.outer(rng.uniform(-0.02, 0.02, len(sources)), np.arange(n_traces) - n_traces / 2)
    shifts = np.exp(-2j * np.pi * lags[..., None] * fft.rfftfreq(2 * n_samples, dt))
    traces = fft.irfft((fft.rfft(sources)[:, None] * shifts).sum(axis=0))
    return Record(traces[:, n_samples // 2 :][:, :n_samples], dt)


def _marine_shot(rng: Rng) -> Record:
    shape = rng.integers(48, 120), rng.integers(600, 1000)
    traces = datasets.make_marine_shot(shape, random_state=rng)
    return Record(traces, DT, 150 + 12.5 * np.arange(shape[0]))


def _shallow_water(rng: Rng) -> Record:
    """The source's images in a hard sea floor, which ring as steadily as hum."""
    offsets = rng.uniform(60, 200) + rng.choice([12.5, 25]) * np.arange(rng.integers(48, 120))
    depth, floor, hz = rng.uniform(20, 80), rng.uniform(0.7, 0.99), rng.uniform(20, 40)
    times, traces = DT * np.arange(750) - 0.05, 0
    for bounce in range(1, int(2300 / depth)):
        path = np.hypot(offsets, 2 * depth * bounce)[:, None]
        traces += (-floor) ** bounce * ricker(times - path / 1500, hz) / path
    return Record(traces, DT, offsets)


def _corrected_gather(rng: Rng) -> Record:
    offsets = 100 + rng.uniform(25, 60) * np.arange(rng.integers(30, 70))
    return Record(datasets.make_corrected_gather(offsets, random_state=rng), DT, offsets)


def _stack(rng: Rng) -> Record:
    shape, hz = (rng.integers(64, 160), rng.integers(400, 800)), rng.uniform(10, 40)
    traces = datasets.make_section(shape, frequency=hz, n_events=shape[1] // 10, random_state=rng)
    return Record(traces[[0] * len(traces)] if rng.random() < 0.3 else traces)


def _cube(rng: Rng) -> Record:
    return Record(datasets.make_cube((*rng.integers(24, 40, 2), 96), random_state=rng))


RECORDS: dict[str, Callable[[Rng], Record]] = {
    "shot": _shot,
    "hammer shot": _hammer_shot,
    "coarse gather": lambda rng: _shot(rng, "coarse gather"),
    "borehole": lambda rng: replace(_shot(rng, "borehole"), offsets=None),
    "earthquake": _passive("earthquake"),
    "slow waves": _slow_waves,
    "network": _passive("network"),
    "marine shot": _marine_shot,
    "shallow water": _shallow_water,
    "corrected gather": _corrected_gather,
    "stack": _stack,
    "cube": _cube,
}


def _common_mode(X: Array, snr: float, record: Record, rng: Rng) -> Array:
    waveform = signal.lfilter([1], [1, -rng.uniform(0, 0.8)], rng.standard_normal(X.shape[-1]))
    noise = np.outer(1 + rng.uniform(0, 0.3) * rng.standard_normal(len(X)), waveform)
    return X + noise * X.std() / noise.std() * 10 ** (-(snr + rng.uniform(0, 15)) / 20)


def _hum(X: Array, snr: float, record: Record, rng: Rng) -> Array:
    hz, fraction = rng.choice([hz for hz in (16.7, 50, 60) if hz * record.dt < 0.45]), rng.random()
    return datasets.add_hum(
        X, snr, dt=record.dt, frequency=hz, fraction=max(fraction, 0.1), random_state=rng
    )


NOISES: dict[str, Callable[[Array, float, Record, Rng], Array]] = {
    "hum": _hum,
    "swell": lambda X, snr, record, rng: datasets.add_swell(
        X, snr - 10, dt=record.dt, fraction=rng.uniform(0.1, 0.6), random_state=rng
    ),
    "ground roll": lambda X, snr, record, rng: datasets.add_ground_roll(
        X, snr - 5, dt=DT, offsets=record.offsets, velocity=rng.uniform(200, 450), random_state=rng
    ),
    "air blast": lambda X, snr, record, rng: datasets.add_air_blast(
        X, snr, dt=DT, offsets=record.offsets, velocity=rng.uniform(325, 350), random_state=rng
    ),
    "interference": lambda X, snr, record, rng: datasets.add_interference(
        X, snr, dt=DT, dip=rng.choice([-1, 1]) * rng.uniform(0.002, 0.007), random_state=rng
    ),
    "common mode": _common_mode,
    "multiples": lambda X, snr, record, rng: datasets.add_multiples(
        X, snr + 5, dt=DT, offsets=record.offsets, random_state=rng
    ),
    "footprint": lambda X, snr, record, rng: datasets.add_footprint(
        X, snr + 10, period=rng.uniform(2, 8), azimuth=rng.uniform(0, 90), random_state=rng
    ),
}
# The records on which each noise occurs, and the `kind` that removes it.
HOMES = {
    "hum": (("shot", "hammer shot", "borehole", "earthquake", "network", "stack"), "auto"),
    "swell": (("marine shot", "shallow water"), "auto"),
    "ground roll": (("shot",), "land"),
    "air blast": (("shot",), "land"),
    "interference": (("marine shot",), "marine"),
    "common mode": (("earthquake", "slow waves", "borehole"), "das"),
    "multiples": (("corrected gather",), None),
    "footprint": (("cube",), "stack"),
}


def draw(name: str, noise: str | None, seed: int) -> Record:
    """Return a record in random noise 5 to 30 dB below it, and a `noise` up to 10 dB above it."""
    rng = np.random.default_rng([seed, *name.encode()])
    record = RECORDS[name](rng)
    clean = (record.clean / np.abs(record.clean).max()).astype(np.float32)
    random = noisy = datasets.add_mixed_noise(clean, rng.uniform(5, 30), random_state=rng)
    if noise:
        noisy = NOISES[noise](random, rng.uniform(-10, 0), record, rng).astype(np.float32)
    return replace(record, clean=clean, random=random, noisy=noisy)


def signal_lost(record: Record, result: Array) -> float:
    """Return the dB by which the error grew where the signal is 10 dB above the random noise.

    Errors are summed under automatic gain, and one 20 dB below the signal does no harm.
    """
    clean = record.clean.astype(float)
    power, floor = ndimage.uniform_filter1d(clean**2, 50), np.var(record.random - clean)
    weights = (power > 10 * floor) / (power + floor)
    whole, before, after = (
        np.sum(weights * part**2) for part in (clean, record.noisy - clean, result - clean)
    )
    return float(10 * np.log10(after / max(before, whole / 100))) if whole else 0.0
