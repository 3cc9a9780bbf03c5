"""The estimator."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skseis._checks.parameters import check_bool, check_float, check_int
from skseis._checks.validation import check_estimator_data
from skseis._random.best_basis.compression import Compressed, compress, rebuild
from skseis._random.best_basis.criterion import Bounds
from skseis._random.best_basis.library import make_library
from skseis._random.best_basis.search import Choice, search
from skseis._traces.nulls import without_nulls
from skseis._traits import Traits
from skseis._typing import Array
from skseis.base import Filter

_MOST_SHIFTS = 4096  # each is a whole pass, and the gain ends after a few dozen
_CURVE_POINTS = 2048  # more than a plot can show


class MDLBestBasis(Filter):
    """Denoise and compress in the basis, and with the terms, that describe the data most briefly.

    The data is expanded in each orthonormal basis of a library. The basis and the number ``k`` of
    largest terms to keep are those that minimise the description length of the ``N`` samples,
    ``3/2 k log2(N) + N/2 log2(residual energy)``. There is no threshold to set, but the noise must
    be white: coloured noise is kept as signal.

    `fit` searches the library. `transform` and `compress` use the entry that won, and choose its
    tree and ``k`` for the data that they are given. They search the library again only with
    `per_trace`, or if `fit` found no signal to choose by.

    Parameters
    ----------
    bases : str or sequence of str, optional
        The kinds of basis to try, of "standard", "wavelets" (the pyramid), "tensor wavelets",
        "packets", "local cosine" and "local sine". All of them by default.
    wavelets : str or sequence of str, optional
        The filters of the wavelets and packets, by their names in PyWavelets. The default is
        "haar", "db2" to "db10", and "coif1" to "coif5". A filter longer than the data is left out.
    preference : dict of str to float, optional
        Prior weights, 1 by default, for a kind, a wavelet or a full name such as "db4 packets".
        Doubling a weight takes one bit off a description, and 0 rules a basis out.
    strength : float, default=1.0
        Multiplies the noise level, and so the bits of a term by its square: above 1 keeps fewer.
    min_terms : int, default=0
        The fewest terms to keep.
    max_terms : int, optional
        The most terms to keep. The search stops at half the live samples in any case.
    per_trace : bool, default=False
        Whether each trace gets its own 1-D basis and its own terms, within the bounds above.
    n_shifts : int, default=1
        The number of shifted copies to filter and average: cycle spinning, which removes the
        ringing at edges.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    basis_ : str
        The name of the best basis, such as "haar wavelets" or "coif5 packets". With `per_trace`,
        the one that is best for all traces together.
    n_terms_ : int
        The number of terms kept of the unshifted data.
    compression_ratio_ : float
        The number of samples over `n_terms_`, as in the paper; infinite if nothing is kept. It
        counts neither the places of the terms nor the further shifts.
    description_lengths_ : dict of str to float
        The shortest description in each basis, in bits more than that of the data as pure noise.
    curve_terms_, curve_lengths_ : ndarray of shape (n_points,)
        Numbers of terms, thinned out past 2048, and the winner's description length at each.
        With `per_trace`, all lengths are summed over the traces, each with that many terms.

    See Also
    --------
    PatchDenoiser : Learns its basis, and copes with coloured noise.
    WindowedFilter : Chooses a basis for each window.

    Notes
    -----
    With the coefficients of a basis sorted by size, c₁, c₂, ..., keeping k of them costs::

        L(k) = 3/2 k log2(N) + N/2 log2(sum of cᵢ² over i > k)

    bits: log2(N) for each term's place and half that for its value, and the rest for the residual
    as Gaussian noise of unknown variance. Within a tree of packets or local cosines, the basis is
    the one of least entropy, the sum of -cᵢ² log cᵢ² (Coifman and Wickerhauser, 1992).

    References
    ----------
    Coifman, R. R. and Wickerhauser, M. V. (1992). Entropy-based algorithms for best basis
    selection. IEEE Transactions on Information Theory, 38, 713-718.

    Coifman, R. R. and Donoho, D. L. (1995). Translation-invariant de-noising. In Wavelets and
    Statistics, Springer, 125-150.

    Saito, N. (1994). Simultaneous noise suppression and signal compression using a library of
    orthonormal bases and the minimum description length criterion. Wavelet Analysis and Its
    Applications, 4, 299-324.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import MDLBestBasis
    >>> steps = np.repeat([[1.0, 5.0, -2.0, 3.0]], 128, axis=1)
    >>> noisy = steps + 0.3 * np.random.default_rng(0).standard_normal(steps.shape)
    >>> model = MDLBestBasis().fit(noisy)
    >>> model.basis_, model.n_terms_, model.compression_ratio_
    ('haar wavelets', 4, 128.0)
    >>> compressed = model.compress(noisy)
    >>> np.array_equal(model.decompress(compressed), model.transform(noisy))
    True
    """

    def __init__(
        self,
        *,
        bases: str | Sequence[str] | None = None,
        wavelets: str | Sequence[str] | None = None,
        preference: Mapping[str, float] | None = None,
        strength: float = 1.0,
        min_terms: int = 0,
        max_terms: int | None = None,
        per_trace: bool = False,
        n_shifts: int = 1,
        n_threads: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.bases = bases
        self.wavelets = wavelets
        self.preference = preference
        self.strength = strength
        self.min_terms = min_terms
        self.max_terms = max_terms
        self.per_trace = per_trace
        self.n_shifts = n_shifts
        self.n_threads = n_threads
        self.verbose = verbose

    def compress(self, X: ArrayLike) -> Compressed:
        """Return the kept coefficients of the data, and their places.

        Parameters
        ----------
        X : array-like of shape (..., n_traces, n_samples)
            Noisy data, with time last.

        Returns
        -------
        object
            All that `decompress` needs, with one set of terms for each shift. It can be pickled,
            and has the attributes ``shape``, ``dtype``, ``n_terms`` and ``nbytes``.
        """
        check_is_fitted(self)
        return self._compress(without_nulls(check_estimator_data(self, X, reset=False)))

    def decompress(self, compressed: Compressed) -> Array:
        """Rebuild the filtered data. The estimator need not be fitted.

        Parameters
        ----------
        compressed : object
            What `compress` returned for some data.

        Returns
        -------
        ndarray
            What `transform` returns for that data, with zero for null values, and without its last
            check for implausible windows.
        """
        if not isinstance(compressed, Compressed):
            raise ValueError(
                f"decompress was given a {type(compressed).__name__}: pass what compress returned."
            )
        return rebuild(compressed, self.n_threads)

    def _traits(self) -> Traits:
        return Traits("random", grid={"n_shifts": [1, 4, 8]})

    def _fit(self, X: Array) -> None:
        self._learn(X)

    def _fit_transform(self, X: Array) -> Array:
        return self.decompress(self._compress(X, self._learn(X)))

    def _transform(self, X: Array) -> Array:
        return self.decompress(self._compress(X))

    def _learn(self, X: Array) -> Array:
        """Set the fitted attributes, and return the name of each item's basis."""
        check_int(self.n_shifts, "n_shifts", maximum=_MOST_SHIFTS)
        check_bool(self.verbose, "verbose")
        names, choice = self._search(self._stack(X))
        totals = choice.lengths.sum(axis=1)
        self.description_lengths_ = dict(zip(names.tolist(), totals.tolist(), strict=True))
        self.basis_ = str(names[totals.argmin() if len(choice.winners) > 1 else choice.winners[0]])
        self.n_terms_ = int(choice.counts.sum())
        self.compression_ratio_ = X.size / self.n_terms_ if self.n_terms_ else math.inf
        self.curve_terms_ = _thinned(len(choice.curve), keep=self.n_terms_)
        self.curve_lengths_ = choice.curve[self.curve_terms_]
        return names[choice.winners]

    def _search(self, stack: Array) -> tuple[Array, Choice]:
        library = make_library(self.bases, self.wavelets, self.preference, stack.shape[1:])
        choice = search(stack, library, self._bounds(), self.n_threads, self.verbose)
        return np.array(list(library)), choice

    def _compress(self, X: Array, bases: Array | None = None) -> Compressed:
        stack = self._stack(X)
        if bases is None and self.n_terms_ and not self.per_trace:
            bases = np.array([self.basis_])
        elif bases is None:
            names, choice = self._search(stack)
            bases = names[choice.winners]
        n_shifts = check_int(self.n_shifts, "n_shifts", maximum=_MOST_SHIFTS)
        return compress(X, stack.shape[1:], bases, self._bounds(), n_shifts, self.n_threads)

    def _stack(self, X: Array) -> Array:
        """View the data as the items that are treated alone, with no other axis of length 1."""
        if check_bool(self.per_trace, "per_trace"):
            return X.reshape(-1, X.shape[-1])
        return X.reshape(1, *(length for length in X.shape[:-1] if length > 1), X.shape[-1])

    def _bounds(self) -> Bounds:
        min_terms = check_int(self.min_terms, "min_terms", minimum=0)
        most = math.inf
        if self.max_terms is not None:
            most = check_int(self.max_terms, "max_terms", minimum=min_terms)
        return Bounds(min_terms, most, check_float(self.strength, "strength", above=0))


def _thinned(n_points: int, keep: int) -> Array:
    """Return the points of a curve to store, so that a fitted model stays small."""
    if n_points <= _CURVE_POINTS:
        return np.arange(n_points)
    tail = np.geomspace(_CURVE_POINTS, n_points - 1, _CURVE_POINTS // 4).round().astype(int)
    return np.unique(np.r_[:_CURVE_POINTS, tail, min(keep, n_points - 1)])
