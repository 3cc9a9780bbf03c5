"""A Wiener filter in the principal basis of each cluster of similar patches."""

import numpy as np

from skseis._core.jit import jit
from skseis._core.typing import Array
from skseis._denoiser.recipe import Recipe

_MOST_CLUSTERS = 44
_FEWEST_MEMBERS = 100  # about twice the size of the covariance that they estimate
_PATCHES_TO_CLUSTER = 1500
_CHANCE = 3.0  # how far a sample variance of noise strays, times the root of the sample size


def cluster_correction(noisy: Array, pilot: Array, recipe: Recipe) -> tuple[Array, Array]:
    """Return the Wiener estimate less the `pilot`, and the noise energy that each patch passes.

    Both arrays hold one patch to a row, as cosine coefficients with unit noise, strongest first.
    """
    n_clusters = min(_MOST_CLUSTERS, 1 + len(pilot) // _FEWEST_MEMBERS)
    labels = _cluster(np.abs(pilot[:, : recipe.n_features]), n_clusters, recipe)
    order = np.argsort(labels, kind="stable")
    edges = np.unique([0, *np.cumsum(np.bincount(labels))])
    noisy, pilot = noisy.take(order, axis=0), pilot.take(order, axis=0)
    variances, bases = _principal_bases(_covariances(pilot, edges), recipe)
    shares = np.array(recipe.power_shares, np.float32)
    passed = _filter_clusters(noisy, pilot, edges, bases, variances, shares)
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return noisy.take(places, axis=0), passed[places]


def _principal_bases(covariances: Array, recipe: Recipe) -> tuple[Array, Array]:
    """Return the variances and the vectors of bases in which only the strongest are rotated."""
    variances = covariances.diagonal(axis1=1, axis2=2).copy()
    bases = np.tile(np.eye(variances.shape[1], dtype=np.float32), (len(variances), 1, 1))
    counts = np.sum(variances >= recipe.faintest_rotated, axis=1).clip(max=recipe.n_rotated)
    for cluster, (ranking, count) in enumerate(zip(np.argsort(-variances), counts, strict=True)):
        strongest = ranking[:count]
        among = cluster, strongest[:, None], strongest
        variances[cluster, strongest], bases[among] = np.linalg.eigh(covariances[among])
    return variances, bases


@jit
def _covariances(rows: Array, edges: Array) -> Array:
    """Return the mean outer product of the rows between each two `edges`."""
    covariances = np.empty((len(edges) - 1, rows.shape[1], rows.shape[1]), np.float32)
    for cluster in range(len(covariances)):
        members = rows[edges[cluster] : edges[cluster + 1]]
        flat = np.dot(members.T, members, covariances[cluster]).ravel()
        for i in range(len(flat)):
            flat[i] /= np.float32(len(members))
    return covariances


@jit
def _filter_clusters(
    noisy: Array, pilot: Array, edges: Array, bases: Array, variances: Array, shares: Array
) -> Array:
    """Turn the rows of `noisy` into their Wiener estimates less the `pilot`, cluster by cluster.

    `shares` are the recipe's `power_shares`. Return the noise energy that each row passes.
    """
    from_patch, from_cluster, from_data = shares[0], shares[1], shares[2]
    size, passed = noisy.shape[1], np.empty(len(noisy), np.float32)
    for cluster in range(len(bases)):
        first, stop = edges[cluster], edges[cluster + 1]
        seen, guide = (
            np.dot(noisy[first:stop], bases[cluster]),
            np.dot(pilot[first:stop], bases[cluster]),
        )
        shared, noise = np.zeros(size, np.float32), 1 + _CHANCE / len(seen) ** 0.5
        for member in range(len(seen)):
            for i in range(size):
                shared[i] += seen[member, i] ** 2
        for i in range(size):
            excess = max(shared[i] / len(seen) - noise, 0)
            shared[i] = from_cluster * max(variances[cluster, i], 0) + from_data * excess
        for member in range(len(seen)):
            total = np.float32(0)
            for i in range(size):
                power = from_patch * guide[member, i] ** 2 + shared[i]
                gain = power / (power + np.float32(1))
                seen[member, i] = gain * seen[member, i] - guide[member, i]
                total += gain * gain
            passed[first + member] = total
        np.dot(seen, bases[cluster].T, noisy[first:stop])
    return passed


def _cluster(spectra: Array, n_clusters: int, recipe: Recipe) -> Array:
    """Label the rows by a few rounds of K-means, which here need not converge."""
    features = spectra**recipe.compression
    features /= (np.einsum("ij,ij->i", features, features)[:, None] + 1e-18) ** recipe.levelling
    some = features[np.random.default_rng(0).permutation(len(features))[:_PATCHES_TO_CLUSTER]]
    centres = some[:n_clusters]

    def nearest(points: Array) -> Array:
        scores = points @ centres.T
        scores -= np.square(centres).sum(axis=1) / 2
        return scores.argmax(axis=1)

    for _ in range(recipe.n_rounds):
        membership = np.eye(n_clusters, dtype=np.float32)[nearest(some)]
        centres = membership.T @ some / np.maximum(membership.sum(axis=0), 1)[:, None]
    return nearest(features).astype(np.uint8)  # which sorts in linear time
