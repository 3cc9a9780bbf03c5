"""Projecting sections onto eigensections, with their dead traces left out."""

import numpy as np
from scipy.linalg import pinvh

from skseis._core.threads import batches, thread_map
from skseis._core.typing import Array

_SAMPLES_PER_TASK = 2**20
_FEWEST_ROWS_PER_TASK = 64  # each task reads all the eigensections


def project(sections: Array, basis: Array, n_threads: int | None) -> Array:
    """Return the projection (eq. 2.16) of each section, fitted to its live traces.

    Both arrays have the axes (sections, traces, samples); `basis` is orthonormal.
    """
    result = np.zeros_like(sections)
    if not len(basis):
        return result
    vectors = basis.reshape(len(basis), -1).astype(sections.dtype, copy=False)

    def project_batch(batch: slice) -> None:
        part = sections[batch]
        coordinates = part.reshape(len(part), -1) @ vectors.T
        dead = dead_traces(part)
        for index in np.flatnonzero(dead.any(axis=1)):
            unseen = basis[:, dead[index]].reshape(len(basis), -1).astype(float)
            gram = np.eye(len(basis)) - unseen @ unseen.T
            coordinates[index] = pinvh(gram, atol=1e-5) @ coordinates[index]
        np.matmul(coordinates, vectors, out=result[batch].reshape(len(part), -1))

    size = max(_FEWEST_ROWS_PER_TASK, _SAMPLES_PER_TASK // vectors.shape[1])
    thread_map(project_batch, batches(len(sections), size), n_threads)
    return result


def dead_traces(sections: Array) -> Array:
    """Mark the dead traces of sections that are not wholly dead."""
    live = sections[..., sections.shape[-1] // 2] != 0  # spares most traces a full read
    live[~live] = sections[~live].any(axis=-1)
    return ~live & live.any(axis=1, keepdims=True)


def fill_with_mean(sections: Array, holes: Array) -> Array:
    """Return a copy in which each of the `holes` holds the mean of the live traces at its place."""
    n_live = np.maximum(sections.any(axis=-1).sum(axis=0), 1)
    mean = sections.sum(axis=0, dtype=float) / n_live[:, None]
    filled = sections.copy()
    filled[holes] = mean[np.nonzero(holes)[1]]
    return filled
