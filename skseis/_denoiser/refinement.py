"""Wiener filters of the noisy data, guided by an earlier estimate: the pilot.

The data is in units of the local noise level, and in float32.
"""

import math
from collections.abc import Sequence

import numpy as np

from skseis._core.threads import progress, thread_imap
from skseis._core.tiling import Tile, tiles
from skseis._core.typing import Array
from skseis._denoiser import kernels
from skseis._denoiser.clusters import cluster_correction
from skseis._denoiser.cosines import CosineBasis
from skseis._denoiser.faults import sharpen_faults
from skseis._denoiser.recipe import Recipe
from skseis._denoiser.sizes import Pass, refinement_passes, refinement_tiling
from skseis._denoiser.steering import Delays, SteeredPatches
from skseis._signal.dips import measure_dips
from skseis._signal.taps import correlate

_CHANCE = 4.0  # how far a sample variance of noise strays, times the root of the sample size
_WEIGHT_SMOOTHING = np.full(5, 1 / 5)  # over more than a stride, so that no pattern shows
_USUAL_MISFIT = 1.3  # times the median: noise alone seldom makes a patch fit worse
_SAMPLES_PER_BATCH = 2**17


def refine(
    noisy: Array,
    pilot: Array,
    spectrum: Array,
    period: float,
    recipe: Recipe,
    n_threads: int | None,
    verbose: bool,
) -> Array:
    """Improve on the `pilot`, in tiles that each learn their own clusters."""
    passes = refinement_passes(noisy.shape, period, recipe)

    def refine_tile(tile: Tile) -> tuple[Tile, Array]:
        refined = _refine(noisy[tile.slices], pilot[tile.slices], spectrum, period, passes, recipe)
        return tile, tile.weigh(refined)

    parts = list(tiles(noisy.shape, *refinement_tiling(noisy.shape, passes[-1].patch_shape)))
    result = np.zeros_like(noisy)
    refined = thread_imap(refine_tile, parts, n_threads)
    for tile, values in progress(refined, "Refining", verbose, len(parts)):
        result[tile.slices] += values
    return result


def _refine(
    noisy: Array,
    pilot: Array,
    spectrum: Array,
    period: float,
    passes: Sequence[Pass],
    recipe: Recipe,
) -> Array:
    """Run the passes, each guided by the last; favour locally the one that leaves least noise."""
    if not pilot.any():
        return pilot
    delays = Delays(noisy.shape, margin=passes[-1].patch_shape[-1] // 2)
    noisy_copies = delays.spread(delays.spectra(noisy))
    confidence = np.full_like(pilot, 1e-20)
    for patch_shape, stride, n_joint in passes:
        spectra = delays.spectra(pilot)
        dips = measure_dips(spectra, delays.n_times, patch_shape, period)
        patches = SteeredPatches(delays, dips, patch_shape, stride, recipe.is_staggered)
        basis = CosineBasis(patch_shape, spectrum)
        _correct(patches, basis, n_joint, noisy_copies, delays.spread(spectra), recipe)
        correction, weight = patches.average()
        # Weights per patch become weights per sample, with a lean toward the larger patches.
        for axis in range(weight.ndim):
            weight = correlate(weight, _WEIGHT_SMOOTHING, axis, "symmetric")
        weight *= math.prod(stride) * math.prod(patch_shape) ** recipe.lean
        confidence += weight
        pilot = pilot + correction * (weight / confidence)
    return sharpen_faults(noisy, pilot, spectrum, period)


def _correct(
    patches: SteeredPatches,
    basis: CosineBasis,
    n_joint: int,
    noisy: Array,
    pilot: Array,
    recipe: Recipe,
) -> None:
    """Put back, for every patch, what its Wiener estimate adds to the pilot.

    The `n_joint` strongest cosine coefficients are filtered by clusters, and the others singly.
    """
    starts = patches.starts_in_batches(_SAMPLES_PER_BATCH)
    seen, guides = _analyse(patches, basis, starts, noisy, pilot)
    strength = np.sum([np.abs(guide).sum(axis=1) for guide in guides[::2]], axis=0)
    strongest = np.argsort(-strength)[:n_joint]
    joint, passed = cluster_correction(
        _as_rows(seen, strongest), _as_rows(guides, strongest), recipe
    )

    missed = _missed_power(seen, guides)
    missed[strongest] = 0

    mine = slice(0, 0)
    for batch, coefficients, guide in zip(starts, seen, guides, strict=True):
        mine = slice(mine.stop, mine.stop + batch.shape[1])
        guide[strongest] = 0
        kernels.wiener_correction(coefficients, guide, missed, passed[mine])
        coefficients[strongest] = joint[mine].T
        weights = 1 / (1 + passed[mine]) ** 2
        coefficients *= weights
        patches.add(batch, basis.synthesise(coefficients), weights)


def _analyse(
    patches: SteeredPatches, basis: CosineBasis, starts: list[Array], *arrays: Array
) -> list[list[Array]]:
    """Return for each array the coefficients of each batch, of shape (patch_size, n_patches)."""
    ends = np.cumsum([batch.size * patches.n_samples for batch in starts])
    # One large block is mapped in huge pages; many small ones would cost more than the transform.
    store = np.empty((len(arrays), ends[-1]), np.float32)
    return [
        [
            basis.analyse(patches.extract(copies, batch), out)
            for batch, out in zip(starts, np.split(row, ends[:-1]), strict=True)
        ]
        for copies, row in zip(arrays, store, strict=True)
    ]


def _missed_power(seen: list[Array], guides: list[Array]) -> Array:
    """Return the usual power of each coefficient that neither the pilot nor the noise explains.

    It is that of weak, dense signal, such as the roughness of a clean cube, which no sparse code
    keeps. Patches that the pilot fits unusually badly, as at a first arrival, count for little.
    """
    pairs = list(zip(seen, guides, strict=True))
    misfits = [kernels.squared_distances(noisy, guide) + 1e-9 for noisy, guide in pairs]
    usual = _USUAL_MISFIT * np.median(np.concatenate(misfits))
    weights = [np.square(np.minimum(usual / misfit, 1)) for misfit in misfits]
    sums = [kernels.excess_powers(*pair, w) for pair, w in zip(pairs, weights, strict=True)]
    count = float(np.concatenate(weights).sum())
    excess = np.sum(sums, axis=0) / count - (1 + _CHANCE / count**0.5)
    return kernels.PILOT_SHORTFALL * np.maximum(excess, 0)


def _as_rows(coefficients: list[Array], chosen: Array) -> Array:
    """Return the `chosen` coefficients of all batches, with one patch to a row."""
    rows = np.empty((sum(batch.shape[1] for batch in coefficients), len(chosen)), np.float32)
    return np.concatenate([batch[chosen].T for batch in coefficients], out=rows)
