"""What a blind scorer's choice loses against the best candidate, on records drawn at random."""

import warnings
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.ndimage import gaussian_filter
from sklearn.pipeline import make_pipeline

import skseis
from skseis import datasets, metrics
from skseis._typing import Array

DT = 0.004
SEEDS = range(3000, 3030)  # none was seen while the scorers were designed
RANDOM = ("white", "band-limited", "smeared")


def draw(noise: str, seed: int) -> tuple[Array, Array]:
    """Return a section, a gather or a marine shot, and its noisy copy."""
    rng = np.random.default_rng([seed, *noise.encode()])
    shape = rng.integers(48, 97), rng.integers(300, 500)
    make = [datasets.make_section, datasets.make_gather, datasets.make_marine_shot][seed % 3]
    events = {"frequency": rng.uniform(18, 35), "n_events": rng.integers(6, 30)}
    clean = make(shape, random_state=rng, **events if seed % 3 < 2 else {})

    level, colour = rng.uniform(-2, 10) + 5 * (noise not in RANDOM), {}
    if noise != "white":
        colour = {"band": rng.uniform([4, 45], [10, 90]), "dt": DT, "growth": rng.uniform(1, 3)}
    added = datasets.add_noise(clean, level, random_state=rng, **colour) - clean
    if noise == "smeared":  # across traces, over a floor that is not
        blurred = gaussian_filter(added, (rng.uniform(0.6, 1.5), 0))
        floor = datasets.add_noise(clean, level + rng.uniform(5, 15), random_state=rng) - clean
        added = blurred * added.std() / blurred.std() + floor
    steady = {"dt": DT, "fraction": rng.choice([0.15, 0.3, 0.6, 1]), "random_state": rng}
    if noise == "hum":
        mains = rng.choice([50, 60])
        added += datasets.add_hum(clean, rng.uniform(-10, 8), frequency=mains, **steady) - clean
    if noise == "swell":
        added += datasets.add_swell(clean, rng.uniform(-15, 3), **steady) - clean
    return clean, clean + added


def candidates(noise: str) -> list[Any]:
    methods = [
        skseis.PatchDenoiser(random_state=0),
        skseis.SeisletFilter(),
        skseis.FXDeconvolution(),
        skseis.RankReductionFilter(),
        skseis.EigensectionFilter(),
        skseis.MDLBestBasis(wavelets="db6"),
    ]
    if noise in RANDOM:
        return methods
    first = skseis.HumFilter if noise == "hum" else skseis.TimeFrequencyMedianFilter
    high_pass = skseis.HighPassFilter(DT, cutoff=8, order=4)
    return [
        *methods,
        skseis.AutoDenoiser(DT, random_state=0),
        first(DT),
        make_pipeline(first(DT), skseis.FXDeconvolution()),
        make_pipeline(high_pass, skseis.PatchDenoiser(random_state=0)),
    ]


@dataclass(frozen=True)
class Choice:
    """The mean and the worst loss in dB of each scorer, under one kind of `noise`."""

    table: ClassVar = "scorers"
    columns: ClassVar = (
        "Noise",
        "`blind_scorer`",
        "At worst",
        "`local_similarity_scorer`",
        "At worst",
    )

    noise: str

    def measure(self) -> tuple[str, ...]:
        scorers = [metrics.blind_scorer, metrics.local_similarity_scorer][
            : 1 + (self.noise in RANDOM)
        ]
        losses = []
        for seed in SEEDS:
            clean, noisy = draw(self.noise, seed)
            with warnings.catch_warnings(action="ignore"):
                methods = candidates(self.noise)
                true = np.array([metrics.snr(clean, m.fit_transform(noisy)) for m in methods])
                picks = [np.argmax([scorer(m, noisy) for m in methods]) for scorer in scorers]
            losses.append(true.max() - true[picks])
        cells = [f"{x:.2f} dB" for each in np.transpose(losses) for x in (each.mean(), each.max())]
        return (self.noise.capitalize(), *cells, "", "")[: len(self.columns)]


CASES = [Choice(noise) for noise in (*RANDOM, "hum", "swell")]
