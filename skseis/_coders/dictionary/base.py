"""All that the dictionary estimators share."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from skseis._accel.memory import require_memory
from skseis._accel.threads import progress, serial_blas
from skseis._checks.callers import warn
from skseis._checks.parameters import (
    check_bool,
    check_choice,
    check_float,
    check_int,
    check_row_shape,
    is_auto,
    make_rng,
)
from skseis._checks.validation import check_data, check_estimator_data
from skseis._coders.dictionary.initial import cosine_atoms, data_atoms, unit_rows
from skseis._coders.dictionary.learning import AtomUpdate, absorb_batch, improve_atoms
from skseis._coders.dictionary.noise import white_noise_std
from skseis._signal.subsets import training_rows
from skseis._traces.amplitudes import unit_scale
from skseis._traces.level import level_range
from skseis._transformer import unfitted_on_failure
from skseis._typing import Array, Seed
from skseis.base import Coder
from skseis.coding._omp import Pursuit, default_sparsity

# The threshold is higher in learning than in coding, or the atoms would learn the noise too.
_LEARNING_MARGIN = 2.0
# A matrix of patches has far more rows than columns. A section given by mistake does not.
_FEWEST_ROWS_PER_SAMPLE = 4
_SHORTEST_TRACE = 32  # samples; the rule eases toward rows this short


class BaseDictionary(Coder):
    """A dictionary learner that lacks only its atom update."""

    _uses: Array | float  # the rows behind each atom, by which partial_fit weighs it

    def __init__(
        self,
        n_components: int | Literal["auto"] = "auto",
        *,
        n_nonzero_coefs: int | None = None,
        noise_std: float | Literal["auto"] | None = None,
        max_iter: int = 10,
        tol: float = 1e-6,
        dict_init: Literal["auto", "dct", "data"] | ArrayLike = "auto",
        patch_shape: Sequence[int] | None = None,
        max_samples: int | None = 20_000,
        sparse_output: bool = False,
        random_state: Seed = None,
        n_threads: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.n_nonzero_coefs = n_nonzero_coefs
        self.noise_std = noise_std
        self.max_iter = max_iter
        self.tol = tol
        self.dict_init = dict_init
        self.patch_shape = patch_shape
        self.max_samples = max_samples
        self.sparse_output = sparse_output
        self.random_state = random_state
        self.n_threads = n_threads
        self.verbose = verbose

    @abstractmethod
    def _training_rule(self, n_nonzero_coefs: int | None) -> tuple[AtomUpdate, int | None]:
        """Return the atom update, and the most atoms to a row while learning."""

    def _fit(self, rows: Array) -> None:
        max_iter = check_int(self.max_iter, "max_iter", minimum=0)
        tol = check_float(self.tol, "tol", minimum=0)
        check_bool(self.sparse_output, "sparse_output")
        rng = make_rng(self.random_state)
        self._check_are_patches(rows)
        self._levels = level_range(rows) if is_auto(self.noise_std) else None
        rows = training_rows(rows, self.max_samples, rng)
        scale = unit_scale(rows)
        # A power of two changes no rounding, so ordinary amplitudes are spared the copy.
        rows, scale = (rows, 1.0) if 2**-8 <= scale <= 2**8 else (rows / scale, scale)
        update, sparsity = self._training_rule(self._sparsity())

        with serial_blas():
            atoms, errors = self._initial_atoms(rows, rng), []
            self.noise_std_ = self._find_noise(rows, scale)
            least_gain = _LEARNING_MARGIN * self._noise_gain(len(atoms), scale)
            steps = improve_atoms(rows, atoms, update, sparsity, least_gain, rng, self.n_threads)
            for _ in progress(range(max_iter), "Learning atoms", self.verbose):
                previous, (atoms, error) = atoms, next(steps)
                errors.append(error)
                if tol and np.mean(1 - np.abs(np.sum(previous * atoms, axis=1))) < tol:
                    break
        self.components_ = atoms
        self.error_ = scale * np.sqrt(np.array(errors) / rows.size)
        self.n_iter_ = len(errors)
        self._uses = len(rows) / len(atoms)

    def partial_fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn from one more batch of rows, by one round of coding and updating.

        The first batch gives the initial atoms, and settles a `noise_std` that is "auto".

        Parameters
        ----------
        X : array-like of shape (n_patches, patch_size)
            The batch: at best some thousands of rows, from all over the data.
        y : ignored
            Accepted for use in a Pipeline.

        Returns
        -------
        self
            The updated dictionary.
        """
        is_first = not hasattr(self, "components_")
        with unfitted_on_failure(self) if is_first else nullcontext(), serial_blas():
            rows = check_estimator_data(self, X, reset=is_first, max_axes=2)
            if is_first:
                self._levels = level_range(rows) if is_auto(self.noise_std) else None
            scale = unit_scale(rows)
            rows = rows / scale
            update, sparsity = self._training_rule(self._sparsity())
            if is_first:
                self.components_ = self._initial_atoms(rows, make_rng(self.random_state))
                self.noise_std_ = self._find_noise(rows, scale)
                self.error_, self.n_iter_, self._uses = np.empty(0), 0, 0.0
            atoms = unit_rows(self.components_.astype(rows.dtype))
            least_gain = _LEARNING_MARGIN * self._noise_gain(len(atoms), scale)
            pursuit = Pursuit(atoms, sparsity, least_gain=least_gain)
            self.components_, self._uses, error = absorb_batch(
                rows, atoms, np.asarray(self._uses), update, pursuit, self.n_threads
            )
        self.error_ = np.append(self.error_, scale * math.sqrt(error / rows.size))
        self.n_iter_ += 1
        return self

    def _transform(self, rows: Array) -> Array | csr_array:
        if not self.sparse_output:
            require_memory(
                len(rows) * len(self.components_) * rows.itemsize,
                f"Dense codes of {len(rows):,} rows",
                "pass sparse_output=True",
            )
        codes, _ = self._pursuit(rows.dtype).code(rows, self.n_threads)
        return codes if self.sparse_output else codes.toarray()

    def _pursuit(self, dtype: np.dtype) -> Pursuit:
        atoms = self.components_
        if atoms.dtype != dtype:
            atoms = unit_rows(atoms.astype(dtype))
        return Pursuit(atoms, self._sparsity(), least_gain=self._noise_gain(len(atoms)))

    def _sparsity(self) -> int | None:
        if self.n_nonzero_coefs is not None:
            return check_int(self.n_nonzero_coefs, "n_nonzero_coefs")
        return default_sparsity(self.n_features_in_) if self.noise_std is None else None

    def _noise_gain(self, n_atoms: int, scale: float = 1.0) -> float:
        """Return the energy that the best of `n_atoms` seldom finds in noise, over ``scale**2``."""
        if self.noise_std is None:
            return 0.0
        given = self.noise_std_ if is_auto(self.noise_std) else self.noise_std
        noise_std = check_float(given, "noise_std", minimum=0) / scale
        return (2 * math.log(n_atoms) + 1.5) * noise_std**2

    def _find_noise(self, rows: Array, scale: float) -> Any:
        """Return the noise level in the units of the data, of which `rows` are over `scale`."""
        return scale * white_noise_std(rows) if is_auto(self.noise_std) else self.noise_std

    def _check_are_patches(self, rows: Array) -> None:
        count, length = rows.shape
        fewest = length * min(_FEWEST_ROWS_PER_SAMPLE, length // _SHORTEST_TRACE)
        if self.patch_shape is None and count < fewest:
            warn(
                f"X has {count} rows of {length} samples, which looks like a section and not like "
                "patches, so the atoms may learn it by heart. To denoise a section, pass the "
                "dictionary as PatchDenoiser's coder, or put a PatchExtractor ahead of it. If the "
                "rows are patches, pass patch_shape."
            )

    def _initial_atoms(self, rows: Array, rng: np.random.Generator) -> Array:
        patch_shape = check_row_shape(self.patch_shape, self.n_features_in_)
        if not isinstance(self.dict_init, str):
            return self._given_atoms().astype(rows.dtype)
        kind = check_choice(self.dict_init, "dict_init", ["auto", "dct", "data"])
        n_atoms = self._n_atoms(default=rows.shape[1])
        require_memory(n_atoms**2 * rows.itemsize, f"{n_atoms:,} atoms", "lower n_components")
        if kind == "data" or (kind == "auto" and self.patch_shape is None):
            return data_atoms(rows, n_atoms, rng)
        return cosine_atoms(rows, patch_shape, n_atoms)

    def _given_atoms(self) -> Array:
        atoms = check_data(self.dict_init, "dict_init", max_axes=2)
        wanted = (self._n_atoms(default=len(atoms)), self.n_features_in_)
        if atoms.shape != wanted or not atoms.any(axis=1).all():
            raise ValueError(
                f"dict_init, of shape {atoms.shape}, is not valid: "
                f"pass an array of shape {wanted} with one non-zero atom to a row."
            )
        return unit_rows(atoms.astype(float))

    def _n_atoms(self, default: int) -> int:
        if is_auto(self.n_components):
            return default
        return check_int(self.n_components, "n_components")
