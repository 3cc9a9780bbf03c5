"""Sums over the frequencies of each frame, of short-time spectra in complex64."""

import numpy as np

from skseis._accel.jit import inner_jit, jit
from skseis._accel.lanes import WIDTH, load, total, zeros
from skseis._typing import Array


def real_rows(spectra: Array) -> Array:
    """Return one frame to a row, with its real and imaginary parts in turn: a view if it can be."""
    return (
        np.ascontiguousarray(spectra, np.complex64).reshape(-1, spectra.shape[-1]).view(np.float32)
    )


def frame_products(first: Array, second: Array) -> Array:
    """Return the real part of the sum of ``first * second.conj()`` in each frame, in float32."""
    products = np.empty(first.shape[:-1], np.float32)
    _products(real_rows(first), real_rows(second), products.reshape(-1))
    return products


def frame_powers(spectra: Array) -> Array:
    """Return the mean power of each frame, in float64."""
    return frame_products(spectra, spectra) / np.float64(spectra.shape[-1])


def frame_misfits(spectra: Array, predicted: Array, most_gain: float) -> Array:
    """Return the mean power that the prediction misses, if it may be scaled up by so much."""
    misfits = np.empty(spectra.shape[:-1])
    _misfits(real_rows(spectra), real_rows(predicted), most_gain, misfits.reshape(-1))
    return misfits


@jit
def _products(first: Array, second: Array, products: Array) -> None:
    for row in range(len(first)):
        products[row] = product(first, second, row)


@jit
def _misfits(spectra: Array, predicted: Array, most_gain: float, misfits: Array) -> None:
    for row in range(len(spectra)):
        energy = product(predicted, predicted, row)
        gain = min(max(product(spectra, predicted, row) / energy, 1), most_gain) if energy else 1
        misfits[row] = squared_distance(spectra, predicted, row, gain) * 2 / spectra.shape[1]


@inner_jit
def product(first: Array, second: Array, row: int) -> float:
    """Return ``first[row] @ second[row]``."""
    length, sums, rest = first.shape[1], zeros(first), np.float32(0)
    for at in range(row * length, (row + 1) * length - WIDTH + 1, WIDTH):
        sums = sums + load(first, at) * load(second, at)
    for i in range(length % WIDTH):
        rest += first[row, np.uint64(length - 1 - i)] * second[row, np.uint64(length - 1 - i)]
    return total(sums) + rest


@inner_jit
def squared_distance(first: Array, second: Array, row: int, gain: float) -> float:
    """Return the energy of ``first[row] - gain * second[row]``."""
    length, sums, rest = first.shape[1], zeros(first), np.float32(0)
    for at in range(row * length, (row + 1) * length - WIDTH + 1, WIDTH):
        difference = load(first, at) - gain * load(second, at)
        sums = sums + difference * difference
    for i in range(length % WIDTH):
        last = np.uint64(length - 1 - i)
        rest += (first[row, last] - np.float32(gain) * second[row, last]) ** 2
    return total(sums) + rest
