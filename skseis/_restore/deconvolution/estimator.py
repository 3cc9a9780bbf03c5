"""Blind deconvolution by banded ICA."""

import math
from typing import Literal

import numpy as np

from skseis._accel.threads import count_threads
from skseis._checks.parameters import (
    check_bool,
    check_choice,
    check_float,
    check_int,
    is_auto,
    make_rng,
)
from skseis._coders.shrinkage.negentropy import MEASURES
from skseis._coders.shrinkage.unmixing import unmix
from skseis._restore.deconvolution.banded import BandedMixtures
from skseis._restore.deconvolution.inverse import (
    deconvolve,
    fit_damping,
    fit_taper,
    variance_between_spikes,
)
from skseis._restore.deconvolution.refinement import refine_wavelet
from skseis._restore.deconvolution.reflectivity import sparse_reflectivity
from skseis._restore.deconvolution.stretches import (
    balanced_stretches,
    guess_wavelet_length,
    live_traces,
    longest_wavelet,
)
from skseis._traits import Traits
from skseis._typing import Array, Seed
from skseis.base import Filter

_SOLVERS = ("inverse", "sparse")


class BandedICADeconvolver(Filter):
    """Estimate one wavelet of any phase from the traces alone, and take it out of them.

    The reflectivity must be sparse. `transform` turns each event into a spike at the time of its
    largest sample, of that sign.

    Parameters
    ----------
    wavelet_length : int or "auto", default="auto"
        In samples; at most half a trace. "auto" spans four periods of the dominant frequency.
    noise_std : float or "auto", optional
        Standard deviation of white noise, in the units of the data. ICA allows for it, and it
        damps the inverse. By default it is estimated.
    refine : bool, default=True
        Whether to refine the best wavelets of ICA by turns with a sparse reflectivity. False is
        the method of the thesis.
    prewhitening : float, default=0.01
        The least damping of the inverse, as a share of the wavelet's energy. Less gives sharper
        spikes and more noise.
    reflectivity : {"inverse", "sparse"}, default="inverse"
        What `transform` returns. "inverse" is a linear filter, whose spikes are band-limited.
        "sparse" fits single spikes of full height, and allows for error in the wavelet; it is
        slower, and drops reflections that are not well above the noise.
    negentropy : {"nonpolynomial", "gram-charlier"}, default="nonpolynomial"
        What ICA maximises. The second uses skewness and kurtosis, and is swayed by outliers.
    max_iter : int, default=500
        The most iterations of ICA. Reaching it gives a ``ConvergenceWarning``.
    tol : float, default=3e-4
        ICA stops once its steps improve its measure by less than this share, and the
        gains are falling.
    max_samples : int or None, default=64
        The most traces to learn from, drawn at random from the live ones; None for all.
    random_state : int, RandomState or Generator, optional
        Seeds the choice of traces and the start of ICA.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    wavelet_ : ndarray of shape (wavelet_length,)
        The wavelet. Its sign, scale and delay cannot be known: its largest sample is made +1,
        and is taken as time zero.
    noise_std_ : float
        The noise level, given or estimated.
    damping_ : ndarray of shape (2 * wavelet_length + 1,)
        The damping of the inverse, at even steps from zero to the Nyquist frequency: the power of
        the noise over the mean power of the signal, or `prewhitening` if that is more.
    n_iter_ : int
        The number of iterations of ICA.

    See Also
    --------
    skseis.plot.wavelet : Draws the wavelet, and the spectra before and after.
    skseis.datasets.make_sparse_traces : Traces that fit this model.

    Notes
    -----
    A trace is x = w * r + n: a wavelet convolved with a reflectivity, plus noise. Its delayed
    copies are then a mixture of the delayed copies of r, by a banded matrix that holds w. ICA
    looks for the unmixing whose output y is least Gaussian, by default by the negentropy::

        J(y) ∝ (mean(exp(-y² / 2)) - 1 / sqrt(2))²

    With capitals for spectra, and d for `damping_`, "inverse" returns::

        R = conj(W) X / (abs(W)² + d sum(w²))

    Outside the band in which both the traces and the wavelet stand above d, the gain is cut to the
    mean gain inside it, so that noise there is not lifted.

    "sparse" is sparse total least squares. For each trace it finds r, and an error e of the
    wavelet, that lower::

        sum((x - (w + e) * r)²) / 2 + μ sum(e²) / 2 + λ² sum(log(1 + abs(r) / λ))

    Here w and w + e have unit norm. The threshold λ is twice the noise in the band of the wavelet.
    μ is that noise's variance over that of a sample of e, whose norm is expected to be 0.15.

    References
    ----------
    Kaplan, S. T. (2003). Principal and independent component analysis for seismic data. MSc thesis,
    University of British Columbia. Chapters 4 and 5.

    Zhu, H., Leus, G. and Giannakis, G. B. (2011). Sparsity-cognizant total least-squares. IEEE
    Transactions on Signal Processing, 59(5); arXiv:1008.2996.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import BandedICADeconvolver
    >>> from skseis.datasets import make_sparse_traces
    >>> traces, reflectivity, wavelet = make_sparse_traces((4, 500), random_state=0)
    >>> spikes = BandedICADeconvolver(len(wavelet), random_state=0).fit_transform(traces)
    >>> bool(np.abs(spikes[0]).argmax() == np.abs(reflectivity[0]).argmax())
    True
    """

    def __init__(
        self,
        wavelet_length: int | Literal["auto"] = "auto",
        *,
        noise_std: float | Literal["auto"] | None = None,
        refine: bool = True,
        prewhitening: float = 0.01,
        reflectivity: Literal["inverse", "sparse"] = "inverse",
        negentropy: Literal["nonpolynomial", "gram-charlier"] = "nonpolynomial",
        max_iter: int = 500,
        tol: float = 3e-4,
        max_samples: int | None = 64,
        random_state: Seed = None,
        n_threads: int | None = None,
    ) -> None:
        self.wavelet_length = wavelet_length
        self.noise_std = noise_std
        self.refine = refine
        self.prewhitening = prewhitening
        self.reflectivity = reflectivity
        self.negentropy = negentropy
        self.max_iter = max_iter
        self.tol = tol
        self.max_samples = max_samples
        self.random_state = random_state
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        # Unguarded, since it gathers each wavelet into a spike.
        return Traits("wavelet", grid={"prewhitening": (0.001, 0.01, 0.1)}, guarded=False)

    def _fit(self, X: Array) -> None:
        refine = check_bool(self.refine, "refine")
        prewhitening = check_float(self.prewhitening, "prewhitening", above=0)
        check_choice(self.reflectivity, "reflectivity", _SOLVERS)
        measure = MEASURES[check_choice(self.negentropy, "negentropy", MEASURES)]
        max_iter = check_int(self.max_iter, "max_iter")
        tol = check_float(self.tol, "tol", minimum=0)
        count_threads(self.n_threads)
        rng = make_rng(self.random_state)

        traces = live_traces(X, self.max_samples, rng)
        length = self._wavelet_length(traces)
        stretches, rms = balanced_stretches(traces, length)
        mixtures = BandedMixtures.from_stretches(stretches, length, self._noise_share(rms), rng)
        found = unmix(
            mixtures.values,
            measure,
            noise_covariance=mixtures.noise_covariance,
            max_iter=max_iter,
            tol=tol,
            rng=rng,
        )
        candidates = mixtures.rank_candidates(found)
        wavelet = refine_wavelet(stretches, candidates, self.n_threads) if refine else candidates[0]

        self.wavelet_ = wavelet / wavelet[np.abs(wavelet).argmax()]
        series, noise = np.concatenate(stretches), mixtures.noise_variance
        if self.noise_std in (None, "auto"):  # a broad wavelet leaves no frequency without signal
            noise = min(noise, variance_between_spikes(series, self.wavelet_, prewhitening))
        self.noise_std_ = rms * math.sqrt(noise)
        self.damping_ = fit_damping(series, self.wavelet_, noise, prewhitening)
        self._taper = fit_taper(series, self.wavelet_, noise, self.damping_)
        self.n_iter_ = found.n_iter

    def _transform(self, X: Array) -> Array:
        if check_choice(self.reflectivity, "reflectivity", _SOLVERS) == "sparse":
            return sparse_reflectivity(X, self.wavelet_, self.damping_, self.n_threads)
        return deconvolve(X, self.wavelet_, self.damping_, self.n_threads, self._taper)

    def _wavelet_length(self, traces: Array) -> int:
        if is_auto(self.wavelet_length):
            return guess_wavelet_length(traces)
        length, n_samples = check_int(self.wavelet_length, "wavelet_length"), traces.shape[1]
        if length > longest_wavelet(n_samples):
            raise ValueError(
                f"Traces of {n_samples} samples are too short for wavelet_length={length}, which "
                f"needs {2 * length - 1}: pass longer traces, or a wavelet_length of at most "
                f"{longest_wavelet(n_samples)}."
            )
        return length

    def _noise_share(self, rms: float) -> float | None:
        if self.noise_std in (None, "auto"):
            return None
        return (check_float(self.noise_std, "noise_std", minimum=0) / rms) ** 2
