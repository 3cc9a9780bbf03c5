"""Projecting sections onto eigensections, with their dead traces left out."""

from contextlib import suppress

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, pinvh

from skseis._accel.threads import batches, thread_map
from skseis._typing import Array

_SAMPLES_PER_TASK = 2**20  # a few megabytes, which outweigh the cost of starting a task
_UNSEEN = 1e-5  # of its energy: so little of an eigensection on the live traces is rounding
_FEWEST_ROWS_PER_TASK = 64  # each task reads all the eigensections


def project(sections: Array, basis: Array, n_threads: int | None) -> Array:
    """Return the projection x Vᵀ V of each section, fitted to its live traces.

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
        for pattern in np.unique(dead[dead.any(axis=1)], axis=0):
            alike = (dead == pattern).all(axis=1)
            unseen = basis[:, pattern].reshape(len(basis), -1).astype(float)
            coordinates[alike] = _without_unseen(coordinates[alike], unseen)
        np.matmul(coordinates, vectors, out=result[batch].reshape(len(part), -1))

    size = max(_FEWEST_ROWS_PER_TASK, _SAMPLES_PER_TASK // vectors.shape[1])
    thread_map(project_batch, batches(len(sections), size), n_threads)
    return result


def _without_unseen(coordinates: Array, unseen: Array) -> Array:
    """Return the least-squares coordinates, given the part U of the basis that lies on dead traces.

    They are (I - U Uᵀ)⁻¹ times the plain ones. By Woodbury's identity that inverse is also
    I + U (I - Uᵀ U)⁻¹ Uᵀ, which is the smaller problem when there are few dead samples.
    """
    if len(unseen) <= unseen.shape[1]:
        return _solve(np.eye(len(unseen)) - unseen @ unseen.T, coordinates)
    gram = np.eye(unseen.shape[1]) - unseen.T @ unseen
    return coordinates + _solve(gram, coordinates @ unseen) @ unseen.T


def _solve(gram: Array, rows: Array) -> Array:
    """Solve for each row, and leave out what the live traces hardly show."""
    with suppress(LinAlgError):
        factor = cho_factor(gram, check_finite=False)
        if np.diag(factor[0]).min() ** 2 > _UNSEEN**0.5:
            return cho_solve(factor, rows.T, check_finite=False).T
    return rows @ pinvh(gram, atol=_UNSEEN)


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
