"""PatchDenoiser's defaults, against BM3D and BM4D with every advantage."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from scipy import integrate, ndimage

from benchmarks.cases import Growth, Race
from benchmarks.measuring import Call
from skseis import PatchDenoiser, io
from skseis.datasets import add_noise, make_cube, make_gather, make_section
from skseis.metrics import snr

SEEDS = (0, 1, 2)
PEER_STRENGTHS = (0.8, 1.1, 1.5)
BAND = {"band": (8, 55), "dt": 0.004}  # as if every file were sampled at 4 ms

# Each takes clean data of unit variance and a seed. It returns the truth, the noise, and the gain
# that an expert would take out of the data before calling the peer.
Noise = Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray, Any]]


def white(decibels: float, clean: np.ndarray, seed: int) -> tuple:
    return clean, add_noise(clean, decibels, random_state=seed) - clean, 1.0


def growing(clean: np.ndarray, seed: int) -> tuple:
    noise = add_noise(clean, 0, growth=4, **BAND, random_state=seed) - clean
    level = np.sqrt(np.mean(noise.reshape(-1, clean.shape[-1]) ** 2, axis=0))
    times = np.linspace(-1, 1, len(level))
    return clean, noise, np.polyval(np.polyfit(times, level, 2), times)


def smeared(clean: np.ndarray, seed: int) -> tuple:
    noise = add_noise(clean, 0, **BAND, random_state=seed) - clean
    noise = ndimage.gaussian_filter(noise, [0.8] * (clean.ndim - 1) + [0], mode="wrap")
    return clean, 0.7 * noise / noise.std(), 1.0


def ungained(clean: np.ndarray, seed: int) -> tuple:
    """Let the signal fall by 40 dB, into steady noise. The score weighs all times alike."""
    decay = np.logspace(2, 0, clean.shape[-1])
    return clean * decay, add_noise(clean, 0, **BAND, random_state=seed) - clean, 1.0


def recorded(path: str, clean: np.ndarray, seed: int) -> tuple:
    """Add a random part of a file of pure noise, at 3 dB, to as much of `clean` as it covers."""
    noise, rng = io.read(path).data.astype(float), np.random.default_rng(seed)
    sizes = np.minimum(noise.shape, clean.shape)
    starts = rng.integers(np.subtract(noise.shape, sizes) + 1)
    clean, noise = clean[tuple(map(slice, sizes))], noise[tuple(map(slice, starts, starts + sizes))]
    noise = noise - noise.mean(axis=1, keepdims=True)
    levels = noise.std(axis=1, keepdims=True)
    return clean, 0.7 * clean.std() * noise / noise.std(), (levels / np.median(levels) / 2).clip(1)


NOISES: dict[str, Noise] = {
    "White, 0 dB": partial(white, 0),
    "White, 10 dB": partial(white, 10),
    "8 to 55 Hz, growing 4 times, 0 dB": growing,
    "8 to 55 Hz, smeared over 0.8 traces, 3 dB": smeared,
}


@dataclass(frozen=True)
class Quality:
    """The SNR after noise has been added to data that is taken for the truth."""

    table: ClassVar = "quality"
    columns: ClassVar = ("Data", "Noise", "skseis, untuned", "Peer, at its best", "Lead (range)")

    data: str
    truth: Callable[[], np.ndarray]
    noise: str
    add: Noise

    def measure(self) -> tuple[str, ...]:
        whole, ours, theirs, settings = self.truth(), [], [], []
        for seed in SEEDS:
            clean, noise, gain = self.add(whole / whole.std(), seed)
            weights = np.logspace(-2, 0, clean.shape[-1]) if self.add is ungained else 1.0

            def score(result: np.ndarray, clean: Any = clean, weights: Any = weights) -> float:
                return snr(weights * clean, weights * result)

            ours.append(score(PatchDenoiser(random_state=0).fit_transform(clean + noise)))
            with suppress(ImportError):
                gains = {True: gain, False: 1.0} if np.ndim(gain) else {False: 1.0}
                settings = settings or list(itertools.product(gains, PEER_STRENGTHS))
                scores = [
                    score(gains[g] * peer(clean / gains[g], noise / gains[g], strength))
                    for g, strength in settings
                ]
                theirs.append(max(scores))
                settings = [settings[np.argmax(scores)]]  # later seeds reuse the best
        row = self.data, self.noise, f"{np.mean(ours):.1f} dB"
        if not theirs:
            return *row, "not installed", "skipped"
        leads = np.subtract(ours, theirs)
        lead = f"{leads.mean():+.1f} dB ({leads.min():+.1f} to {leads.max():+.1f})"
        return *row, f"BM{whole.ndim + 1}D, {np.mean(theirs):.1f} dB", lead


def peer(clean: np.ndarray, noise: np.ndarray, strength: float) -> np.ndarray:
    """Run BM3D or BM4D, told the true spectrum of the noise along every axis."""
    if clean.ndim == 2:
        from bm3d import bm3d as denoise
    else:
        from bm4d import bm4d as denoise

    vars(np).setdefault("trapz", integrate.trapezoid)  # bm4d calls it, and numpy has dropped it
    power = np.abs(np.fft.fftn(noise, norm="ortho")) ** 2
    power = ndimage.gaussian_filter(power, np.divide(noise.shape, 40), mode="wrap")
    is_white = np.quantile(power, 0.05) > 0.5 * power.mean()
    spectrum = (power + 1e-3 * power.mean()) * noise.size
    return denoise(clean + noise, strength * noise.std() if is_white else strength**2 * spectrum)


def middle_of_file(path: str) -> np.ndarray:
    data = io.read(path).data
    if data.ndim not in (2, 3):
        raise SystemExit(f"{path} has {data.ndim} axes, and the peers take two or three.")
    sizes = (256, 256) if data.ndim == 2 else (24, 32, 128)
    starts = np.maximum(np.subtract(data.shape, sizes), 0) // 2
    return data[tuple(map(slice, starts, starts + sizes))]


def cases_for_file(path: str) -> list[Quality]:
    """Take the middle of a user's file for the truth. The cleaner it is, the fairer the test."""
    return [
        Quality(Path(path).name, partial(middle_of_file, path), *noise) for noise in NOISES.items()
    ]


