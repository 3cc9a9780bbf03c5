"""A Wiener filter in the principal basis of each cluster of similar patches."""

import numpy as np

from skseis._core.typing import Array
from skseis._denoiser import kernels
from skseis._denoiser.recipe import Recipe

_MOST_CLUSTERS = 36
_FEWEST_MEMBERS = 100  # about twice the size of the covariance that they estimate
_PATCHES_TO_CLUSTER = 1500


def cluster_correction(noisy: Array, pilot: Array, recipe: Recipe) -> tuple[Array, Array]:
    """Return the Wiener estimate less the `pilot`, and the noise energy that each patch passes.

    Both arrays hold one patch to a row, as cosine coefficients with unit noise, strongest first.
    """
    n_clusters = min(_MOST_CLUSTERS, 1 + len(pilot) // _FEWEST_MEMBERS)
    labels = _cluster(np.abs(pilot[:, : recipe.n_features]), n_clusters, recipe)
    shares = np.array(recipe.power_shares, np.float32)
    order = np.argsort(labels, kind="stable")
    noisy, pilot = noisy[order], pilot[order]
    correction, passed = np.empty_like(noisy), np.empty(len(noisy), np.float32)
    edges = np.unique([0, *np.cumsum(np.bincount(labels))])
    for members in map(slice, edges, edges[1:]):
        guide, rows = pilot[members], order[members]
        variances, basis = _principal_basis(guide.T @ guide / len(guide), recipe)
        seen, expected = noisy[members] @ basis, guide @ basis
        passed[rows] = kernels.cluster_wiener(seen, expected, variances, shares)
        correction[rows] = seen @ basis.T
    return correction, passed


def _principal_basis(covariance: Array, recipe: Recipe) -> tuple[Array, Array]:
    """Return the variances and the vectors of a basis in which only the strongest are rotated."""
    variances, basis = covariance.diagonal().copy(), np.eye(len(covariance), dtype=np.float32)
    strongest = np.argsort(-variances)[: recipe.n_rotated]
    strongest = strongest[variances[strongest] >= recipe.faintest_rotated]
    among = strongest[:, None], strongest
    variances[strongest], basis[among] = np.linalg.eigh(covariance[among])
    return variances, basis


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
