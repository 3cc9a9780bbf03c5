"""Sorting patches into clusters by their spectra. Patches come in groups, as in `kernels`."""

import numpy as np

from skseis._accel.jit import jit
from skseis._accel.lanes import WIDTH, larger, load, store, where_less, zeros
from skseis._accel.products import as_panels, multiply
from skseis._random.patch.recipe import Recipe
from skseis._typing import Array

_PATCHES_TO_CLUSTER = 1500


def label_patches(coefficients: Array, n_patches: int, n_clusters: int, recipe: Recipe) -> Array:
    """Label the patches by a few rounds of K-means, which here need not converge."""
    features = np.abs(coefficients[:, : recipe.n_features]) ** recipe.compression
    energies = np.einsum("gfl,gfl->gl", features, features)
    features *= (energies[:, None] + 1e-18) ** -recipe.levelling
    chosen = np.random.default_rng(0).permutation(n_patches)[:_PATCHES_TO_CLUSTER]
    rows = features[chosen // WIDTH, :, chosen % WIDTH]
    some, centres = as_panels(rows), rows[:n_clusters]
    for _ in range(recipe.n_rounds):
        centres = cluster_means(some, _nearest(some, centres)[: len(chosen)], n_clusters)
    return _nearest(features, centres)[:n_patches]


def cluster_means(groups: Array, labels: Array, n_clusters: int) -> Array:
    """Return the mean of the patches that have each label, or zeros where none has."""
    sums = np.zeros((n_clusters, groups.shape[1]), np.float32)
    _add_by_label(groups, labels, sums)
    sums /= np.maximum(np.bincount(labels, minlength=n_clusters), 1)[:, None]
    return sums


def _nearest(groups: Array, centres: Array) -> Array:
    labels = np.empty(len(groups) * WIDTH, np.float32)
    scores = np.empty((len(centres), WIDTH), np.float32)
    _label_groups(groups, centres, np.square(centres).sum(axis=1) / 2, scores, labels)
    return labels.astype(np.uint8)  # which sorts in linear time


@jit
def _label_groups(
    groups: Array, centres: Array, costs: Array, scores: Array, labels: Array
) -> None:
    """Label each patch with the centre whose product with it most exceeds its cost."""
    for group in range(len(groups)):
        multiply(centres, groups[group], scores, 1, WIDTH)
        label, best = zeros(labels), load(scores, 0) - costs[0]
        for centre in range(1, len(centres)):
            score = load(scores, centre * WIDTH) - costs[centre]
            label = where_less(best, score, zeros(labels) + centre, label)
            best = larger(best, score)
        store(labels, group * WIDTH, label)


@jit
def _add_by_label(groups: Array, labels: Array, sums: Array) -> None:
    for patch in range(len(labels)):
        group, lane = np.uint64(patch // WIDTH), np.uint64(patch % WIDTH)
        for row in range(groups.shape[1]):
            sums[labels[patch], row] += groups[group, row, lane]
