"""OMP, K-SVD and SGK (Chen, 2017)."""

from functools import partial

import numpy as np

from benchmarks.cases import Growth, PaperResult, Race
from benchmarks.measuring import Call, with_spread
from skseis import KSVDDictionary, PatchDenoiser, PatchExtractor, SGKDictionary
from skseis.coding import omp
from skseis.datasets import add_noise, make_cube, make_section
from skseis.metrics import snr


def patches(factor: int = 1) -> np.ndarray:
    """Return as many patches of 8 x 8 as the paper's 2-D example has: 255,025."""
    noisy = add_noise(make_section((512, 512), n_events=48, random_state=0), 5, random_state=0)
    return np.tile(PatchExtractor(8).fit_transform(noisy / noisy.std()), (factor, 1))


def cosines(n_atoms: int) -> np.ndarray:
    return KSVDDictionary(n_atoms, patch_shape=(8, 8), max_iter=0).fit(patches()).components_


def our_omp(n_nonzero: int, n_atoms: int, factor: int = 1) -> Call:
    return partial(omp, patches(factor), cosines(n_atoms), n_nonzero_coefs=n_nonzero)


def spams_omp(n_nonzero: int, n_atoms: int) -> Call:
    import spams

    return partial(spams.omp, patches().T, cosines(n_atoms).T, L=n_nonzero, eps=0.0)


def our_learning(learner: type) -> Call:
    model = learner(64, n_nonzero_coefs=3, dict_init=cosines(64), max_samples=None, tol=0)
    return partial(model.fit, patches())


def dictlearn_learning(algorithm: str, n_nonzero: int) -> Call:
    from dictlearn import DictionaryLearning

    model = DictionaryLearning(
        64, fit_algorithm=algorithm, n_nonzero_coefs=n_nonzero, max_iter=10, dict_init=cosines(64)
    )
    return partial(model.fit, patches())


def cube_decibels(input_snr: float) -> str:
    clean = make_cube((16, 16, 64), n_events=2, random_state=0)
    draws = [add_noise(clean, input_snr, random_state=seed) for seed in range(5)]
    plain = partial(PatchDenoiser, patch_shape=4, stride=1, noise=None, refine=False)
    models = (
        plain(kind(64, n_nonzero_coefs=3), random_state=0)
        for kind in (KSVDDictionary, SGKDictionary)
    )
    figures = (with_spread(snr(clean, model.fit_transform(X)) for X in draws) for model in models)
    return " and ".join(figures) + " dB"


TABLE_1 = {3.18: (10.60, 10.60), 0.68: (9.61, 9.32), -2.84: (2.17, 2.08), -5.33: (1.27, 1.11)}

CASES = [
    *(
        Race(
            f"OMP, {n_nonzero} of {n_atoms} atoms, 255,025 patches of 8 x 8",
            partial(our_omp, n_nonzero, n_atoms),
            "SPAMS",
            partial(spams_omp, n_nonzero, n_atoms),
        )
        for n_nonzero, n_atoms in [(3, 64), (8, 256)]
    ),
    *(
        Race(
            f"{name}, 10 iterations on those patches",
            partial(our_learning, learner),
            "dictlearn",
            partial(dictlearn_learning, *settings),
        )
        for name, learner, settings in [
            ("K-SVD", KSVDDictionary, ("aksvd", 3)),
            ("SGK", SGKDictionary, ("sgk", 1)),
        ]
    ),
    Growth("`omp`, 3 of 64 atoms, 255,025 patches", partial(our_omp, 3, 64)),
    *(
        PaperResult(
            f"Chen (2017), table 1: SNR of K-SVD and of SGK, from {input_snr} dB",
            f"{ksvd:.2f} and {sgk:.2f} dB",
            partial(cube_decibels, input_snr),
            "Our own cube of that size, with two events and a fault; five draws",
        )
        for input_snr, (ksvd, sgk) in TABLE_1.items()
    ),
]
