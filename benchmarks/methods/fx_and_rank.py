"""FXDeconvolution, RankReductionFilter and TraceInterpolator."""

import contextlib
import io
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.cases import Growth, PaperResult, Race
from benchmarks.measuring import Call, with_spread
from skseis import (
    EigensectionFilter,
    FXDeconvolution,
    PatchDenoiser,
    RankReductionFilter,
    SparseCodeShrinkage,
    TraceInterpolator,
    WindowedFilter,
)
from skseis.datasets import add_noise, make_cube, make_gather, make_section
from skseis.metrics import snr

DT = 0.004
WINDOWS = {2: (32, 64), 3: (16, 16, 64)}


def noisy(shape: tuple[int, ...]) -> np.ndarray:
    make = make_section if len(shape) == 2 else make_cube
    return add_noise(make(shape, random_state=0), 0, random_state=0)


def filtering(model, shape: tuple[int, ...], factor: int = 1) -> Call:
    return partial(model.fit_transform, noisy((factor * shape[0], *shape[1:])))


def import_pydrr():
    np.complex_, np.mat = complex, np.asmatrix  # noqa: NPY201  # pydrr predates NumPy 2
    import pydrr

    return pydrr


def quietly(function: Callable, *arguments):
    with contextlib.redirect_stdout(io.StringIO()):
        return function(*arguments)


def pydrr_filtering(shape: tuple[int, ...]) -> Call:
    x, window = np.atleast_3d(noisy(shape).T.astype(float)), (*WINDOWS[len(shape)][::-1], 1)[:3]
    return partial(quietly, import_pydrr().drr3d_win, x, 0, 124, DT, 3, 3, 0, *window)


def interpolating(factor: int) -> Call:
    X = noisy((128 * factor, 500))
    X[np.random.default_rng(0).random(len(X)) < 0.3] = 0
    return partial(TraceInterpolator().fit_transform, X)


def three_methods(make: Callable[..., np.ndarray]) -> str:
    clean = make((128, 256), random_state=0)
    draws = [add_noise(clean, 0, random_state=seed) for seed in range(3)]

    def best(models: list) -> str:
        return with_spread(max(snr(clean, m.fit_transform(X)) for m in models) for X in draws)

    coder = SparseCodeShrinkage(prior="nig", random_state=0)
    shrinkage = [PatchDenoiser(coder, refine=False, random_state=0)]
    local_svd = [
        WindowedFilter(EigensectionFilter(rank), (n_traces, 32))
        for rank in ("auto", 1, 2)
        for n_traces in (8, 16)
    ]
    fx = [FXDeconvolution(length) for length in (3, 5, 8)]
    return f"{best(shrinkage)}, {best(local_svd)} and {best(fx)} dB, from 0"


CASES = [
    *(
        Race(
            f"Damped rank reduction at rank 3, {' x '.join(map(str, shape))}",
            partial(
                filtering,
                RankReductionFilter(3, damping=3, window_shape=WINDOWS[len(shape)]),
                shape,
            ),
            "pydrr",
            partial(pydrr_filtering, shape),
        )
        for shape in [(256, 256), (32, 32, 128)]
    ),
    Race(
        "f-x deconvolution, 1000 x 1000",
        partial(filtering, FXDeconvolution(), (1000, 1000)),
        "`PatchDenoiser`",
        partial(filtering, PatchDenoiser(random_state=0), (1000, 1000)),
    ),
    Growth("`FXDeconvolution`, 256 x 1000", partial(filtering, FXDeconvolution(), (256, 1000))),
    Growth(
        "`RankReductionFilter`, 128 x 500", partial(filtering, RankReductionFilter(), (128, 500))
    ),
    Growth("`TraceInterpolator`, 128 x 500 with 30% dead", interpolating),
    *(
        PaperResult(
            f"Sanchis (2010), ch. 7: shrinkage, local SVD and f-x deconvolution, on {name}",
            "Shrinkage does well, at a higher cost; no figure in dB",
            partial(three_methods, make),
            "Three draws. Shrinkage learns from the noisy data and is untuned; the others "
            "get their best settings",
        )
        for name, make in [("a gather", make_gather), ("a section", make_section)]
    ),
]
