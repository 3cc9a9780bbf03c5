"""``skseis compile``: fill the cache of kernels, by running every method on small records."""

import os
import sys
import time
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba.extending import is_jitted

import skseis
from skseis import datasets, metrics
from skseis._accel.processes import process_imap
from skseis._accel.threads import count_threads, progress
from skseis._cli.messages import say_table
from skseis._typing import Array

_DT = 0.004
_OFFSETS = 25.0 * np.arange(1, 49)


def run(options: Namespace) -> None:
    """Compile on all cores, then once more here, since two processes may overwrite one entry."""
    start, numbers = time.perf_counter(), range(len(_JOBS))
    if (n_workers := min(count_threads(None), len(_JOBS))) > 1:
        done = process_imap(_run_job, numbers, n_workers, 1)
        list(progress(done, "Compiling", sys.stderr.isatty(), len(_JOBS)))
    for number in numbers:
        _run_job(number)
    folders = [kernel.stats.cache_path for kernel in kernels() if kernel.signatures]
    if None in folders:
        raise OSError("No folder can hold the cache: set NUMBA_CACHE_DIR to one that is writable.")
    home = os.path.commonpath(folders)
    seconds = f"{time.perf_counter() - start:.0f} s"
    say_table([("Kernels", str(len(folders))), ("Cache", home), ("Time", seconds)])


def kernels() -> set[Any]:
    """Return the kernels of all the modules that have been loaded."""
    modules = [module for name, module in sys.modules.items() if name.startswith("skseis.")]
    return {value for module in modules for value in vars(module).values() if is_jitted(value)}


def _run_job(number: int) -> None:
    with warnings.catch_warnings(action="ignore"):
        for dtype in np.float32, np.float64:
            _JOBS[number](partial(_untidy, dtype))


def _untidy(dtype: type, *shape: int) -> Array:
    """Return a record with every defect that needs a kernel of its own."""
    make = datasets.make_cube if len(shape) == 3 else datasets.make_section
    X: Array = datasets.add_noise(make(shape, random_state=0), 12, random_state=0).astype(dtype)
    X[..., 3, :] = np.roll(X[..., 3, :], 2, axis=-1)
    X[..., 5, :] *= 3
    X[..., 9, 40:44] += 30 * X.std()
    X[..., :12, :24] *= 1e-6
    X[..., :12, :12] = X[..., 7, :] = 0
    X[..., 0, -12:] = -999.25
    return X


def _filters(*estimators: Any, cubes: bool = True) -> Callable[[Any], Any]:
    shapes = [(48, 256), (12, 16, 96)][: 1 + cubes]
    return lambda make: [
        each.fit_transform(make(*shape)) for each in estimators for shape in shapes
    ]


def _coherent_noise(make: Any) -> None:
    shot = make(48, 256)
    shot[0, -12:] = 0
    for add in datasets.add_swell, datasets.add_hum, datasets.add_interference:
        noisy = add(shot, dt=_DT, random_state=0)
        for kind in (
            skseis.AdaptiveNoiseCanceller,
            skseis.TimeFrequencyMedianFilter,
            skseis.HumFilter,
        ):
            kind(_DT).fit_transform(noisy)
    rolling = datasets.add_ground_roll(shot, dt=_DT, offsets=_OFFSETS, random_state=0)
    skseis.GroundRollFilter(_DT).fit_transform(rolling, offsets=_OFFSETS)
    skseis.HighPassFilter(_DT).fit_transform(shot)
    skseis.AdaptiveNoiseCanceller(_DT, selective=False, reference=shot[1:3]).fit_transform(rolling)


def _patterns(make: Any) -> None:
    skseis.MultipleFilter(_DT).fit_transform(make(48, 256), offsets=_OFFSETS)
    skseis.DipFilter(_DT, dips=(0.004, 0.016)).fit_transform(make(48, 256))
    skseis.FootprintFilter().fit_transform(make(24, 24, 64))
    metrics.local_similarity(make(48, 256), make(48, 256)[::-1])


_CODERS = skseis.SGKDictionary(), skseis.DDTFDictionary(), skseis.SparseCodeShrinkage()
_JOBS = [  # the slowest first
    _filters(skseis.AutoDenoiser(_DT)),
    _patterns,
    _coherent_noise,
    _filters(skseis.RankReductionFilter(), skseis.FXDeconvolution(), skseis.TraceInterpolator()),
    _filters(skseis.MDLBestBasis(), skseis.MDLBestBasis(per_trace=True), cubes=False),
    _filters(
        skseis.BandedICADeconvolver(), skseis.EigensectionFilter(2, solver="oja"), cubes=False
    ),
    _filters(*(skseis.PatchDenoiser(coder) for coder in _CODERS), cubes=False),
    _filters(skseis.SeisletFilter(), cubes=False),
]
