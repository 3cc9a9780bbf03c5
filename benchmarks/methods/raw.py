"""Signal kept and noise removed on raw records, drawn at random."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import ndimage

from skseis import FXDeconvolution, PatchDenoiser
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


CASES = [RawRecords(treatment) for treatment in TREATMENTS]
