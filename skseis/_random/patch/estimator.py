"""The estimator that joins the steps."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from skseis._accel.threads import count_threads
from skseis._checks.parameters import (
    check_bool,
    check_float,
    check_per_axis,
    is_auto,
    make_rng,
)
from skseis._coders.patches.grid import PatchGrid, check_patch_shape
from skseis._findings import Findings
from skseis._random.patch import sizes
from skseis._random.patch.base import NoiseModelFilter
from skseis._random.patch.coders import default_coder, longest_code, prepare_coder
from skseis._random.patch.coding import code_patches, sample_patches
from skseis._random.patch.mutes import gaps_pass_for_noise
from skseis._random.patch.recipe import Recipe
from skseis._random.patch.refinement import refine
from skseis._random.patch.whitening import Whitener, remove_noise
from skseis._traces.amplitudes import muted_samples, unit_scale
from skseis._traits import STRENGTHS, Traits
from skseis._typing import Array, PerAxis, Seed, Shape
from skseis.noise import NoiseModel
from skseis.noise._equalisation import USUAL_WINDOW, EvenRecord
from skseis.noise._sources import find_noise

_PATCHES_FOR_DEFAULT_CODER = 6000
_PATCHES_FOR_ANY_CODER = 20_000
_SAMPLES_FOR_OWN_PERIOD = 2**18  # enough to measure it, and the fit may have seen other strata


class PatchDenoiser(NoiseModelFilter):
    r"""Remove random noise: whiten it, code overlapping patches, and refine the result.

    The noise is measured from the data, as `skseis.noise.estimate_noise` does: its spectra along
    time and across traces, its local level, and what single channels add. A dictionary learned
    from the data gives a first estimate, which guides Wiener filters of patches that follow the
    reflections. Bursts aside, no more is removed than the noise measured at each place and band.
    Statics, uneven coupling and reversed channels stay in the output. Unrelated traces, or the
    unrelated items of a batch, are filtered one by one, with a warning.

    Parameters
    ----------
    coder : estimator, optional
        Any estimator with ``transform`` and ``inverse_transform`` on rows, such as
        `SGKDictionary`, `SparseCodeShrinkage` or scikit-learn's ``PCA``. A clone is fitted on
        sampled patches. Under a noise model these are whitened, the clone's ``noise_std`` is set
        to 1, and its ``n_nonzero_coefs`` gets a bound if it has none. By default it is a
        `KSVDDictionary`.
    patch_shape : "auto", int or sequence of int, default="auto"
        The coder's patch length in samples, for all axes or for each. "auto" follows the shape of
        the data and the period of its signal: about 14 by 10 for a section.
    stride : "auto", int or sequence of int, default="auto"
        Samples from one coded patch to the next. "auto" is about 2 traces by 4 samples, with
        neighbouring columns of patches staggered.
    noise : str, float, array-like, slice, NoiseModel or None, default="auto"
        "auto" measures it blind, as `skseis.noise.estimate_noise` does, and removes bursts and
        each trace's DC bias too. "incoherent" takes for noise all that does not continue from
        trace to trace, scattered energy included. "white" measures one level, and a number gives
        it, as a standard deviation in the units of the data. An array of shape (n_traces,
        n_samples) is a window of pure noise, and a slice names the samples of the data itself that
        hold no signal. A `skseis.noise.NoiseModel` is used as it is. With None the coder's own
        parameters decide what is removed.
    strength : float, default=1.0
        Multiplies the noise level: above 1 removes more noise, below 1 keeps more signal.
    refine : bool, default=True
        Whether to apply the Wiener filters.
    random_state : int, RandomState or Generator, optional
        Seeds the learning.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.
    verbose : bool, default=False
        Whether to show progress bars.

    Attributes
    ----------
    coder_ : estimator
        The fitted coder.
    noise_ : skseis.noise.NoiseModel or None
        The noise of the data seen in `fit`. Its ``evidence`` says how it was measured.
        `transform` measures the noise anew, and leans on this model only for a small gather.
    patch_shape_, stride_ : tuple of int
        The coder's patch length and stride along each axis.
    period_ : float
        The mean period of the signal in samples, to which patches are sized. A record of over
        260,000 samples is refined by its own.

    See Also
    --------
    AutoDenoiser : Removes coherent noise first.
    FXDeconvolution : Much faster, and less thorough.
    skseis.noise.estimate_noise : The noise model alone.

    Notes
    -----
    The data is whitened, so that its noise has unit variance. Each patch :math:`y` is then coded
    over learned atoms, and the mean of the overlaps is a pilot estimate (Elad and Aharon, 2006). In
    the Karhunen-Loève basis :math:`U` of each cluster of similar pilot patches, the result is the
    empirical Wiener filter

    .. math:: \hat x = U \, \mathrm{diag}\left(\frac{p_i}{p_i + 1}\right) U^T y,

    where :math:`p_i` is the signal power along :math:`u_i`, as the pilot and the data show it.

    ``noise=None, refine=False, stride=1`` is the method of Chen (2017): code every patch and
    average the overlaps.

    References
    ----------
    Chen, Y. (2017). Fast dictionary learning for noise attenuation of multidimensional seismic
    data. Geophysical Journal International, 209, 21-31.

    Elad, M. and Aharon, M. (2006). Image denoising via sparse and redundant representations over
    learned dictionaries. IEEE Transactions on Image Processing, 15, 3736-3745.

    Examples
    --------
    >>> from skseis import PatchDenoiser
    >>> from skseis.datasets import add_noise, make_gather
    >>> from skseis.metrics import snr
    >>> clean = make_gather(random_state=0)
    >>> noisy = add_noise(clean, snr=0, random_state=0)
    >>> snr(clean, PatchDenoiser(random_state=0).fit_transform(noisy)) > 15
    True
    """

    def __init__(
        self,
        coder: Any = None,
        *,
        patch_shape: PerAxis | Literal["auto"] = "auto",
        stride: PerAxis | Literal["auto"] = "auto",
        noise: Literal["auto", "incoherent", "white"]
        | float
        | ArrayLike
        | slice
        | NoiseModel
        | None = "auto",
        strength: float = 1.0,
        refine: bool = True,
        random_state: Seed = None,
        n_threads: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.coder = coder
        self.patch_shape = patch_shape
        self.stride = stride
        self.noise = noise
        self.strength = strength
        self.refine = refine
        self.random_state = random_state
        self.n_threads = n_threads
        self.verbose = verbose

    def _traits(self) -> Traits:
        if self.noise is None:
            idle = {} if self.refine else {"strength": "there is no noise level and no refinement"}
        else:
            idle = {"coder__noise_std": "the coder gets whitened patches; set noise or strength"}
        return Traits(
            "random", grid={} if "strength" in idle else {"strength": STRENGTHS}, idle=idle
        )

    def _learn(self, X: Array) -> Whitener | None:
        self._check_parameters()
        if self.noise is None:
            whitener, self.noise_, muted = None, None, muted_samples(X)
            self.period_ = sizes.signal_period(X / unit_scale(X), np.zeros(2), USUAL_WINDOW)
        else:
            record, self.noise_ = find_noise(X, self.noise, None, self.n_threads)
            whitener, muted = self._prepare(record, self.noise_), record.muted
            self.period_ = whitener.period
            X = whitener.whiten(whitener.unsmear(whitener.noisy))
        self.patch_shape_ = self._patch_shape(X.shape)
        self.stride_ = self._stride(self.patch_shape_)
        self.coder_ = self._fit_coder(X, muted)
        return whitener

    def _transform(self, X: Array, findings: Findings | None = None) -> Array:
        self._check_parameters()
        if self.noise_ is not None:
            return super()._transform(X, findings)
        if X.ndim != len(self.patch_shape_):
            raise ValueError(
                f"X has {X.ndim} axes, but the denoiser was fitted on {len(self.patch_shape_)}: "
                "fit it on data with as many."
            )
        pilot = self._code(X)
        if not self.refine:
            return pilot
        scale = unit_scale(X)
        std = float(np.std((X - pilot) / scale))
        unit = scale * max(std * self.strength, 1e-7)
        noisy, pilot = ((values / unit).astype(np.float32) for values in (X, pilot))
        refined = self._refine(noisy, pilot, np.ones(2), self.period_)
        return X - unit * (noisy - refined).astype(X.dtype)

    def _denoise(self, X: Array, whitener: Whitener) -> Array:
        model = whitener.model
        if not model.levels.any():
            return X

        period = whitener.period if X.size >= _SAMPLES_FOR_OWN_PERIOD else self.period_

        def find_signal(noisy: Array) -> Array:
            pilot = whitener.colour(self._code(whitener.whiten(noisy)))
            return self._refine(noisy, pilot, whitener.spectrum, period) if self.refine else pilot

        result = remove_noise(X, whitener, find_signal)
        return (
            X if isinstance(self.noise, str) and gaps_pass_for_noise(X, result, model) else result
        )

    def _refine(self, noisy: Array, pilot: Array, spectrum: Array, period: float) -> Array:
        return refine(noisy, pilot, spectrum, period, Recipe(), self.n_threads, self.verbose)

    def _check_parameters(self) -> None:
        check_float(self.strength, "strength", above=0)
        check_bool(self.refine, "refine")
        if self.coder is not None and not hasattr(self.coder, "transform"):
            raise ValueError(
                f"coder={self.coder!r} is not valid: pass an estimator with transform and "
                "inverse_transform, such as SGKDictionary()."
            )

    def _prepare(self, record: EvenRecord, model: NoiseModel) -> Whitener:
        return Whitener(model, record, self.strength, count_threads(self.n_threads))

    def _patch_shape(self, shape: Shape) -> Shape:
        if not is_auto(self.patch_shape):
            return check_patch_shape(self.patch_shape, shape)
        if (coders_own := getattr(self.coder, "patch_shape", None)) is not None:
            return check_patch_shape(coders_own, shape)
        return sizes.coding_patch_shape(shape, self.period_)

    def _stride(self, patch_shape: Shape) -> Shape:
        if is_auto(self.stride):
            return sizes.coding_stride(patch_shape, is_pilot=self.refine)
        return tuple(map(min, check_per_axis(self.stride, "stride", len(patch_shape)), patch_shape))

    def _fit_coder(self, X: Array, muted: Array) -> Any:
        rng, is_whitened = make_rng(self.random_state), self.noise is not None
        count = _PATCHES_FOR_DEFAULT_CODER if self.coder is None else _PATCHES_FOR_ANY_CODER
        patches = sample_patches(X, muted, self.patch_shape_, count, rng)
        coder = default_coder(*patches.shape) if self.coder is None else self.coder
        self._seed = int(rng.integers(2**31))
        return prepare_coder(
            coder,
            is_whitened,
            patch_shape=self.patch_shape_,
            n_nonzero_coefs=longest_code(self.patch_shape_, self.refine) if is_whitened else None,
            random_state=self._seed,
            n_threads=self.n_threads,
        ).fit(patches, None)

    def _code(self, X: Array) -> Array:
        missing = [
            (0, max(0, n - have)) for n, have in zip(self.patch_shape_, X.shape, strict=True)
        ]
        padded = np.pad(X, missing, "symmetric") if np.any(missing) else X
        grid = PatchGrid(padded.shape, self.patch_shape_, self.stride_)
        coded = code_patches(
            padded,
            self.coder_,
            grid,
            favour_sparse=self.noise_ is not None,
            staggered=is_auto(self.stride),
            n_threads=self.n_threads,
            verbose=self.verbose,
        )
        return coded[tuple(map(slice, X.shape))]
