"""Alternating between sparse coding and an atom update (Chen, 2017, eqs. 3 and 4)."""

import math
from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np
from scipy.sparse import csr_array

from skseis._accel.lanes import tag_mask
from skseis._accel.products import as_panels
from skseis._accel.threads import batches, thread_imap, thread_map
from skseis._coders.dictionary import kernels
from skseis._coders.dictionary.initial import unit_rows
from skseis._typing import Array
from skseis.coding._omp import Pursuit

AtomUpdate = Callable[[Array, Array, csr_array, int | None], Array]

# Each task has sums of its own, the size of the dictionary, which must stay small beside its rows.
_FEWEST_ROWS_PER_TASK, _FEWEST_ROWS_PER_ATOM, _MOST_TASKS = 1500, 8, 64
_DUPLICATE_COSINE = 0.99
_MEMORY = 0.8  # of the earlier batches' weight, since they were coded with poorer atoms
_RARE_SHARE = 0.02  # of the mean number of rows that use an atom


def ksvd_update(X: Array, atoms: Array, codes: csr_array, n_threads: int | None) -> Array:
    """Return the atoms after one power step each toward the singular vector of eqs. 6 and 7.

    With E the rows that use an atom, less their other atoms, and g its coefficients, the step is
    ``E.T @ g`` (Rubinstein et al., 2008). The coefficients are left to the next coding, so E is
    never formed, and all that reads the rows runs in parallel.
    """

    def sums_of(batch: slice) -> tuple[Array, Array]:
        starts = codes.indptr[batch.start : batch.stop + 1].astype(np.int64)
        return _ksvd_sums(X[batch], starts, codes.indices, codes.data, len(atoms))

    return _step_atoms(atoms, thread_imap(sums_of, _tasks(*codes.shape), n_threads))


def _ksvd_sums(
    X: Array, starts: Array, indices: Array, values: Array, n_atoms: int
) -> tuple[Array, Array]:
    """Return ``codes.T @ X`` and ``codes.T @ codes``."""
    sums, overlaps = (np.zeros((n_atoms, n), X.dtype) for n in (X.shape[1], n_atoms))
    return (
        kernels.weighted_sums(X, starts, indices, values, sums),
        kernels.code_overlaps(starts, indices, values, overlaps),
    )


def _step_atoms(atoms: Array, parts: Iterator[tuple[Array, Array]]) -> Array:
    sums, overlaps = next(parts)
    for more_sums, more_overlaps in parts:
        sums += more_sums
        overlaps += more_overlaps
    np.fill_diagonal(overlaps, 0)
    kernels.step_atoms(sums, overlaps, atoms := atoms.copy())
    return atoms


def exact_ksvd_update(X: Array, atoms: Array, codes: csr_array, n_threads: int | None) -> Array:
    """Return the atoms after one sweep that finds each singular vector of eqs. 6 and 7 in full."""
    atoms, residual, uses = atoms.copy(), X - codes @ atoms, codes.tocsc()
    for k in np.flatnonzero(np.diff(uses.indptr)):
        entries = slice(uses.indptr[k], uses.indptr[k + 1])
        rows = uses.indices[entries]
        unexplained = residual[rows] + np.outer(uses.data[entries], atoms[k])
        leading = np.linalg.eigh(unexplained.T @ unexplained)[1][:, -1]
        atoms[k] = leading if leading @ atoms[k] >= 0 else -leading
        residual[rows] = unexplained - np.outer(unexplained @ atoms[k], atoms[k])
    return atoms


def sgk_update(X: Array, atoms: Array, codes: csr_array, n_threads: int | None) -> Array:
    """Return the mean of each atom's rows (eq. 15), signed so that polarities do not cancel."""
    sums = _sum_rows(X, codes, np.sign(codes.data), n_threads)
    return unit_rows(np.where(sums.any(axis=1, keepdims=True), sums, atoms))


def _sum_rows(X: Array, codes: csr_array, weights: Array, n_threads: int | None) -> Array:
    def add_up(batch: slice) -> Array:
        starts, blank = codes.indptr[batch.start :], np.zeros((codes.shape[1], X.shape[1]), X.dtype)
        return kernels.weighted_sums(X[batch], starts, codes.indices, weights, blank)

    return reduce(np.add, thread_map(add_up, _tasks(*codes.shape), n_threads))


def _tasks(n_rows: int, n_atoms: int) -> list[slice]:
    fewest = max(_FEWEST_ROWS_PER_TASK, _FEWEST_ROWS_PER_ATOM * n_atoms)
    return batches(n_rows, max(fewest, math.ceil(n_rows / _MOST_TASKS)))


