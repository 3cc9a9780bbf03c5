"""Sorting patches into clusters by their spectra. Patches come in groups, as in `kernels`."""

from functools import lru_cache

import numpy as np

from skseis._accel.jit import inner_jit, jit
from skseis._accel.lanes import (
    WIDTH,
    aligned_empty,
    larger,
    load,
    magnitude,
    root,
    store,
    where_less,
    whole_lanes,
    zeros,
)
from skseis._accel.products import multiply
from skseis._random.patch.recipe import Recipe
from skseis._typing import Array

_PATCHES_TO_CLUSTER = 1500
_GROUPS_PER_PRODUCT = 2


def label_patches(
    groups: Array, rows: Array, n_patches: int, n_clusters: int, recipe: Recipe
) -> Array:
    """Label the patches by a few rounds of K-means on these `rows`, which need not converge."""
    rows, chosen = rows[: recipe.n_features], _chosen(n_patches)
    n_some = whole_lanes(len(chosen)) // WIDTH
    features = aligned_empty((len(groups) + n_some, len(rows), WIDTH))
    labels = np.empty(len(groups) * WIDTH, np.uint8)
    _find_features(groups, rows, recipe.levelling, features)
    _k_means(
        features[: len(groups)], chosen, n_clusters, recipe.n_rounds, features[-n_some:], labels
    )
    return labels[:n_patches]


@lru_cache(maxsize=8)
def _chosen(n_patches: int) -> Array:
    return np.random.default_rng(0).permutation(n_patches)[:_PATCHES_TO_CLUSTER]


@jit
def _find_features(groups: Array, rows: Array, levelling: float, features: Array) -> None:
    """Take the roots of the magnitudes, over their energy to the power `levelling`."""
    scales = np.empty(WIDTH, np.float32)
    for group in range(len(groups)):
        energy, first = zeros(groups), group * len(rows) * WIDTH
        for rank in range(len(rows)):
            sizes = magnitude(load(groups, (group * groups.shape[1] + rows[rank]) * WIDTH))
            store(features, first + rank * WIDTH, root(sizes))
            energy = energy + sizes
        store(scales, 0, energy + 1e-18)
        for lane in range(WIDTH):
            scales[lane] **= np.float32(-levelling)
        for at in range(first, first + len(rows) * WIDTH, WIDTH):
            store(features, at, load(features, at) * load(scales, 0))


@jit
def _k_means(
    features: Array, chosen: Array, n_clusters: int, n_rounds: int, some: Array, labels: Array
) -> None:
    """Find the centres of the `chosen` patches, which are copied to `some`, and then label all."""
    n_features = features.shape[1]
    points = np.empty((len(chosen), n_features), np.float32)
    for place in range(len(some) * WIDTH):
        point = np.uint64(min(place, len(chosen) - 1))
        group, lane = np.uint64(chosen[point] // WIDTH), np.uint64(chosen[point] % WIDTH)
        for row in range(n_features):
            points[point, row] = features[group, row, lane]
            some[np.uint64(place // WIDTH), row, np.uint64(place % WIDTH)] = points[point, row]
    centres, counts = (
        np.empty((n_clusters, n_features), np.float32),
        np.empty(n_clusters, np.float32),
    )
    for cluster in range(n_clusters):
        labels[cluster] = cluster
    for turn in range(n_rounds + 1):
        centres[:], counts[:] = 0, 0
        for member in range(len(chosen) if turn else n_clusters):
            label = labels[member]
            counts[label] += 1
            for row in range(n_features):
                centres[label, row] += points[member, row]
        for cluster in range(n_clusters):
            for row in range(n_features):
                centres[cluster, row] /= max(counts[cluster], np.float32(1))
        _label_groups(some if turn < n_rounds else features, centres, labels)


@inner_jit
def _label_groups(groups: Array, centres: Array, labels: Array) -> None:
    """Label each patch with the nearest centre: their product most exceeds half its energy."""
    costs, found = np.zeros(len(centres), np.float32), np.empty(WIDTH, np.float32)
    for centre in range(len(centres)):
        for row in range(centres.shape[1]):
            costs[centre] += centres[centre, row] * centres[centre, row] / np.float32(2)
    scores = np.empty(len(centres) * _GROUPS_PER_PRODUCT * WIDTH, np.float32)
    for first in range(0, len(groups), _GROUPS_PER_PRODUCT):
        count = min(_GROUPS_PER_PRODUCT, len(groups) - first)
        multiply(centres, groups[first:], scores, count, WIDTH)
        for group in range(count):
            label, best = zeros(scores), load(scores, group * WIDTH) - costs[0]
            for centre in range(1, len(centres)):
                score = load(scores, (centre * count + group) * WIDTH) - costs[centre]
                label = where_less(best, score, zeros(scores) + centre, label)
                best = larger(best, score)
            store(found, 0, label)
            for lane in range(WIDTH):
                labels[np.uint64((first + group) * WIDTH + lane)] = np.int32(found[lane])
