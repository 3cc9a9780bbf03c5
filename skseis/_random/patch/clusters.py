"""A Wiener filter in the principal basis of each cluster of similar patches.

For the filter, each cluster is laid out as a matrix of (coefficient, member), with its strongest
coefficients first and its members padded with zeros to whole lanes. The matrices lie end to end.
"""

import numpy as np

from skseis._accel.eigen import eigh
from skseis._accel.jit import inner_jit, jit
from skseis._accel.lanes import WIDTH, aligned_empty, larger, load, store, total, whole_lanes, zeros
from skseis._accel.products import multiply
from skseis._random.patch.k_means import label_patches
from skseis._random.patch.recipe import Recipe
from skseis._typing import Array

_MOST_CLUSTERS = 44
_FEWEST_MEMBERS = 100  # about twice the size of the covariance that they estimate
_CHANCE = 3.0  # how far a sample variance of noise strays, times the root of the sample size


def correct_by_clusters(
    seen: Array, guides: Array, strongest: Array, n_patches: int, recipe: Recipe
) -> Array:
    """Turn the `strongest` rows of `seen` into their Wiener estimates less the `guides`.

    Both arrays hold groups of patches, as cosine coefficients with unit noise. Return the noise
    energy that each patch lets through in those rows.
    """
    n_clusters = min(_MOST_CLUSTERS, 1 + n_patches // _FEWEST_MEMBERS)
    labels = label_patches(guides, strongest, n_patches, n_clusters, recipe)
    sizes, members = np.zeros(n_clusters, np.int64), np.empty(n_patches, np.int64)
    variances = np.zeros((n_clusters, len(strongest)), np.float32)
    _count_members(guides, strongest, labels, sizes, members, variances)
    rows = strongest[np.argsort(-variances)]

    widths = whole_lanes(sizes)
    firsts = np.cumsum(widths) - widths
    starts, layout = len(strongest) * firsts, (rows, labels, members, firsts, sizes)
    noisy, pilot = aligned_empty((2, len(strongest) * widths.sum()))
    _to_matrices(seen, guides, *layout, noisy, pilot)
    passed = _filter_clusters(noisy, pilot, starts, sizes, variances, recipe)
    return _from_matrices(noisy, passed, *layout, seen)


@jit
def _count_members(
    groups: Array, rows: Array, labels: Array, sizes: Array, members: Array, variances: Array
) -> None:
    """Find each cluster's size and mean squares in these `rows`, and each patch's column in it."""
    for patch in range(len(labels)):
        group, lane, label = np.uint64(patch // WIDTH), np.uint64(patch % WIDTH), labels[patch]
        members[patch] = sizes[label]
        sizes[label] += 1
        for rank in range(len(rows)):
            variances[label, rank] += groups[group, np.uint64(rows[rank]), lane] ** 2
    for label in range(len(sizes)):
        for rank in range(len(rows)):
            variances[label, rank] /= max(sizes[label], 1)


@jit
def _to_matrices(
    seen: Array,
    guides: Array,
    rows: Array,
    labels: Array,
    members: Array,
    firsts: Array,
    sizes: Array,
    noisy: Array,
    pilot: Array,
) -> None:
    """Copy its cluster's `rows` of each patch to its column; the matrices begin at `firsts`."""
    n_rows = rows.shape[1]
    for label in range(len(sizes)):
        width = sizes[label] + -sizes[label] % WIDTH
        for rank in range(n_rows if width else 0):
            last = n_rows * firsts[label] + (rank + 1) * width - WIDTH
            store(noisy, last, zeros(noisy))
            store(pilot, last, zeros(pilot))
    for patch in range(len(labels)):
        group, lane, label = np.uint64(patch // WIDTH), np.uint64(patch % WIDTH), labels[patch]
        first, width = n_rows * firsts[label] + members[patch], sizes[label] + -sizes[label] % WIDTH
        for rank in range(n_rows):
            row, at = np.uint64(rows[label, rank]), np.uint64(first + rank * width)
            noisy[at], pilot[at] = seen[group, row, lane], guides[group, row, lane]


@jit
def _from_matrices(
    matrices: Array,
    passed: Array,
    rows: Array,
    labels: Array,
    members: Array,
    firsts: Array,
    sizes: Array,
    groups: Array,
) -> Array:
    """Undo `_to_matrices`, and return the entry of `passed` for each patch's column."""
    n_rows, by_patch = rows.shape[1], np.empty(len(labels), np.float32)
    for patch in range(len(labels)):
        group, lane, label = np.uint64(patch // WIDTH), np.uint64(patch % WIDTH), labels[patch]
        first, width = n_rows * firsts[label] + members[patch], sizes[label] + -sizes[label] % WIDTH
        by_patch[patch] = passed[firsts[label] + members[patch]]
        for rank in range(n_rows):
            groups[group, np.uint64(rows[label, rank]), lane] = matrices[
                np.uint64(first + rank * width)
            ]
    return by_patch


def _filter_clusters(
    noisy: Array, pilot: Array, starts: Array, sizes: Array, variances: Array, recipe: Recipe
) -> Array:
    """Turn the matrices of `noisy` into their Wiener estimates less those of the `pilot`.

    The rows in which the pilot has large `variances` are filtered in its principal basis, and the
    others as they are. Return the noise energy that each column passes.
    """
    ranks = np.sum(variances >= recipe.faintest_rotated, axis=1).clip(max=recipe.n_rotated)
    ranks[sizes == 0] = 0
    widths, side = whole_lanes(sizes), whole_lanes(ranks.max())
    covariances = np.zeros((len(sizes), side, side), np.float32)
    _covariances(pilot, starts, sizes, ranks, covariances)
    _, vectors = eigh(covariances, ranks)

    passed, shares = np.zeros(widths.sum(), np.float32), np.array(recipe.power_shares, np.float32)
    scratch = aligned_empty((2, np.max(ranks * widths)))
    n_rows = variances.shape[1]
    _filter_matrices(noisy, pilot, n_rows, starts, sizes, ranks, vectors, shares, passed, scratch)
    return passed


@jit
def _covariances(matrices: Array, starts: Array, sizes: Array, ranks: Array, out: Array) -> None:
    """Find the mean products among the first `ranks` rows of each matrix."""
    for cluster in range(len(sizes)):
        start, size = starts[cluster], sizes[cluster]
        width = size + -size % WIDTH
        for i in range(ranks[cluster]):
            for j in range(i + 1):
                sums = zeros(matrices)
                for at in range(start, start + width, WIDTH):
                    sums = sums + load(matrices, at + i * width) * load(matrices, at + j * width)
                out[cluster, i, j] = out[cluster, j, i] = total(sums) / size


@jit
def _filter_matrices(
    noisy: Array,
    pilot: Array,
    n_rows: int,
    starts: Array,
    sizes: Array,
    ranks: Array,
    vectors: Array,
    shares: Array,
    passed: Array,
    scratch: Array,
) -> None:
    """Filter the first `ranks` rows of each matrix along its `vectors`, and then the others."""
    seen, guide = scratch[0], scratch[1]
    for cluster in range(len(sizes)):
        start, size, rank = starts[cluster], sizes[cluster], ranks[cluster]
        width, basis = size + -size % WIDTH, vectors[cluster, :rank, :rank]
        own, rest = passed[start // n_rows :], start + rank * width
        multiply(basis, noisy[start:], seen, 1, width)
        multiply(basis, pilot[start:], guide, 1, width)
        _filter_rows(seen, guide, size, rank, shares, own)
        multiply(basis.T, seen, noisy[start:], 1, width)
        _filter_rows(noisy[rest:], pilot[rest:], size, n_rows - rank, shares, own)


@inner_jit
def _filter_rows(
    seen: Array, guide: Array, size: int, n_rows: int, shares: Array, passed: Array
) -> None:
    """Filter so many rows of a cluster of `size` members.

    `shares` are the recipe's `power_shares`. The noise energy that gets through adds to `passed`.
    """
    from_patch, from_data = shares[0], shares[1]
    width = size + -size % WIDTH
    for row in range(n_rows if size else 0):
        energy = zeros(seen)
        for at in range(row * width, (row + 1) * width, WIDTH):
            energy = energy + load(seen, at) * load(seen, at)
        excess = max(total(energy) / size - 1 - _CHANCE / np.sqrt(size), 0.0)
        shared = from_data * excess
        for member in range(0, width, WIDTH):
            at = row * width + member
            known = load(guide, at)
            # What stands above the noise in the pilot counts in full, or a rare event would fade.
            power = larger(from_patch * known * known, known * known - 1) + shared
            gain = power / (power + 1)
            store(seen, at, gain * load(seen, at) - known)
            store(passed, member, load(passed, member) + gain * gain)
