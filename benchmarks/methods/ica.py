"""ICA, SparseCodeShrinkage and BandedICADeconvolver."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import signal
from sklearn.decomposition import PCA, FastICA
from sklearn.exceptions import ConvergenceWarning

from benchmarks.cases import Growth, PaperResult, Race
from benchmarks.measuring import Call
from skseis import BandedICADeconvolver, PatchDenoiser, PatchExtractor, SparseCodeShrinkage
from skseis._coders.shrinkage.negentropy import nonpolynomial
from skseis._coders.shrinkage.unmixing import newton_step, orthogonalise
from skseis.datasets import add_noise, make_gather, make_section, make_sparse_traces
from skseis.metrics import snr

N_SOURCES, N_STEPS, N_TRIALS = 32, 20, 10
BY_EYE = "Shown in a figure only"


def white_mixtures() -> np.ndarray:
    rng = np.random.default_rng(0)
    rotation = orthogonalise(rng.standard_normal((N_SOURCES, N_SOURCES)))
    return (rng.laplace(scale=0.5**0.5, size=(20_000, N_SOURCES)) @ rotation).astype(np.float32)


def our_steps() -> Call:
    mixtures = white_mixtures()

    def iterate() -> None:
        rotation = np.eye(N_SOURCES)
        for _ in range(N_STEPS):
            _, rotation = newton_step(mixtures, rotation, np.zeros(N_SOURCES), nonpolynomial)

    return iterate


def fastica_steps() -> Call:
    warnings.simplefilter("ignore", ConvergenceWarning)
    start = np.eye(N_SOURCES, dtype=np.float32)
    model = FastICA(whiten=False, fun="exp", max_iter=N_STEPS, tol=0, w_init=start)
    return partial(model.fit, white_mixtures())


def fit_shrinkage(factor: int) -> Call:
    noisy = add_noise(make_gather((120, 215), random_state=0), 0, random_state=0)
    patches = np.tile(PatchExtractor(16).fit_transform(noisy), (factor, 1))
    return partial(SparseCodeShrinkage(random_state=0).fit, patches)


def deconvolve(step: str, n_traces: int, factor: int) -> Call:
    traces = make_sparse_traces((n_traces * factor, 1000), random_state=0)[0]
    noisy = add_noise(traces, 10, random_state=0)
    return partial(getattr(BandedICADeconvolver(31, random_state=0).fit(noisy), step), noisy)


def shrinkage_decibels(name: str) -> str:
    coder = PCA(26) if name == "PCA" else SparseCodeShrinkage(prior=name)
    plain = PatchDenoiser(coder, patch_shape=16, stride=1, noise=None, refine=False, random_state=0)
    figures = []
    for make in make_gather, make_section:
        cleans = [make((120, 256), random_state=seed) for seed in range(5)]
        found = [
            snr(clean, plain.fit_transform(add_noise(clean, 0, random_state=seed)))
            for seed, clean in enumerate(cleans)
        ]
        figures.append(f"{np.mean(found):.1f} ± {np.std(found):.1f}")
    return f"{' and '.join(figures)} dB"


def wavelet_correlation(kind: Any, peak_to_noise: float = np.inf, **parameters: Any) -> str:
    correlations = []
    for seed in range(N_TRIALS):
        rng = np.random.default_rng(seed)
        trace, _, wavelet = make_sparse_traces((1, 1000), wavelet=kind, random_state=rng)
        noisy = trace + np.abs(trace).max() / peak_to_noise * rng.standard_normal(trace.shape)
        found = BandedICADeconvolver(len(wavelet), random_state=0, **parameters).fit(noisy).wavelet_
        overlap = np.abs(np.correlate(found, wavelet, "full")).max()
        correlations.append(overlap / np.linalg.norm(found) / np.linalg.norm(wavelet))
    return f"{np.median(correlations):.3f}"


def noisy_berlage() -> str:
    measure = partial(wavelet_correlation, "berlage", 7)
    return (
        f"{measure(refine=False, noise_std=0)} ignoring the noise, "
        f"{measure(refine=False)} allowing for it, {measure(refine=True)} refined"
    )


def reflectivity_correlation(kind: Any, input_snr: float, density: float) -> str:
    found: dict[str, list[float]] = {"inverse": [], "sparse": []}
    for seed in range(N_TRIALS):
        traces, truth, _ = make_sparse_traces(wavelet=kind, density=density, random_state=seed)
        noisy = add_noise(traces, input_snr, random_state=N_TRIALS + seed)
        model = BandedICADeconvolver(31, random_state=0).fit(noisy)
        for name, correlations in found.items():
            spikes = model.set_params(reflectivity=name).transform(noisy).ravel()
            overlap = np.abs(signal.correlate(spikes, truth.ravel())).max()
            correlations.append(overlap / np.linalg.norm(spikes) / np.linalg.norm(truth))
    return ", ".join(f"{name} {np.mean(c):.2f} ± {np.std(c):.2f}" for name, c in found.items())


TRIALS = f"Median of {N_TRIALS} traces of 1000 samples, one in 20 a spike; a wavelet of 31 samples"

CASES = [
    Race(
        f"{N_STEPS} iterations of ICA on 20,000 x {N_SOURCES}",
        our_steps,
        "scikit-learn's FastICA",
        fastica_steps,
    ),
    Growth("`SparseCodeShrinkage.fit`, 21,000 patches of 16 x 16", fit_shrinkage),
    Growth("`BandedICADeconvolver.fit`, 64 traces of 1000", partial(deconvolve, "fit", 64)),
    Growth(
        "`BandedICADeconvolver.transform`, 1,000 traces of 1000",
        partial(deconvolve, "transform", 1000),
    ),
    *(
        PaperResult(
            f"Kaplan and Ulrych (2005), fig. 1: shrinkage beside 26 principal components, {name}",
            BY_EYE,
            partial(shrinkage_decibels, name),
            "Five gathers and five sections of our own, at 0 dB; the paper gives no noise level",
        )
        for name in ("PCA", "laplace-gauss", "nig", "kde", "mogg")
    ),
    PaperResult(
        "Kaplan (2003), fig. 4.7: correlation with a Ricker wavelet, no noise",
        BY_EYE,
        partial(wavelet_correlation, "ricker", refine=False),
        f"{TRIALS}, not 25",
    ),
    PaperResult(
        "Kaplan (2003), fig. 4.8: correlation with a Berlage wavelet, no noise",
        BY_EYE,
        partial(wavelet_correlation, "berlage", refine=False),
        f"{TRIALS}, not 35",
    ),
    PaperResult(
        "Kaplan (2003), fig. 5.1: the same with a peak 7 times the noise",
        "Better when allowing for the noise, by eye",
        noisy_berlage,
        f"{TRIALS}; the noise level is estimated, not chosen",
    ),
    *(
        PaperResult(
            f"Kaplan (2003), future work: correlation with the reflectivity, {kind}, {level} dB",
            "Not tried",
            partial(reflectivity_correlation, kind, level, density),
            f"{N_TRIALS} sets of 24 traces, with a spike at {density:.0%} of the samples",
        )
        for kind, level, density in [
            ("ricker", 10, 0.05),
            ("berlage", 10, 0.05),
            ("mixed", 5, 0.05),
            ("mixed", 20, 0.2),
        ]
    ),
]
