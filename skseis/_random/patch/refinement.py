"""Wiener filters of the noisy data, guided by an earlier estimate: the pilot.

The data is in units of the local noise level, and in float32.
"""

import math

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH
from skseis._accel.threads import progress, thread_imap
from skseis._accel.workspace import Workspace
from skseis._random.patch import kernels
from skseis._random.patch.clusters import correct_by_clusters
from skseis._random.patch.cosines import CosineBasis
from skseis._random.patch.delays import Delays
from skseis._random.patch.faults import noise_in_band, sharpen_faults
from skseis._random.patch.recipe import Recipe
from skseis._random.patch.sizes import Pass, refinement_passes, refinement_tiling
from skseis._random.patch.steering import SteeredPatches
from skseis._signal.dips import measure_dips
from skseis._signal.robust import median
from skseis._signal.taps import smooth
from skseis._signal.tiling import Tile, tiles
from skseis._typing import Array

_CHANCE = 4.0  # how far a sample variance of noise strays, times the root of the sample size
_WEIGHT_SMOOTHING = np.full(5, 1 / 5)  # over more than a stride, so that no pattern shows
_USUAL_MISFIT = 1.3  # times the median: noise alone seldom makes a patch fit worse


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
    refiner = _Refiner(refinement_passes(noisy.shape, period, recipe), spectrum, period, recipe)
    noise = noise_in_band(spectrum, period)

    def refine_tile(tile: Tile) -> tuple[Tile, Array]:
        part, refined = noisy[tile.slices].copy(), pilot[tile.slices].copy()
        if _has_values(part) and _has_values(refined):
            refiner.run(part, refined)
            sharpen_faults(part, refined, noise, period)
        return tile, tile.weigh(refined)

    tiling = refinement_tiling(noisy.shape, refiner.passes[-1].patch_shape)
    parts, result = list(tiles(noisy.shape, *tiling)), np.zeros_like(noisy)
    refined = thread_imap(refine_tile, parts, n_threads)
    for tile, values in progress(refined, "Refining", verbose, len(parts)):
        result[tile.slices] += values
    refiner.workspace.close()
    return result


def _has_values(X: Array) -> bool:
    return bool(X.flat[X.size // 2] or X.any())


class _Refiner:
    """The passes, and all else that the tiles of one array share."""

    def __init__(self, passes: list[Pass], spectrum: Array, period: float, recipe: Recipe) -> None:
        self.passes, self.period, self.recipe = passes, period, recipe
        self.bases = [CosineBasis(sizes.patch_shape, spectrum) for sizes in passes]
        self.workspace = Workspace()

    def run(self, noisy: Array, pilot: Array) -> None:
        """Improve the `pilot` in place, by each pass in turn; favour the one with least noise."""
        delays = Delays(noisy.shape, margin=self.passes[-1].patch_shape[-1] // 2)
        noisy_copies = delays.spread(noisy)
        is_busy = None if noisy.all() else delays.unflatten(noisy_copies)[0] != 0
        confidence = np.full_like(pilot, 1e-20)
        for (patch_shape, stride, n_joint), basis in zip(self.passes, self.bases, strict=True):
            pilot_copies = delays.spread(pilot)
            dips = measure_dips(delays.unflatten(pilot_copies)[0], patch_shape, self.period)
            patches = SteeredPatches(delays, dips, patch_shape, stride, True, is_busy)
            with self.workspace.lent((2, len(patches.starts), basis.size, WIDTH)) as coefficients:
                copies = noisy_copies, pilot_copies
                correction, weight = self._correct(patches, basis, n_joint, *copies, coefficients)
            weight = smooth(weight, [_WEIGHT_SMOOTHING] * weight.ndim)
            # Weights per patch become weights per sample, raised for larger patches by `lean`.
            scale = math.prod(stride) * math.prod(patch_shape) ** self.recipe.lean
            rows = (a.reshape(-1, a.shape[-1]) for a in (correction, weight, confidence, pilot))
            _weigh_in(*rows, scale)

    def _correct(
        self,
        patches: SteeredPatches,
        basis: CosineBasis,
        n_joint: int,
        noisy: Array,
        pilot: Array,
        coefficients: Array,
    ) -> tuple[Array, Array]:
        """Return what the patches' Wiener estimates add to the `pilot`, and with what weight.

        The `n_joint` strongest cosine coefficients are filtered by clusters, and the others singly.
        The copies of the `pilot` are overwritten, as is the room for both sets of `coefficients`.
        """
        count, where = patches.n_patches, (patches.starts, basis.patch_shape)
        seen, guides = coefficients
        misfits, passed, weights = np.empty((3, len(seen) * WIDTH), np.float32)
        strengths, scratch = np.zeros((basis.size, WIDTH), np.float32), basis.scratch()
        kernels.analyse(
            noisy, pilot, *where, basis.forward, seen, guides, misfits, strengths, scratch
        )

        missed = _missed_power(seen, guides, misfits[:count])
        strongest = np.argsort(-strengths.sum(axis=1))[:n_joint]
        missed[strongest] = -1
        passed[:count] = correct_by_clusters(seen, guides, strongest, count, self.recipe)
        passed[count:] = np.inf  # so that the repeats in the last group have no weight

        total = pilot
        kernels.put_back_corrections(
            seen, guides, missed, passed, *where, basis.backward, total, weights, scratch
        )
        return patches.average(total, weights)


@jit
def _weigh_in(
    correction: Array, weight: Array, confidence: Array, estimate: Array, scale: float
) -> None:
    """Move the `estimate` by its share of a `correction`, and add to the `confidence`."""
    for row in range(len(estimate)):
        for i in range(estimate.shape[1]):
            new = np.float32(scale) * weight[row, i]
            confidence[row, i] += new
            estimate[row, i] += correction[row, i] * new / confidence[row, i]


def _missed_power(seen: Array, guides: Array, misfits: Array) -> Array:
    """Return the usual power of each coefficient that neither the pilot nor the noise explains.

    It is that of weak, dense signal, such as the roughness of a clean cube, which no sparse code
    keeps. Patches that the pilot fits unusually badly, as at a first arrival, count for little.
    """
    sums = np.zeros(seen.shape[1:], np.float32)
    count = kernels.add_excess_powers(seen, guides, misfits, _USUAL_MISFIT * median(misfits), sums)
    excess = sums.sum(axis=1) / count - (1 + _CHANCE / count**0.5)
    return kernels.PILOT_SHORTFALL * np.maximum(excess, 0)