def case_for_noise(path: str) -> Quality:
    """Add a user's record of pure noise to the synthetic section."""
    name = "Faulted section"
    return Quality(name, SYNTHETICS[name], f"{Path(path).name}, 3 dB", partial(recorded, path))


def noisy_section(n_traces: int) -> np.ndarray:
    clean = make_section((n_traces, 512), n_events=48, random_state=0)
    return add_noise(clean / clean.std(), 0, random_state=0)


def on_a_section(factor: int = 1) -> Call:
    return partial(PatchDenoiser(random_state=0).fit_transform, noisy_section(512 * factor))


def on_a_cube(factor: int) -> Call:
    noisy = add_noise(make_cube((32 * factor, 64, 256), random_state=0), 0, random_state=0)
    return partial(PatchDenoiser(random_state=0).fit_transform, noisy)


def bm3d_on_a_section() -> Call:
    from bm3d import bm3d

    return partial(bm3d, noisy_section(512), 1.0)


def noisy_cube() -> np.ndarray:
    clean = make_cube((32, 32, 128), random_state=0)
    return add_noise(clean / clean.std(), 0, random_state=0)


def on_a_small_cube() -> Call:
    return partial(PatchDenoiser(random_state=0).fit_transform, noisy_cube())


def bm4d_on_a_small_cube() -> Call:
    from bm4d import bm4d

    return partial(bm4d, noisy_cube(), 1.0)


SYNTHETICS = {
    "Gather": partial(make_gather, random_state=0),
    "Faulted section": partial(make_section, random_state=0),
    "Faulted cube": partial(make_cube, (16, 32, 96), random_state=0),
}

CASES = [
    Race(
        "`PatchDenoiser` on 512 x 512, learning included", on_a_section, "BM3D", bm3d_on_a_section
    ),
    *(Quality(name, make, *noise) for name, make in SYNTHETICS.items() for noise in NOISES.items()),
    Quality("Gather", SYNTHETICS["Gather"], "Ungained: the signal falls from 40 to 0 dB", ungained),
    Race("The same on 32 x 32 x 128", on_a_small_cube, "BM4D", bm4d_on_a_small_cube),
    Growth("`PatchDenoiser`, 512 x 512 (1 MB)", on_a_section),
    Growth("`PatchDenoiser`, 32 x 64 x 256 (2 MB)", on_a_cube),
]