def improve_atoms(
    X: Array,
    atoms: Array,
    update: AtomUpdate,
    n_nonzero_coefs: int | None,
    least_gain: float,
    rng: np.random.Generator,
    n_threads: int | None,
) -> Iterator[tuple[Array, float]]:
    """Yield ever better atoms, each set with the residual energy of the coding that led to it."""
    if update is sgk_update:
        yield from _sgk_rounds(X, atoms, least_gain, rng, n_threads)
    if update is ksvd_update:
        yield from _ksvd_rounds(X, atoms, n_nonzero_coefs, least_gain, rng, n_threads)
    while True:
        codes, errors = Pursuit(atoms, n_nonzero_coefs, least_gain=least_gain).code(X, n_threads)
        atoms = update(X, atoms, codes, n_threads)
        uses = np.bincount(codes.indices, minlength=len(atoms))
        _replace_idle_atoms(X, atoms, uses, errors, np.diff(codes.indptr), rng)
        yield atoms, float(errors.sum())


def _ksvd_rounds(
    X: Array,
    atoms: Array,
    n_nonzero_coefs: int | None,
    least_gain: float,
    rng: np.random.Generator,
    n_threads: int | None,
) -> Iterator[tuple[Array, float]]:
    """Code and do `ksvd_update`, in one pass over the rows."""
    errors, lengths, uses = np.empty(len(X)), np.empty(len(X), np.int64), list[Array]()

    def sums_of(batch: slice) -> tuple[Array, Array]:
        starts, indices, values, errors[batch] = pursuit.code_rows(X[batch])
        lengths[batch] = starts[1:] - starts[:-1]
        uses.append(np.bincount(indices, minlength=len(atoms)))
        return _ksvd_sums(X[batch], starts, indices, values, len(atoms))

    while True:
        pursuit = Pursuit(atoms, n_nonzero_coefs, least_gain=least_gain)
        atoms = _step_atoms(atoms, thread_imap(sums_of, _tasks(len(X), len(atoms)), n_threads))
        _replace_idle_atoms(X, atoms, np.sum(uses, axis=0), errors, lengths, rng)
        uses.clear()
        yield atoms, float(errors.sum())


def _sgk_rounds(
    X: Array, atoms: Array, least_gain: float, rng: np.random.Generator, n_threads: int | None
) -> Iterator[tuple[Array, float]]:
    """Code with one atom and do `sgk_update`, in one pass over the rows."""
    errors, is_coded = np.empty(len(X), X.dtype), np.empty(len(X), bool)
    mask = tag_mask(len(atoms))

    def assign(batch: slice) -> tuple[Array, Array]:
        outputs = errors[batch], is_coded[batch]
        return kernels.sum_by_nearest_atom(X[batch], atoms, panels, mask, least_gain, *outputs)

    while True:
        panels = as_panels(atoms)
        parts = thread_map(assign, _tasks(len(X), len(atoms)), n_threads)
        sums, uses = (reduce(np.add, part) for part in zip(*parts, strict=True))
        atoms = unit_rows(np.where(sums.any(axis=1, keepdims=True), sums, atoms))
        _replace_idle_atoms(X, atoms, uses, errors, is_coded, rng)
        yield atoms, float(errors.sum())


def absorb_batch(
    X: Array,
    atoms: Array,
    uses: Array,
    update: AtomUpdate,
    pursuit: Pursuit,
    n_threads: int | None,
) -> tuple[Array, Array, float]:
    """Move each atom toward its update on `X`, by the batch's share of the rows that used it.

    Return the atoms, the new count of their `uses`, and the residual energy of the coding.
    """
    codes, errors = pursuit.code(X, n_threads)
    new_uses = np.bincount(codes.indices, minlength=len(atoms))
    uses = _MEMORY * uses + new_uses
    share = (new_uses / np.maximum(uses, 1)).astype(atoms.dtype)[:, None]
    moved = (1 - share) * atoms + share * update(X, atoms, codes, n_threads)
    return unit_rows(moved), uses, float(errors.sum())


def _replace_idle_atoms(
    X: Array, atoms: Array, uses: Array, errors: Array, lengths: Array, rng: np.random.Generator
) -> None:
    """Overwrite unused and duplicate atoms with rows that are fitted badly.

    `uses` counts each atom's rows; `errors` and `lengths` are each row's residual and atoms.
    """
    rank = np.argsort(np.argsort(-uses, kind="stable"))
    are_twins = np.abs(atoms @ atoms.T) > _DUPLICATE_COSINE
    # Of two duplicates, the more used one stays.
    is_duplicate = (are_twins & (rank[:, None] < rank)).any(axis=0)
    idle = np.flatnonzero((uses <= _RARE_SHARE * uses.mean()) | is_duplicate)
    if not len(idle):
        return
    # Rows that stop at the noise level all end with one residual; there, many atoms mean a bad fit.
    badness = errors * lengths
    # The very worst rows tend to be shifts of one event, so draw from a larger set of bad ones.
    circle = min(len(X), 20 * len(idle))
    worst = np.sort(np.argpartition(badness, -circle)[-circle:])
    rows = rng.permutation(worst[badness[worst] > 0])[: len(idle)]
    atoms[idle[: len(rows)]] = unit_rows(X[rows])
