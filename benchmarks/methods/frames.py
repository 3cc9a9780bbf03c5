"""DDTFDictionary, SeisletFilter and WeightedStack."""

from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from benchmarks.cases import Growth, PaperResult, Race
from benchmarks.measuring import Call
from skseis import (
    DDTFDictionary,
    KSVDDictionary,
    PatchDenoiser,
    SeisletFilter,
    SGKDictionary,
    WeightedStack,
)
from skseis._random.seislet.kernels import N_PHASES
from skseis._random.seislet.lifting import Scale, plan_scales
from skseis.datasets import add_noise, make_section
from skseis.metrics import local_similarity, snr
from skseis.noise import estimate_noise

SEEDS = range(5)


def spread(values: list[float], digits: int) -> str:
    return f"{np.mean(values):.{digits}f} ± {np.std(values):.{digits}f}"


def chens_methods(noisy: np.ndarray) -> dict[str, Any]:
    plain = partial(
        PatchDenoiser, patch_shape=8, stride=1, noise=None, refine=False, random_state=0
    )
    return {
        "K-SVD": plain(KSVDDictionary(64, n_nonzero_coefs=3)),
        "SGK": plain(SGKDictionary(64, n_nonzero_coefs=3)),
        "DDTF": plain(DDTFDictionary(noise_std=estimate_noise(noisy).std)),
        "seislet": SeisletFilter(),
    }


def leakage(name: str) -> str:
    similarities, decibels = [], []
    for seed in SEEDS:
        clean = make_section(random_state=seed)
        noisy = add_noise(clean, 3, random_state=seed)
        result = chens_methods(noisy)[name].fit_transform(noisy)
        similarities.append(local_similarity(result, noisy - result).mean())
        decibels.append(snr(clean, result))
    return f"{spread(similarities, 3)}, at {spread(decibels, 1)} dB"


def uneven_gathers(seed: int, n_gathers: int = 16) -> tuple[np.ndarray, np.ndarray]:
    """Return a section, and gathers of it with noisy traces, bursts and a stretch mute."""
    rng, shape = np.random.default_rng(seed), (n_gathers, 30, 500)
    section = make_section((n_gathers, 500), n_events=60, random_state=seed)
    noise = ndimage.gaussian_filter1d(rng.standard_normal(shape), 0.8)
    noise *= rng.lognormal(0, 0.5, (*shape[:2], 1)) * section.std() / noise.std()
    noise *= np.where(rng.random((*shape[:2], 20)) < 0.05, 6, 1).repeat(25, axis=-1)
    is_live = np.arange(500) >= 3 * np.arange(-6, 24)[:, None]
    return section, ((section[:, None] + noise) * is_live).astype(np.float32)


def stack_decibels(**parameters: Any) -> str:
    model = WeightedStack(**parameters)
    cases = map(uneven_gathers, SEEDS)
    return f"{spread([snr(clean, model.fit_transform(x)) for clean, x in cases], 1)} dB"


def stack(factor: int) -> Call:
    return partial(WeightedStack().fit_transform, uneven_gathers(0, 64 * factor)[1])


def denoise(model: Any, factor: int) -> Call:
    clean = make_section((256 * factor, 512), random_state=0)
    return partial(model.fit_transform, add_noise(clean, 0, random_state=0))


def one_scale() -> tuple[np.ndarray, Scale]:
    traces = make_section((256, 512), random_state=0)
    return traces, plan_scales(np.full((1, 256, 512), 0.7, np.float32), traces.shape, 1)[0]


def our_lifting() -> Call:
    traces, scale = one_scale()
    return partial(scale.lift, traces, traces, -1)


def scipy_lifting() -> Call:
    traces, scale = one_scale()
    points = np.broadcast_arrays(scale.neighbours[..., None], scale.places / N_PHASES)
    return lambda: traces - ndimage.map_coordinates(traces, points).mean(axis=0)


CHENS_FINDINGS = {
    "K-SVD": "The lowest",
    "SGK": "A little above K-SVD",
    "DDTF": "Higher, at curved events",
    "seislet": "Very high",
}
STACKS = {
    "the conventional stack": {"weights": "equal"},
    **{
        f"the enhanced stack, {name} reference": {"weights": "correlation", "reference": name}
        for name in ("mean", "snr", "kalman")
    },
    "weights of one over the variance": {},
}

CASES = [
    Race("A seislet lifting step, 256 x 512", our_lifting, "SciPy's splines", scipy_lifting),
    Growth("`SeisletFilter`, 256 x 512", partial(denoise, SeisletFilter())),
    Growth(
        "`PatchDenoiser(DDTFDictionary())`, 256 x 512",
        partial(denoise, PatchDenoiser(DDTFDictionary(), random_state=0)),
    ),
    Growth("`WeightedStack`, 64 gathers of 30 x 500", stack),
    *(
        PaperResult(
            f"Chen (2017), fig. 8: local similarity of result and removed part, {name}",
            finding,
            partial(leakage, name),
            "Five synthetic sections, from 3 dB; our seislet is not decimated",
        )
        for name, finding in CHENS_FINDINGS.items()
    ),
    *(
        PaperResult(
            f"Sanchis (2010), ch. 3: SNR of {name}",
            "The enhanced stack is better, by eye",
            partial(stack_decibels, **parameters),
            "Five sets of synthetic gathers with uneven noise and bursts",
        )
        for name, parameters in STACKS.items()
    ),
]
