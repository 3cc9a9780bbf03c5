"""Multiples, linear noise, footprint and the plain filters, beside the usual remedies."""

from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import ClassVar

import numpy as np
from scipy import fft, signal

import skseis
from benchmarks.cases import Growth, Race
from benchmarks.measuring import Call
from benchmarks.methods import coherent
from skseis import datasets
from skseis._typing import Array

DT, SPACING, PERIOD, DIP = coherent.DT, coherent.SPACING, 4.5, -0.004
CMP_OFFSETS, SHOT_OFFSETS = 100 + 50.0 * np.arange(60), coherent.OFFSETS[:60]
MOVEOUTS = np.arange(-0.05, 0.3, 0.005)
OURS = {
    "multiples": lambda X: skseis.MultipleFilter(DT).fit_transform(X, offsets=CMP_OFFSETS),
    "air blast": lambda X: skseis.DipFilter(DT, velocities=(250, 450)).fit_transform(
        X, offsets=SHOT_OFFSETS
    ),
    "interference": lambda X: skseis.AdaptiveNoiseCanceller(DT, dip="auto").fit_transform(
        X, offsets=150 + 12.5 * np.arange(X.shape[-2])
    ),
    "footprint": lambda X: skseis.FootprintFilter().fit_transform(X),
    "reverberation": lambda X: skseis.PredictiveDeconvolver(DT, gap=0.15).fit_transform(X),
}


@cache
def record(noise: str, seed: int = 0) -> tuple[Array, Array]:
    """Return a record with a floor of random noise, and the same with one other kind."""
    seeded, given = {"random_state": seed}, {"dt": DT, "random_state": seed + 100}
    make, add = {
        "multiples": (
            partial(datasets.make_corrected_gather, CMP_OFFSETS),
            partial(datasets.add_multiples, offsets=CMP_OFFSETS, **given),
        ),
        "air blast": (
            partial(datasets.make_gather, (60, 750)),
            partial(datasets.add_air_blast, offsets=SHOT_OFFSETS, **given),
        ),
        "interference": (
            partial(datasets.make_marine_shot, (120, 750)),
            partial(datasets.add_interference, dip=DIP, **given),
        ),
        "footprint": (
            partial(datasets.make_cube, (64, 64, 128)),
            partial(datasets.add_footprint, period=PERIOD, **seeded),
        ),
        "reverberation": (
            lambda **seeded: datasets.make_sparse_traces(density=1.0, **seeded)[0],
            partial(datasets.add_reverberation, dt=DT, period=0.2),
        ),
    }[noise]
    clean = datasets.add_noise(make(**seeded), 20, **seeded)
    return clean, add(clean)


def damped_radon(X: Array, setting: tuple[float, float]) -> Array:
    """Subtract what lies beyond a cut, in the least-squares panel at each frequency."""
    (cut, damping), n_fft = setting, 2 * X.shape[1]
    delays = np.outer((CMP_OFFSETS / CMP_OFFSETS[-1]) ** 2, MOVEOUTS)
    A = np.exp(-2j * np.pi * fft.rfftfreq(n_fft, DT)[:, None, None] * delays)
    back = A.conj().transpose(0, 2, 1)
    damped = A @ back + damping * len(MOVEOUTS) * np.eye(len(X))
    panel = back @ np.linalg.solve(damped, fft.rfft(X, n_fft).T[..., None])
    return X - fft.irfft((A @ (panel * (cut < MOVEOUTS)[:, None]))[..., 0].T)[:, : X.shape[1]]


def wedge(X: Array, width: float) -> Array:
    """Reject the dips around that of the interference, in the f-k plane."""
    shape = 2 * len(X), 2 * X.shape[1]
    turns = DIP * fft.rfftfreq(shape[1], DT)
    off = fft.fftfreq(shape[0])[:, None] + turns
    gains = 1 - np.exp(-(((off - off.round()) / (width * turns - 1e-9)) ** 2))
    return fft.irfft2(fft.rfft2(X, shape) * gains, shape)[: len(X), : X.shape[1]]


def notches(X: Array, width: float) -> Array:
    kx, ky = np.abs(fft.fftfreq(len(X)))[:, None], fft.fftfreq(X.shape[1])
    gains = 1 - np.exp(-((kx - 1 / PERIOD) ** 2 + ky**2) / width**2)
    return fft.ifft2(fft.fft2(X, axes=(0, 1)) * gains[..., None], axes=(0, 1)).real


PEERS = {
    "multiples": ("Least-squares Radon", damped_radon, [*product((0.02, 0.03, 0.04), (0.01, 0.1))]),
    "air blast": ("An f-k fan", coherent.fan, (400, 800, 1600, 3000, 5000)),
    "interference": ("An f-k wedge at its dip", wedge, (0.05, 0.1, 0.2, 0.4)),
    "footprint": ("Notches at its period", notches, (0.01, 0.02, 0.04, 0.08)),
    "reverberation": ("None", lambda X, _: X, [None]),
}


@dataclass(frozen=True)
class AgainstTuned:
    """Our defaults, and the best setting of a peer as chosen with the clean data."""

    table: ClassVar = coherent.AgainstTuned.table
    columns: ClassVar = coherent.AgainstTuned.columns

    noise: str

    def measure(self) -> tuple[str, ...]:
        records = [record(self.noise, seed) for seed in range(5)]
        return coherent.contest(self.noise, records, OURS[self.noise], *PEERS[self.noise])


def ours(noise: str, factor: int = 1) -> Call:
    return partial(OURS[noise], np.stack([record(noise)[1]] * factor).squeeze())


def pylops_radon() -> Call:
    from pylops.optimization.basic import lsqr
    from pylops.signalprocessing import FourierRadon2D

    X = record("multiples")[1].astype(float)
    axes = DT * np.arange(X.shape[1]), CMP_OFFSETS / CMP_OFFSETS[-1], MOVEOUTS
    radon = FourierRadon2D(*axes, 640, flims=(0, 210), kind="parabolic", engine="numba")
    return partial(lsqr, radon, X.ravel(), x0=np.zeros(radon.shape[1]), damp=0.02, niter=30)


def band_pass() -> Call:
    model = skseis.BandPassFilter(DT, low=8, high=60)
    return partial(model.fit_transform, coherent.record("random noise")[1])


def scipy_band_pass() -> Call:
    sections = signal.butter(4, (8, 60), "bandpass", fs=1 / DT, output="sos")
    return partial(signal.sosfiltfilt, sections, coherent.record("random noise")[1])


def gate(factor: int) -> Call:
    model = skseis.GatedFilter(skseis.HighPassFilter(DT), DT, start=0.2, velocity=1500, mix=0.1)
    X = np.stack([coherent.record("random noise")[1]] * factor)
    return partial(model.fit_transform, X, offsets=coherent.OFFSETS)


CASES = [
    *map(AgainstTuned, PEERS),
    Race("Multiples, 60 x 500", partial(ours, "multiples"), "PyLops, 30 steps", pylops_radon),
    Race("Band-pass, 200 x 1000", band_pass, "SciPy's `sosfiltfilt`", scipy_band_pass),
    *(
        Growth(f"{noise.capitalize()}, {size}", partial(ours, noise))
        for noise, size in [
            ("multiples", "60 x 500"),
            ("air blast", "60 x 750"),
            ("interference", "120 x 750"),
            ("footprint", "64 x 64 x 128"),
        ]
    ),
    Growth("A gated low-cut, 200 x 1000", gate),
]
