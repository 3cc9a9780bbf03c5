"""Wiener filters of the noisy data, guided by an earlier estimate: the pilot.

The data is in units of the local noise level, and in float32.
"""

import math
from collections.abc import Sequence

import numpy as np

from skseis._core.threads import batches, progress, thread_imap
from skseis._core.tiling import Tile, tiles
from skseis._core.typing import Array
from skseis._denoiser import kernels
from skseis._denoiser.clusters import cluster_correction
from skseis._denoiser.cosines import CosineBasis
from skseis._denoiser.sizes import Pass, refinement_passes, refinement_tiling
from skseis._denoiser.steering import Delays, SteeredPatches, measure_dips

_CLUSTERED_COEFFICIENTS = 96
_SAMPLES_PER_BATCH = 2**17


def refine(
    noisy: Array,
    pilot: Array,
    spectrum: Array,
    period: float,
    n_threads: int | None,
    verbose: bool,
) -> Array:
    """Improve on the `pilot`, in tiles that each learn their own clusters."""
    passes = refinement_passes(noisy.shape, period)

    def refine_tile(tile: Tile) -> tuple[Tile, Array]:
        return tile, tile.weigh(_refine(noisy[tile.slices], pilot[tile.slices], spectrum, passes))

    parts = list(tiles(noisy.shape, *refinement_tiling(noisy.shape, passes[0].patch_shape)))
    result = np.zeros_like(noisy)
    refined = thread_imap(refine_tile, parts, n_threads)
    for tile, values in progress(refined, "Refining", verbose, len(parts)):
        result[tile.slices] += values
    return result


def _refine(noisy: Array, pilot: Array, spectrum: Array, passes: Sequence[Pass]) -> Array:
    if not pilot.any():
        return pilot
    delays = Delays(noisy.shape, margin=passes[0].patch_shape[-1] // 2)
    noisy_copies = delays.spread(delays.spectra(noisy))
    for patch_shape, stride, is_clustered in passes:
        spectra = delays.spectra(pilot)
        dips = measure_dips(spectra, delays.n_times, patch_shape)
        patches = SteeredPatches(delays, dips, patch_shape, stride)
        basis = CosineBasis(patch_shape, spectrum)
        _correct(patches, basis, noisy_copies, delays.spread(spectra), is_clustered)
        pilot = pilot + patches.average()
    return pilot


def _correct(
    patches: SteeredPatches, basis: CosineBasis, noisy: Array, pilot: Array, is_clustered: bool
) -> None:
    """Put back, for every patch, what its Wiener estimate adds to the pilot."""
    per_column = len(patches.steps) * patches.n_samples * len(patches.times)
    columns = batches(len(patches.columns), math.ceil(_SAMPLES_PER_BATCH / per_column))
    parts = (
        (starts, *(basis.analyse(patches.extract(copies, starts)) for copies in (noisy, pilot)))
        for starts in map(patches.starts, columns)
    )
    if is_clustered:
        parts = list(parts)
        strength = sum(np.abs(guide).sum(axis=1) for _, _, guide in parts[::2])
        strongest = np.argsort(-strength)[:_CLUSTERED_COEFFICIENTS]
        rows = [np.empty((patches.n_patches, len(strongest)), np.float32) for _ in range(2)]
        for i in (0, 1):
            np.concatenate([part[i + 1][strongest].T for part in parts], out=rows[i])
        correction, through = cluster_correction(*rows)
    first = 0
    for starts, seen, guide in parts:
        if is_clustered:
            mine = slice(first, first := first + starts.shape[1])
            guide[strongest] = 0
            passed = through[mine]
            kernels.wiener_correction(seen, guide, passed)
            seen[strongest] = correction[mine].T
        else:
            passed = np.zeros(starts.shape[1], np.float32)
            kernels.wiener_correction(seen, guide, passed)
        weights = 1 / (1 + passed)
        seen *= weights
        patches.add(starts, basis.synthesise(seen), weights)
