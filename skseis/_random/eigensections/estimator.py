"""The eigensection filter."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import norm
from sklearn.utils.metaestimators import available_if

from skseis._accel.threads import count_threads, serial_blas
from skseis._checks.parameters import check_choice, check_float, check_int, is_auto, make_rng
from skseis._checks.validation import check_estimator_data
from skseis._random.eigensections.projection import dead_traces, fill_with_mean, project
from skseis._random.eigensections.selection import (
    check_auto_rank,
    indices_from_spectrum,
    named_indices,
    signal_amplitude,
)
from skseis._random.eigensections.solvers import GramSVD, oja_svd
from skseis._signal.subsets import training_rows
from skseis._traces.nulls import without_nulls
from skseis._traits import Traits
from skseis._transformer import unfitted_on_failure
from skseis._typing import Array, Seed, Shape
from skseis.base import Filter

_REFILLS = 3  # each costs a fit, and leaves a fraction of the error in a dead trace's guess
_SECTIONS_TO_JUDGE = 128  # enough to show the plateau of noise
_LEAST_KEPT = 0.7  # of the signal's energy: any less holds the SNR to about 5 dB


class EigensectionFilter(Filter):
    """Keep what the sections along the first axis have in common.

    A stack of gathers is projected onto its leading eigensections, and the traces of one section
    onto its leading eigenimages: the Karhunen-Loève or SVD filter. No mean is removed, and dead
    traces are left out of the fit.

    Parameters
    ----------
    n_components : "auto", int, float or sequence of int, default="auto"
        What to keep. "auto" is all that stands above the plateau of white noise in the singular
        values, with a warning if that is nothing or everything. An int is a count, a float up to 1
        is a share of the energy, and a sequence lists eigensections by index, from 0.
    strength : float, default=1.0
        Multiplies the noise level that "auto" goes by: above 1 keeps fewer eigensections.
    solver : {"svd", "oja"}, default="svd"
        "svd" is exact, and the faster. "oja" is a neural network that learns from one section at
        a time, and so offers `partial_fit`.
    max_iter : int, default=100
        The most passes of Oja's rule over the data, or over one batch.
    tol : float, default=1e-4
        Oja's rule stops once a pass changes the energy kept by less than this share.
    max_samples : int or None, default=10000
        The most sections (traces, for 2-D data) to learn from, drawn at random; None for all.
    random_state : int, RandomState or Generator, optional
        Seeds that draw, and the order in which Oja's rule sees the sections.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    n_components_ : int
        The number of eigensections kept.
    components_ : ndarray of shape (n_components, ...)
        Those eigensections, orthonormal, each in the shape of one section.
    singular_values_ : ndarray
        In the units of the data: all of them for "svd", and for "oja" those up to the last kept.
    n_iter_ : int
        The number of passes over the data.

    See Also
    --------
    WindowedFilter : Makes it the local SVD filter, which follows dipping events.
    PerGather : Filters each of a batch of unrelated gathers alone.

    Notes
    -----
    With one section to a row, X = U S Vᵀ, and the eigensections are the rows of Vᵀ. A section x
    becomes x Vₖ Vₖᵀ, for the k that are kept; with dead traces, the least-squares fit of those k
    to its live ones.

    "auto" keeps the singular values above ω(β) times their median, where β is the shorter side of
    X over the longer, and ω(β) = 0.56 β³ - 0.95 β² + 1.82 β + 1.43 (Gavish and Donoho, 2014).

    Oja's rule moves the weights w of a neuron by η y (x - y w), where y = w · x is its output.

    References
    ----------
    Freire, S. L. M. and Ulrych, T. J. (1988). Application of singular value decomposition to
    vertical seismic profiling. Geophysics, 53, 778-785.

    Gavish, M. and Donoho, D. L. (2014). The optimal hard threshold for singular values is 4/√3.
    IEEE Transactions on Information Theory, 60, 5040-5053.

    Kaplan, S. T. (2003). Principal and independent component analysis for seismic data. MSc thesis,
    University of British Columbia. Chapter 2.

    Oja, E. (1982). Simplified neuron model as a principal component analyzer. Journal of
    Mathematical Biology, 15, 267-273.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import EigensectionFilter
    >>> from skseis.datasets import add_noise, make_gather
    >>> stack = np.array([make_gather((20, 100), random_state=i // 5) for i in range(10)])
    >>> model = EigensectionFilter().fit(add_noise(stack, 0.0, random_state=0))
    >>> model.components_.shape
    (2, 20, 100)
    """

    # What partial_fit goes on from: the weighted eigensections up to the last kept, and which are.
    _memory: Any
    _kept: Array

    def __init__(
        self,
        n_components: Literal["auto"] | float | Sequence[int] = "auto",
        *,
        strength: float = 1.0,
        solver: Literal["svd", "oja"] = "svd",
        max_iter: int = 100,
        tol: float = 1e-4,
        max_samples: int | None = 10_000,
        random_state: Seed = None,
        n_threads: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.strength = strength
        self.solver = solver
        self.max_iter = max_iter
        self.tol = tol
        self.max_samples = max_samples
        self.random_state = random_state
        self.n_threads = n_threads

    def _learns_online(self) -> bool:
        if self.solver != "oja":
            raise AttributeError('partial_fit needs solver="oja".')
        return True

    @available_if(_learns_online)
    def partial_fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn from one more batch of sections.

        The network sees the batch together with its own eigensections, which stand for all the
        batches before. The first batch settles an `n_components` that is "auto" or a share.

        Parameters
        ----------
        X : array-like of shape (n_sections, ..., n_samples)
            The batch. A single gather is ``gather[None]``.
        y : ignored
            Accepted for use in a Pipeline.

        Returns
        -------
        self
            The updated filter.
        """
        self._check_parameters()
        is_first = not hasattr(self, "components_") or self._memory is None
        with unfitted_on_failure(self) if is_first else nullcontext():
            self._learn_batch(X, is_first)
        self._fingerprint = None  # it describes no one batch
        return self

    def _learn_batch(self, X: ArrayLike, is_first: bool) -> None:
        data = without_nulls(check_estimator_data(self, X, reset=is_first))
        shape = data.shape[1:] if is_first else self.components_.shape[1:]
        sections = _as_sections(data, shape)
        holes = dead_traces(sections)
        with serial_blas():
            if holes.any():
                guess = fill_with_mean(sections, holes) if is_first else self._project(sections)
                sections = np.where(holes[..., None], guess, sections)
            rows = sections.reshape(len(sections), -1)
            if is_first:
                kept = named_indices(self.n_components, rows.shape[1], "sections of this size")
                kept = self._choose(rows, GramSVD(rows, self.n_threads)) if kept is None else kept
                memory = np.zeros((kept.max(initial=0) + 1, rows.shape[1]), rows.dtype)
            else:
                kept, memory = self._kept, self._memory
            self._store(self._train_network(np.vstack([memory, rows]), kept), shape, data.dtype)
        if is_first:
            self._check_rank(data)

    def _check_parameters(self) -> None:
        check_choice(self.solver, "solver", ["svd", "oja"])
        check_int(self.max_iter, "max_iter")
        check_float(self.tol, "tol", minimum=0)
        check_float(self.strength, "strength", above=0)
        count_threads(self.n_threads)

    def _traits(self) -> Traits:
        idle = {} if is_auto(self.n_components) else {"strength": "n_components is given"}
        if self.solver != "oja":
            idle |= dict.fromkeys(("max_iter", "tol"), "only the solver oja iterates")
        return Traits(
            "random",
            refits=True,
            n_whole_axes=self.components_.ndim - 1 if hasattr(self, "components_") else 1,
            grid={"n_components": ["auto", 1, 2, 4, 8, 16, 32]},
            idle=idle,
        )

    def _fit(self, X: Array) -> None:
        self._check_parameters()
        X = training_rows(X, self.max_samples, make_rng(self.random_state))
        sections = _as_sections(X, X.shape[1:])
        holes = dead_traces(sections)
        if holes.any():
            # A zero would pull the eigensections toward it, so a dead trace holds its best guess.
            filled = fill_with_mean(sections, holes)
            X = filled.reshape(X.shape)
            for _ in range(_REFILLS):
                self._learn(X)
                filled[holes] = self._project(sections)[holes]
        self._learn(X)
        self._check_rank(X)

    def _check_rank(self, X: Array) -> None:
        if is_auto(self.n_components):
            check_auto_rank(self.n_components_, _live_shape(X.reshape(len(X), -1)), X.ndim > 2)

    def _learn(self, X: Array) -> None:
        rows = X.reshape(len(X), -1)
        what = f"{len(rows)} {'traces' if X.ndim == 2 else 'sections'} of {rows.shape[1]} samples"
        kept = named_indices(self.n_components, min(rows.shape), what)
        if kept is None or self.solver == "svd":
            svd = GramSVD(rows, self.n_threads)
            kept = self._choose(rows, svd) if kept is None else kept
        if self.solver == "oja":
            vectors = self._train_network(rows, kept)
        else:
            vectors = svd.right_vectors(kept)
            self.singular_values_, self.n_iter_, self._memory = svd.singular_values, 1, None
        self._store(vectors, X.shape[1:], X.dtype)

    def _train_network(self, rows: Array, kept: Array) -> Array:
        weights, self.singular_values_, self.n_iter_ = oja_svd(
            rows, kept.max(initial=0) + 1, self.max_iter, self.tol, make_rng(self.random_state)
        )
        self._kept = kept
        self._memory = (self.singular_values_[:, None] * weights).astype(rows.dtype)
        return weights[kept]

    def _choose(self, rows: Array, svd: GramSVD) -> Array:
        return indices_from_spectrum(
            self.n_components, svd.singular_values, _live_shape(rows), self.strength
        )

    def _store(self, vectors: Array, shape: Shape, dtype: np.dtype) -> None:
        self.n_components_ = len(vectors)
        self.components_ = vectors.astype(dtype).reshape(len(vectors), *shape)

    def _transform(self, X: Array) -> Array:
        return self._project(_as_sections(X, self.components_.shape[1:])).reshape(X.shape)

    def _mismatch(self, X: Array, result: Array) -> str:
        some = slice(None, None, math.ceil(len(X) / _SECTIONS_TO_JUDGE))
        if X.ndim != self.components_.ndim or np.ndim(self.n_components):  # none need be leading
            return ""
        rows, kept = (A[some].reshape(len(A[some]), -1) for A in (X, result))
        values = GramSVD(rows, self.n_threads).singular_values
        signal = signal_amplitude(values, _live_shape(rows), self.n_components_)
        share = (norm(kept.ravel().astype(float)) / signal) ** 2 if signal else 1.0
        if share > _LEAST_KEPT:
            return ""
        return f"its eigensections keep {share:.0%} of the signal that as many of its own would"

    def _project(self, sections: Array) -> Array:
        basis = self.components_.reshape(self.n_components_, *sections.shape[1:])
        return project(sections, basis, self.n_threads)


def _live_shape(rows: Array) -> tuple[int, int]:
    return int(rows.any(axis=1).sum()), int(rows.any(axis=0).sum())


def _as_sections(X: Array, shape: Shape) -> Array:
    """View `X`, which holds sections of this `shape`, as (sections, traces, samples)."""
    if X.shape[-len(shape) :] != shape:
        raise ValueError(
            f"X has shape {X.shape}, but the eigensections have shape {shape}: pass any number "
            "of sections of that shape, with zeros for missing traces, or fit again."
        )
    return X.reshape(-1, math.prod(shape[:-1]), shape[-1])
