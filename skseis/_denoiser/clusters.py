"""A Wiener filter in the principal basis of each cluster of similar patches."""

import numpy as np

from skseis._core.typing import Array

_MOST_CLUSTERS = 30
_FEWEST_MEMBERS = 100
_FEATURES = 40
_PATCHES_TO_CLUSTER = 1500
_ROUNDS = 3
_CHANCE = 2.5  # how far a sample variance of noise strays, times the root of the sample size


def cluster_correction(noisy: Array, pilot: Array) -> tuple[Array, Array]:
    """Return the Wiener estimate less the `pilot`, and the noise energy that each patch passes.

    Both arrays hold one patch to a row, as cosine coefficients with unit noise, strongest first.
    """
    n_clusters = min(_MOST_CLUSTERS, 1 + len(pilot) // _FEWEST_MEMBERS)
    labels = _cluster(np.abs(pilot[:, :_FEATURES]), n_clusters)
    correction, passed = np.empty_like(noisy), np.empty(len(noisy), np.float32)
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        guide = pilot[members]
        variances, basis = np.linalg.eigh(guide.T @ guide / len(members))
        seen, expected = noisy[members] @ basis, guide @ basis
        # The pilot has lost its weakest parts, which the noisy patches still show on average.
        noise = 1 + _CHANCE / len(members) ** 0.5
        excess = np.einsum("ij,ij->j", seen, seen) / len(members) - noise
        power = 0.1 * expected**2 + (0.2 * np.maximum(variances, 0) + 0.7 * np.maximum(excess, 0))
        gains = power / (power + 1)
        correction[members] = (gains * seen - expected) @ basis.T
        passed[members] = np.einsum("ij,ij->i", gains, gains)
    return correction, passed


def _cluster(spectra: Array, n_clusters: int) -> Array:
    """Label the rows by a few rounds of K-means, which here need not converge."""
    # Compressed, so that the shape of a spectrum counts as well as its strength.
    features = spectra / np.sqrt(np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-9)
    some = features[np.random.default_rng(0).permutation(len(features))[:_PATCHES_TO_CLUSTER]]
    centres = some[:n_clusters]

    def nearest(points: Array) -> Array:
        return (points @ centres.T - np.square(centres).sum(axis=1) / 2).argmax(axis=1)

    for _ in range(_ROUNDS):
        membership = np.eye(n_clusters, dtype=np.float32)[nearest(some)]
        centres = membership.T @ some / np.maximum(membership.sum(axis=0), 1)[:, None]
    return nearest(features)
