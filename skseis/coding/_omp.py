"""Orthogonal matching pursuit for many rows at once."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from skseis._accel.lanes import tag_mask, whole_lanes
from skseis._accel.memory import require_memory, reuse_freed_memory
from skseis._accel.products import as_panels
from skseis._accel.threads import batches, count_threads, serial_blas, thread_map
from skseis._checks.parameters import check_float, check_int
from skseis._checks.validation import as_float_array, check_data, check_finite
from skseis._typing import Array
from skseis.coding._kernels import ROWS_PER_PRODUCT, pursue

_SAMPLES_PER_TASK = 2**20
_TASKS_TO_A_THREAD = 2  # so that a slow task does not leave the others idle


class Codes(NamedTuple):
    """The three arrays of the CSR form, and the energy of each row's residual."""

    starts: Array
    indices: Array
    values: Array
    errors: Array


class Pursuit:
    """Unit-norm atoms and a stopping rule, prepared once for coding many batches."""

    def __init__(
        self, atoms: Array, n_nonzero_coefs: int | None, *, tol: float = 0, least_gain: float = 0
    ) -> None:
        require_memory(
            len(atoms) ** 2 * atoms.itemsize,
            f"The Gram matrix of {len(atoms):,} atoms",
            "use a smaller dictionary, with one atom to a row",
        )
        reuse_freed_memory()
        self.atoms = np.ascontiguousarray(atoms)
        padded = np.zeros((whole_lanes(len(atoms)), atoms.shape[1]), atoms.dtype)
        padded[: len(atoms)] = atoms
        # Lanes beat BLAS in float32, but in float64 their sums do not fit in the registers.
        self.panels = as_panels(atoms) if atoms.itemsize == 4 else padded.T[None].copy()
        with serial_blas():
            self.gram = padded @ padded.T
        self.max_atoms = min(*atoms.shape, n_nonzero_coefs or len(atoms))
        self.energies = float(tol), float(least_gain)

    def code_rows(self, rows: Array) -> Codes:
        """Code a batch on this thread."""
        starts, errors = np.zeros(len(rows) + 1, np.int64), np.empty(len(rows))
        indices = np.empty(len(rows) * self.max_atoms, np.int32)
        values = np.empty(len(indices), rows.dtype)
        rule = self.panels, self.gram, tag_mask(len(self.atoms)), self.max_atoms, *self.energies
        end = pursue(rows, *rule, starts, indices, values, errors)
        return Codes(starts, indices[:end].copy(), values[:end].copy(), errors)

    def code(self, X: Array, n_threads: int | None = 1) -> tuple[csr_array, Array]:
        """Return the codes of the rows of `X`, and the energy of each residual."""
        # Whole products, so that how the rows are shared out changes no rounding.
        share = len(X) / (_TASKS_TO_A_THREAD * n if (n := count_threads(n_threads)) > 1 else 1)
        n_products = math.ceil(min(_SAMPLES_PER_TASK / X.shape[1], share) / ROWS_PER_PRODUCT)
        tasks = batches(len(X), n_products * ROWS_PER_PRODUCT)
        parts = thread_map(lambda batch: self.code_rows(X[batch]), tasks, n_threads)
        starts = np.cumsum(np.concatenate([[0], *(np.diff(part.starts) for part in parts)]))
        indices, values, errors = (np.concatenate([part[i] for part in parts]) for i in (1, 2, 3))
        if len(indices) < 2**31:
            starts = starts.astype(np.int32)
        return csr_array((values, indices, starts), shape=(len(X), len(self.atoms))), errors


def omp(
    X: ArrayLike,
    dictionary: ArrayLike,
    *,
    n_nonzero_coefs: int | None = None,
    tol: float | None = None,
    n_threads: int | None = None,
) -> csr_array:
    """Approximate each row by a few atoms, chosen by orthogonal matching pursuit.

    A row stops at `n_nonzero_coefs` atoms or at a residual of `tol`, whichever comes first. It
    also stops when it is matched exactly, or when the next atom depends on those chosen.

    Parameters
    ----------
    X : array-like of shape (n_rows, n_features)
        The signals to code.
    dictionary : array-like of shape (n_components, n_features)
        One atom to a row, of any norm.
    n_nonzero_coefs : int, optional
        The most atoms for a row; cut to `n_components` and `n_features`. If `tol` is not given
        either, it is a tenth of `n_features`.
    tol : float, optional
        The squared norm of the residual at which a row stops, as in scikit-learn.
    n_threads : int, optional
        Threads to use; all available cores by default.

    Returns
    -------
    scipy.sparse.csr_array of shape (n_rows, n_components)
        Codes in the dtype of `X`, such that ``codes @ dictionary`` approximates `X`.

    Notes
    -----
    Each step adds the atom that correlates most with the residual, and refits all chosen atoms by
    least squares. Only the Gram matrix of the atoms is used, as in batch OMP.

    References
    ----------
    Rubinstein, R., Zibulevsky, M. and Elad, M. (2008). Efficient implementation of the K-SVD
    algorithm using batch orthogonal matching pursuit. Technion report CS-2008-08.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis.coding import omp
    >>> omp([[0.1, 3.0, -2.0]], np.eye(3), n_nonzero_coefs=2).toarray()
    array([[ 0.,  3., -2.]])
    """
    rows = as_float_array(X, max_axes=2)
    atoms = check_data(dictionary, "dictionary", max_axes=2)
    if atoms.shape[1] != rows.shape[1]:
        raise ValueError(
            f"The rows of X have {rows.shape[1]} values, but the atoms have {atoms.shape[1]}: "
            f"pass a dictionary of shape (n_components, {rows.shape[1]}), one atom to a row."
        )
    if tol is not None:
        tol = check_float(tol, "tol", minimum=0)
    if n_nonzero_coefs is not None:
        n_nonzero_coefs = check_int(n_nonzero_coefs, "n_nonzero_coefs")
    elif tol is None:
        n_nonzero_coefs = default_sparsity(rows.shape[1])

    norms = np.linalg.norm(atoms.astype(float), axis=1)
    norms[norms == 0] = 1
    unit_atoms = (atoms / norms[:, None]).astype(rows.dtype)
    codes, errors = Pursuit(unit_atoms, n_nonzero_coefs, tol=tol or 0).code(rows, n_threads)
    if not np.isfinite(errors.sum()):  # the pursuit has read every sample, so no pass is spent
        check_finite(rows)
    if np.abs(norms - 1).max() > 4 * np.finfo(rows.dtype).eps:
        codes.data /= norms[codes.indices]
    return codes


def default_sparsity(n_features: int) -> int:
    """Return the number of atoms to a row when no stopping rule is given."""
    return max(1, n_features // 10)
