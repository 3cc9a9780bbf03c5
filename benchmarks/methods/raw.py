"""Signal kept and noise removed on raw records: drawn at random, or real and recorded twice."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import ClassVar

import numpy as np
from scipy import ndimage

from skseis import AutoDenoiser, BandPassFilter, FXDeconvolution, PatchDenoiser
from skseis._typing import Array
from skseis.datasets import add_mixed_noise, make_raw_record

KINDS = ("shot", "coarse gather", "borehole", "earthquake", "network")
SEEDS = range(5000, 5040)  # none was seen while the noise model was designed

# Each takes the clean and the noisy record, and returns the factor that processing applied.
TREATMENTS: dict[str, Callable[[Array, Array], Array]] = {
    "As recorded": lambda clean, noisy: np.ones(1),
    "Gained by the square of time": lambda clean, noisy: (np.arange(clean.shape[1]) + 25.0) ** 2,
    "Under automatic gain": lambda clean, noisy: ndimage.uniform_filter1d(noisy**2, 125) ** -0.5,
    "Muted at the first breaks": lambda clean, noisy: (
        np.cumsum(np.abs(clean) > 1e-3 * np.abs(clean).max(axis=1, keepdims=True), axis=1) > 0
    ),
}


def gain_and_loss(clean: Array, noisy: Array, result: Array) -> Array:
    """In dB, with all times weighed alike: how the error fell, and how it grew in strong signal.

    An error of under a hundredth of the signal's power is no loss.
    """
    wanted, before, after = np.square([clean, noisy - clean, result - clean], dtype=float)
    local, noise = ndimage.uniform_filter1d(wanted, 64).clip(0), before.mean()
    wanted, before, after = np.array([wanted, before, after]) / (local + noise)
    is_strong = local > 10 * noise
    allowed = max(before[is_strong].sum(), wanted[is_strong].sum() / 100, 1e-9)
    return 10 * np.log10([before.sum() / after.sum(), (after[is_strong].sum() + 1e-9) / allowed])


@dataclass(frozen=True)
class RawRecords:
    """The mean fall of the error, and how many records lose over 1 dB in strong signal."""

    table: ClassVar = "raw"
    columns: ClassVar = ("Records", "The default", '`noise="incoherent"`', "`FXDeconvolution`")

    treatment: str

    def measure(self) -> tuple[str, ...]:
        methods = [PatchDenoiser(noise=kind, random_state=0) for kind in ("auto", "incoherent")]
        methods.append(FXDeconvolution())
        scores = []
        for number, (kind, seed) in enumerate((k, s) for k in KINDS for s in SEEDS):
            rng, (clean, _) = (
                np.random.default_rng(number),
                make_raw_record(kind, random_state=seed),
            )
            noisy = add_mixed_noise(clean, rng.uniform(3, 30), random_state=rng).astype(float)
            factor = TREATMENTS[self.treatment](clean, noisy)
            kept, inverse = factor > 0, 1 / np.where(factor > 0, factor, 1)
            with warnings.catch_warnings(action="ignore"):
                results = [method.fit_transform(noisy * factor) * inverse for method in methods]
            scores.append([gain_and_loss(clean * kept, noisy * kept, each) for each in results])
        return self.treatment, *(
            f"{gains.mean():.1f} dB; {np.sum(losses > 1)} harmed"
            for gains, losses in np.transpose(scores, (1, 2, 0))
        )


@dataclass(frozen=True)
class Twin:
    """The fall of the error in a real record, judged by an independent recording of its signal.

    The ``.npz`` file holds the record `noisy` and its `dt`; the other recording, `reference`, which
    begins at sample `start`; and `floor`, the variance of that one's own noise in each sample.
    """

    table: ClassVar = "twins"
    columns: ClassVar = ("Record", "The default", "`FXDeconvolution`", "The best band-pass")

    path: str

    def measure(self) -> tuple[str, ...]:
        with np.load(self.path) as file:
            noisy, dt, start = file["noisy"], float(file["dt"]), int(file["start"])
            reference, floor = file["reference"].astype(float), file["floor"].astype(float)
        weights = 1 / ndimage.uniform_filter(reference**2, (9, 65))  # all times weigh alike

        def error(X: Array) -> float:
            # Independent noises add: E(X - reference)^2 = E(X - signal)^2 + floor.
            distances = (X[:, start : start + reference.shape[1]] - reference) ** 2
            return float(np.sum(weights * (distances - floor)))

        corners = np.geomspace(0.004, 0.8, 16) / (2 * dt)
        bands = [(low, high) for low, high in product(corners, corners) if high > 2 * low]
        with warnings.catch_warnings(action="ignore"):
            methods = AutoDenoiser(dt, random_state=0), FXDeconvolution()
            errors = [error(method.fit_transform(noisy)) for method in methods]
            passes = (BandPassFilter(dt, low=low, high=high) for low, high in bands)
            errors.append(min(error(method.fit_transform(noisy)) for method in passes))
        gains = (10 * np.log10(error(noisy) / left) for left in errors)
        return Path(self.path).stem, *(f"{gain:.1f} dB" for gain in gains)


CASES = [RawRecords(treatment) for treatment in TREATMENTS]
