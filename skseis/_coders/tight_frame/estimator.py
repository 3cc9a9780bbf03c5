"""The data-driven tight frame as a coder."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import Literal

import numpy as np

from skseis._accel.threads import batches, count_threads, serial_blas, thread_map
from skseis._checks.callers import warn
from skseis._checks.parameters import (
    check_float,
    check_int,
    check_row_shape,
    is_auto,
    make_rng,
)
from skseis._coders.tight_frame.learning import (
    ROWS_PER_TASK,
    cosine_basis,
    hard_threshold,
    improve_frame,
)
from skseis._signal.principal import plateau_variance, principal_axes, require_square_matrices
from skseis._signal.subsets import training_rows
from skseis._traces.amplitudes import unit_scale
from skseis._traces.level import level_range
from skseis._traits import Traits
from skseis._typing import Array, Seed
from skseis.base import Coder

_LEARNING_MARGIN = 1.4  # times the threshold: a lower one lets the atoms learn the noise
_FEWEST_ROWS_PER_ATOM = 2  # with one, each atom could be a row, noise and all


class DDTFDictionary(Coder):
    """Learn a data-driven tight frame (DDTF), and code rows by a hard threshold in it.

    The atoms are an orthonormal basis of patches, so all their shifts make a tight frame of the
    data. Coding is one matrix product, with no pursuit. The noise must be white, as it is inside
    `PatchDenoiser`.

    Parameters
    ----------
    threshold : float, default=2.8
        The smallest coefficient to keep, in standard deviations of the noise.
    noise_std : float or "auto", default="auto"
        Standard deviation of the noise, in the units of the data. "auto" or None estimates it
        from the patches, whose signal must then fill less than half of their dimensions.
    max_iter : int, default=6
        The rounds of coding and updating. With 0 the atoms stay cosines.
    patch_shape : sequence of int, optional
        The shape that each row was flattened from, with any number of axes. Learning starts from
        the DCT of that shape, or else from that of a row.
    max_samples : int or None, default=8000
        The most rows to learn from, drawn at random; None for all.
    random_state : int, RandomState or Generator, optional
        Seeds the choice of rows.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    components_ : ndarray of shape (patch_size, patch_size)
        The atoms, one to a row. They are orthonormal.
    noise_std_ : float
        The noise level, given or estimated.
    error_ : ndarray of shape (n_iter,)
        The root of the objective per sample at each round, in the units of the data.
    n_iter_ : int
        The number of rounds run.

    See Also
    --------
    KSVDDictionary : Atoms that need not be orthogonal, coded by matching pursuit.
    PatchDenoiser : Runs a coder over the patches of an array.

    Notes
    -----
    With patches as the rows of X, the atoms W and the codes C minimise::

        |C - X Wᵀ|² + λ² count_nonzero(C),    subject to Wᵀ W = I

    For a fixed W, C is X Wᵀ with the values below λ set to zero. For a fixed C, W = U Vᵀ, where
    U S Vᵀ is the SVD of Cᵀ X. Both steps are exact, so the objective never rises. `transform`
    takes λ as ``threshold * noise_std_``, and `fit` as 1.4 times that.

    References
    ----------
    Cai, J.-F., Ji, H., Shen, Z. and Ye, G. (2014). Data-driven tight frame construction and image
    denoising. Applied and Computational Harmonic Analysis, 37, 89-105.

    Examples
    --------
    >>> from skseis import DDTFDictionary, PatchDenoiser
    >>> from skseis.datasets import add_noise, make_gather
    >>> from skseis.metrics import snr
    >>> clean = make_gather((60, 200), random_state=0)
    >>> noisy = add_noise(clean, 0.0, random_state=0)
    >>> denoiser = PatchDenoiser(DDTFDictionary(), refine=False, random_state=0)
    >>> snr(clean, denoiser.fit_transform(noisy)) > 12
    True
    """

    def __init__(
        self,
        *,
        threshold: float = 2.8,
        noise_std: float | Literal["auto"] | None = "auto",
        max_iter: int = 6,
        patch_shape: Sequence[int] | None = None,
        max_samples: int | None = 8000,
        random_state: Seed = None,
        n_threads: int | None = None,
    ) -> None:
        self.threshold = threshold
        self.noise_std = noise_std
        self.max_iter = max_iter
        self.patch_shape = patch_shape
        self.max_samples = max_samples
        self.random_state = random_state
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        return Traits("random", grid={"threshold": (2.4, 2.8, 3.2, 3.6)})

    def _fit(self, rows: Array) -> None:
        threshold = check_float(self.threshold, "threshold", minimum=0)
        max_iter = check_int(self.max_iter, "max_iter", minimum=0)
        count_threads(self.n_threads)
        require_square_matrices(rows.shape[1])
        is_estimated = self.noise_std is None or is_auto(self.noise_std)
        self._levels = level_range(rows) if is_estimated else None
        rows = training_rows(rows, self.max_samples, make_rng(self.random_state))
        scale = unit_scale(rows)
        rows = (rows[rows.any(axis=1)] if rows.any() else rows) / scale
        atoms, objectives = cosine_basis(check_row_shape(self.patch_shape, self.n_features_in_)), []

        with serial_blas():
            if is_estimated:
                noise_std = scale * math.sqrt(plateau_variance(principal_axes(rows)[0], len(rows)))
            else:
                noise_std = check_float(self.noise_std, "noise_std", minimum=0)
            if max_iter and _are_enough(rows):
                cut = _LEARNING_MARGIN * threshold * noise_std / scale
                for step in islice(improve_frame(rows, atoms, cut, self.n_threads), max_iter):
                    atoms = step[0]
                    objectives.append(max(step[1], 0))
        self.components_, self.noise_std_ = atoms.astype(rows.dtype), noise_std
        self.error_, self.n_iter_ = scale * np.sqrt(objectives), len(objectives)

    def _transform(self, rows: Array) -> Array:
        cut = check_float(self.threshold, "threshold", minimum=0) * self.noise_std_
        atoms, codes = self.components_.astype(rows.dtype, copy=False), np.empty_like(rows)

        def code(batch: slice) -> None:
            hard_threshold(np.matmul(rows[batch], atoms.T, out=codes[batch]), cut)

        thread_map(code, batches(len(rows), ROWS_PER_TASK), self.n_threads)
        return codes


def _are_enough(rows: Array) -> bool:
    """Tell whether there are enough `rows` to learn from, and warn if not."""
    if len(rows) >= _FEWEST_ROWS_PER_ATOM * rows.shape[1]:
        return True
    warn(
        f"{len(rows):,} rows are too few to learn {rows.shape[1]:,} atoms from, so the atoms stay "
        "cosines. Pass more or smaller patches; for a section, use "
        "PatchDenoiser(DDTFDictionary())."
    )
    return False
