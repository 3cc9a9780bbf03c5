"""Sparse code shrinkage (Kaplan and Ulrych, 2005)."""

import math
from typing import Literal

import numpy as np

from skseis._accel.threads import batches, count_threads, serial_blas, thread_map
from skseis._checks.parameters import check_choice, check_float, check_int, is_auto, make_rng
from skseis._coders.shrinkage import kernels
from skseis._coders.shrinkage.negentropy import MEASURES
from skseis._coders.shrinkage.priors import PRIORS, SPACING
from skseis._coders.shrinkage.subspace import count_above_noise, in_band_variance
from skseis._coders.shrinkage.unmixing import unmix
from skseis._signal.principal import orthogonalise, plateau_variance, principal_axes
from skseis._signal.subsets import training_rows
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._traces.level import level_range
from skseis._typing import Array, Seed
from skseis.base import Coder

_ROWS_PER_TASK = 4096  # enough to hide the cost of a call
_LEAST_LIVE = 0.75  # of the usual live share of a row: emptier ones would teach the edge of a mute
_LEAST_NOISE = 1e-7  # of the peak: the rounding of float32


class SparseCodeShrinkage(Coder):
    """Learn a basis in which patches are sparse, and shrink each coefficient toward zero.

    The basis comes from independent component analysis (ICA) of the principal components that
    stand above the noise. Each of its vectors gets a prior of its own. The noise must be white,
    or flat within a band if `noise_std` is given.

    Parameters
    ----------
    n_components : int or "auto", default="auto"
        The number of basis vectors. "auto" counts the principal components above the noise.
    prior : {"laplace-gauss", "nig", "kde", "mogg"}, default="laplace-gauss"
        The density of a clean coefficient: a Laplacian times a Gaussian, a normal inverse
        Gaussian, a kernel density, or a mixture of generalised Gaussians.
    noise_std : float or "auto", default="auto"
        Standard deviation of the noise, in the units of the data. "auto" or None estimates it
        from the patches, whose signal must then fill less than half of their dimensions.
    negentropy : {"nonpolynomial", "gram-charlier"}, default="nonpolynomial"
        What ICA maximises. The second uses skewness and kurtosis, and is swayed by outliers.
    max_iter : int, default=500
        The most iterations of ICA. Reaching it gives a ``ConvergenceWarning``.
    tol : float, default=3e-4
        ICA stops once its steps improve its measure by less than this share, and ever less.
    max_samples : int or None, default=20000
        The most rows to learn from, drawn at random; None for all.
    random_state : int, RandomState or Generator, optional
        Seeds the choice of rows and the start of ICA.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, patch_size)
        The basis, orthonormal, with the sparsest component first.
    n_components_ : int
        The number of basis vectors.
    noise_std_ : float
        The noise level in each coefficient. It exceeds a given `noise_std` if the noise is confined
        to a band.
    n_iter_ : int
        The number of iterations of ICA.

    See Also
    --------
    PatchDenoiser : Whitens an array, and runs a coder over its patches.
    DDTFDictionary : A complete orthonormal basis, with one hard threshold.

    Notes
    -----
    With the basis as the rows of W, a patch x has the coefficients y = W x. Each is a clean value
    s plus Gaussian noise of variance σ², and the cleaned patch is Wᵀ g(y). "laplace-gauss" takes
    p(s) in proportion to exp(-a s² / 2 - b abs(s)), whose most likely s is::

        g(y) = sign(y) max(abs(y) - b σ², 0) / (1 + a σ²)

    The other priors give the posterior mean, from the density p of the noisy coefficient::

        g(y) = y + σ² p'(y) / p(y)

    "mogg" takes p(s) as a sum of terms ``c exp(-abs(s / w) ** β)``, with β of 0.5, 1 and 2 and
    widths w half an octave apart. Their shares c are fitted by expectation-maximisation.

    References
    ----------
    Kaplan, S. T. and Ulrych, T. J. (2005). Noise suppression in seismic data with sparse coding.
    9th International Congress of the Brazilian Geophysical Society.

    Hyvärinen, A. (1999). Sparse code shrinkage: denoising of nongaussian data by maximum likelihood
    estimation. Neural Computation, 11, 1739-1768.

    Sanchis, C. (2010). Signal processing techniques for the enhancement of marine seismic data.
    Doctoral thesis, chapter 6, https://hdl.handle.net/10037/2794.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skseis import PatchExtractor, SparseCodeShrinkage, reconstruct
    >>> from skseis.datasets import add_noise, make_gather
    >>> from skseis.metrics import snr
    >>> clean = make_gather((60, 200), random_state=0)
    >>> noisy = add_noise(clean, 0.0, random_state=0)
    >>> pipeline = make_pipeline(PatchExtractor(12), SparseCodeShrinkage(random_state=0))
    >>> snr(clean, reconstruct(pipeline.fit(noisy), noisy)) > 12
    True
    """

    def __init__(
        self,
        n_components: int | Literal["auto"] = "auto",
        *,
        prior: Literal["laplace-gauss", "nig", "kde", "mogg"] = "laplace-gauss",
        noise_std: float | Literal["auto"] | None = "auto",
        negentropy: Literal["nonpolynomial", "gram-charlier"] = "nonpolynomial",
        max_iter: int = 500,
        tol: float = 3e-4,
        max_samples: int | None = 20_000,
        random_state: Seed = None,
        n_threads: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.prior = prior
        self.noise_std = noise_std
        self.negentropy = negentropy
        self.max_iter = max_iter
        self.tol = tol
        self.max_samples = max_samples
        self.random_state = random_state
        self.n_threads = n_threads

    def _fit(self, rows: Array) -> None:
        fit_curves = PRIORS[check_choice(self.prior, "prior", PRIORS)]
        measure = MEASURES[check_choice(self.negentropy, "negentropy", MEASURES)]
        max_iter = check_int(self.max_iter, "max_iter")
        tol = check_float(self.tol, "tol", minimum=0)
        count_threads(self.n_threads)
        rng = make_rng(self.random_state)
        is_estimated = self.noise_std is None or is_auto(self.noise_std)
        self._levels = level_range(rows) if is_estimated else None
        rows = training_rows(rows, self.max_samples, rng)
        scale = unit_scale(rows)
        rows, live_share = _least_muted(rows / scale)

        with serial_blas():
            powers, axes = principal_axes(rows)
            powers /= live_share
            if is_estimated:
                variance = plateau_variance(powers, len(rows))
            else:
                given = check_float(self.noise_std, "noise_std", minimum=0) / scale
                variance = in_band_variance(powers, len(rows), given**2)
            self.noise_std_ = scale * math.sqrt(variance)
            noise_std = max(math.sqrt(variance), _LEAST_NOISE)
            if is_auto(self.n_components):
                count = max(1, count_above_noise(powers, len(rows), noise_std**2))
            else:
                count = check_int(self.n_components, "n_components", maximum=len(axes))
            scores = rows @ axes[:count].T.astype(rows.dtype)
            found = unmix(scores, measure, max_iter=max_iter, tol=tol, rng=rng)
            # Noise stays white, and of one level, only in an orthonormal basis.
            rotation = orthogonalise(found.matrix)
            self._curves = fit_curves(np.abs(scores @ rotation.T) / noise_std) / SPACING
            self.components_ = (rotation @ axes[:count]).astype(rows.dtype)
        self._spacing = SPACING * noise_std * scale
        self.n_components_, self.n_iter_ = count, found.n_iter

    def _transform(self, rows: Array) -> Array:
        basis = self.components_.astype(rows.dtype, copy=False)
        codes = np.empty((len(rows), len(basis)), rows.dtype)

        def code(batch: slice) -> None:
            np.matmul(rows[batch], basis.T, out=codes[batch])
            kernels.apply_curves(codes[batch], self._curves, self._spacing)

        thread_map(code, batches(len(rows), _ROWS_PER_TASK), self.n_threads)
        return codes


def _least_muted(rows: Array) -> tuple[Array, float]:
    """Drop the rows that are mostly muted; return the rest, and the share of them that is live."""
    live = 1 - muted_samples(rows).mean(axis=1)
    if not live.any():
        return rows, 1.0
    kept = live >= _LEAST_LIVE * np.median(live[live > 0])
    return (rows if kept.all() else rows[kept]), float(live[kept].mean())
