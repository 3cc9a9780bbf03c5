"""Hum, ground roll, common mode and the automatic chain, beside the usual filters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import ClassVar

import numpy as np
from scipy import fft, signal

from benchmarks.cases import Growth, Race
from benchmarks.measuring import Call, with_spread
from skseis import AutoDenoiser, CommonModeFilter, GroundRollFilter, HumFilter, PatchDenoiser
from skseis._typing import Array
from skseis.datasets import add_ground_roll, add_hum, add_noise, make_gather
from skseis.metrics import snr

DT, SPACING = 0.004, 15.0
OFFSETS = SPACING * (1 + np.arange(200))
OURS = {
    "hum": lambda X: HumFilter(DT).fit_transform(X),
    "ground roll": lambda X: GroundRollFilter(DT).fit_transform(X, offsets=OFFSETS),
    "common mode": lambda X: CommonModeFilter().fit_transform(X),
    "random noise": lambda X: AutoDenoiser(DT, random_state=0).fit_transform(X),
}


@cache
def record(noise: str, seed: int = 0) -> tuple[Array, Array]:
    """Return a gather, and the same with one kind of noise."""
    clean, rng = make_gather((200, 1000), random_state=seed), np.random.default_rng(seed)
    common = np.outer(rng.uniform(0.5, 1.5, 200), rng.normal(0, 3 * clean.std(), 1000))
    return clean, {
        "hum": add_hum(clean, -10, dt=DT, random_state=seed),
        "ground roll": add_ground_roll(clean, -10, dt=DT, offsets=OFFSETS, random_state=seed),
        "common mode": (clean + common).astype(clean.dtype),
        "random noise": add_noise(clean, 0, random_state=seed),
    }[noise]


def notches(X: Array, width: float) -> Array:
    for frequency in 50, 100:
        X = signal.filtfilt(*signal.iirnotch(frequency, frequency / width, fs=1 / DT), X)
    return X


def fan(X: Array, velocity: float) -> Array:
    """Reject what is slower than `velocity` in the f-k plane, with a smooth edge."""
    shape = 2 * len(X), 2 * X.shape[1]
    k, f = np.abs(fft.fftfreq(shape[0], SPACING))[:, None], fft.rfftfreq(shape[1], DT)
    gains = np.interp(f / (k * velocity + 1e-9), [0.8, 1.2], [0, 1])
    return fft.irfft2(fft.rfft2(X, shape) * gains, shape)[: len(X), : X.shape[1]]


def stack(X: Array, average: Callable[..., Array]) -> Array:
    return X - average(X, axis=0)


PEERS = {
    "hum": ("SciPy's notches", notches, (0.25, 0.5, 1, 2, 4, 8)),
    "ground roll": ("An f-k fan", fan, (400, 600, 800, 1000, 1300, 1600)),
    "common mode": ("The mean or median trace", stack, (np.mean, np.median)),
}


@dataclass(frozen=True)
class AgainstTuned:
    """Our defaults, and the best setting of a peer as chosen with the clean data."""

    table: ClassVar = "coherent"
    columns: ClassVar = ("Noise", "Input", "skseis", "Peer", "Tuned")

    noise: str

    def measure(self) -> tuple[str, ...]:
        records = [record(self.noise, seed) for seed in range(5)]
        return contest(self.noise, records, OURS[self.noise], *PEERS[self.noise])


def contest(
    noise: str, records: list, method: Callable, name: str, peer: Callable, settings: Sequence
) -> tuple[str, ...]:
    """Return the row for some pairs of a clean and a noisy record."""
    ours = with_spread(snr(clean, method(noisy)) for clean, noisy in records)
    best = with_spread(max(snr(clean, peer(X, s)) for s in settings) for clean, X in records)
    return noise.capitalize(), f"{snr(*records[0]):z.0f} dB", f"{ours} dB", name, f"{best} dB"


def ours(noise: str, factor: int = 1) -> Call:
    return partial(OURS[noise], np.stack([record(noise)[1]] * factor).squeeze())


def denoiser(noise: str) -> Call:
    return partial(PatchDenoiser(random_state=0).fit_transform, record(noise)[1])


CASES = [
    *map(AgainstTuned, PEERS),
    *(
        Race(f"{work}, 200 x 1000", partial(ours, noise), "PatchDenoiser", partial(denoiser, noise))
        for noise, work in zip(OURS, [*map(str.capitalize, PEERS), "`AutoDenoiser`"], strict=True)
    ),
    *(Growth(f"{noise.capitalize()}, 200 x 1000", partial(ours, noise)) for noise in PEERS),
]
