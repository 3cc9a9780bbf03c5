"""The shared kernels, each beside the library call that could replace it."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from benchmarks.cases import Race
from benchmarks.measuring import Call
from skseis._accel.eigen import eigh
from skseis._accel.jit import jit
from skseis._accel.products import multiply
from skseis._accel.threads import serial_blas
from skseis._signal.frames import Frames, frame_powers, sine_taper
from skseis._signal.taps import gaussian


def random(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def eigenvectors(is_ours: bool) -> Call:
    rows = random(500, 32, 64)
    matrices, sizes = rows @ rows.swapaxes(1, 2), np.full(500, 32)
    if is_ours:
        return lambda: eigh(matrices.copy(), sizes)
    return serial_blas()(partial(np.linalg.eigh, matrices))


@jit
def multiply_each(lefts: np.ndarray, rights: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(lefts)):
        multiply(lefts[i], rights[i], out[i], 1, rights.shape[2])


def products(is_ours: bool) -> Call:
    arrays = random(500, 24, 24), random(500, 24, 64), random(500, 24, 64)
    return (
        partial(multiply_each, *arrays) if is_ours else serial_blas()(partial(np.matmul, *arrays))
    )


def smoothing(is_ours: bool) -> Call:
    X = random(512, 512)
    if is_ours:
        return partial(gaussian, X, (2, 2), "symmetric")
    return partial(ndimage.gaussian_filter, X, 2, truncate=2.5)


def short_time_spectra(is_ours: bool) -> Call:
    X = random(512, 512)
    if is_ours:
        return partial(Frames(512, 32).analyse, X)
    frames = sliding_window_view(np.pad(X, [(0, 0), (16, 16)]), 32, axis=-1)[:, ::16]
    return lambda: fft.rfft(frames * sine_taper(32), overwrite_x=True)


def sums_over_frames(is_ours: bool) -> Call:
    spectra = Frames(512, 32).analyse(random(512, 512))
    if is_ours:
        return partial(frame_powers, spectra)
    return lambda: np.mean(spectra.real**2 + spectra.imag**2, axis=-1)


CASES = [
    Race(work, partial(job, True), peer, partial(job, False))
    for work, job, peer in [
        ("Eigenvectors of 500 matrices of 32 x 32", eigenvectors, "NumPy's `eigh`"),
        ("500 products of 24 x 24 by 24 x 64", products, "NumPy's `matmul`"),
        ("Gaussian smoothing of 512 x 512", smoothing, "SciPy's `ndimage`"),
        ("Spectra of 32 samples, over 512 x 512", short_time_spectra, "SciPy's `rfft`"),
        ("The power of each of those", sums_over_frames, "NumPy"),
    ]
]
