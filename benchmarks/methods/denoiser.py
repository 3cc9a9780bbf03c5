"""PatchDenoiser's defaults, against BM3D and BM4D with every advantage."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from scipy import integrate

from benchmarks.cases import Growth, Race
from benchmarks.measuring import Call
from skseis import PatchDenoiser, io
from skseis.datasets import add_noise, make_cube, make_gather, make_section
from skseis.metrics import snr

# The band is in Hz as if every file were sampled at 4 ms.
NOISES: dict[str, dict[str, Any]] = {
    "White, 0 dB": {"snr": 0},
    "White, 10 dB": {"snr": 10},
    "8 to 55 Hz, growing 4 times, 0 dB": {"snr": 0, "band": (8, 55), "dt": 0.004, "growth": 4},
}
PEER_STRENGTHS = (0.8, 1.0, 1.25, 1.6)


@dataclass(frozen=True)
class Quality:
    """The SNR after noise has been added to data that is taken for the truth."""

    table: ClassVar = "quality"
    columns: ClassVar = ("Data", "Noise", "skseis, untuned", "Peer", "Its best", "Lead")

    data: str
    truth: Callable[[], np.ndarray]
    noise: str

    def measure(self) -> tuple[str, ...]:
        clean = self.truth()
        clean = clean / clean.std()
        noisy = add_noise(clean, **NOISES[self.noise], random_state=0)
        ours = snr(clean, PatchDenoiser(random_state=0).fit_transform(noisy))
        row = self.data, self.noise, f"{ours:.2f} dB", f"BM{clean.ndim + 1}D"
        try:
            theirs = best_of_peer(clean, noisy)
        except ImportError:
            return *row, "not installed", "skipped"
        return *row, f"{theirs:.2f} dB", f"{ours - theirs:+.2f} dB"


def best_of_peer(clean: np.ndarray, noisy: np.ndarray) -> float:
    """Give the peer the true spectrum of the noise, and choose its strength by the result."""
    if clean.ndim == 2:
        from bm3d import bm3d as peer
    else:
        from bm4d import bm4d as peer

    vars(np).setdefault("trapz", integrate.trapezoid)  # bm4d calls it, and numpy has dropped it
    noise = (noisy - clean).reshape(-1, clean.shape[-1])
    power = np.mean(np.abs(np.fft.fft(noise, norm="ortho")) ** 2, axis=0)
    if power.min() > 0.3 * power.mean():
        levels = [strength * noise.std() for strength in PEER_STRENGTHS]
    else:
        spectrum = np.broadcast_to(power + 1e-3 * power.mean(), clean.shape) * clean.size
        levels = [strength**2 * spectrum for strength in PEER_STRENGTHS]
    return max(snr(clean, peer(noisy, level)) for level in levels)


def middle_of_file(path: str) -> np.ndarray:
    data = io.read(path).data
    if data.ndim not in (2, 3):
        raise SystemExit(f"{path} has {data.ndim} axes, and the peers take two or three.")
    sizes = (256, 256) if data.ndim == 2 else (24, 32, 128)
    starts = np.maximum(np.subtract(data.shape, sizes), 0) // 2
    return data[tuple(map(slice, starts, starts + sizes))]


def cases_for_file(path: str) -> list[Quality]:
    """Take the middle of a user's file for the truth. The cleaner it is, the fairer the test."""
    return [Quality(Path(path).name, partial(middle_of_file, path), noise) for noise in NOISES]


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


SYNTHETICS = {
    "Gather": partial(make_gather, random_state=0),
    "Faulted section": partial(make_section, random_state=0),
    "Faulted cube": partial(make_cube, (16, 32, 96), random_state=0),
}

CASES = [
    Race(
        "`PatchDenoiser` on 512 x 512, learning included", on_a_section, "BM3D", bm3d_on_a_section
    ),
    *(Quality(name, make, noise) for name, make in SYNTHETICS.items() for noise in NOISES),
    Growth("`PatchDenoiser`, 512 x 512 (1 MB)", on_a_section),
    Growth("`PatchDenoiser`, 32 x 64 x 256 (2 MB)", on_a_cube),
]
