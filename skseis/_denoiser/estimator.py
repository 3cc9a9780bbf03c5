"""The estimator that joins the steps."""

import math
from typing import Any, Literal

import numpy as np
from scipy import fft
from sklearn.base import clone

from skseis._core.base import Filter
from skseis._core.parameters import check_float, check_per_axis, is_auto, make_rng
from skseis._core.sampling import sample_indices
from skseis._core.threads import thread_imap
from skseis._core.typing import Array, PerAxis, Seed
from skseis._dictionary import KSVDDictionary
from skseis._patches.grid import PatchGrid, check_patch_shape
from skseis.noise._estimate import measure_noise


class PatchDenoiser(Filter):
    """Remove random noise by coding overlapping patches."""

    def __init__(
        self,
        coder: Any = None,
        *,
        patch_shape: PerAxis | Literal["auto"] = "auto",
        stride: PerAxis | Literal["auto"] = "auto",
        noise: Literal["auto", "white"] | float | None = "auto",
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

    def _fit(self, X: Array) -> None:
        rng = make_rng(self.random_state)
        check_float(self.strength, "strength", above=0)
        if is_auto(self.patch_shape):
            self.patch_shape_ = tuple(min(16 if X.ndim == 2 else 6, n) for n in X.shape)
        else:
            self.patch_shape_ = check_patch_shape(self.patch_shape, X.shape)
        self.stride_ = check_per_axis(2 if is_auto(self.stride) else self.stride, "stride", X.ndim)
        self.noise_ = (
            None
            if self.noise is None
            else measure_noise(X, None, self.noise != "auto", self.n_threads)
        )
        coder = (
            clone(self.coder)
            if self.coder is not None
            else KSVDDictionary(n_nonzero_coefs=16, max_iter=5, sparse_output=True)
        )
        known = coder.get_params(deep=False)
        level, amplitude = self._whitener(X)
        wanted = {"patch_shape": self.patch_shape_, "random_state": int(rng.integers(2**31))}
        if self.noise is not None:
            wanted["noise_std"] = float(
                np.sqrt(np.mean(self.noise_._power(X.shape[-1]) / amplitude**2))
            )
        coder.set_params(**{k: v for k, v in wanted.items() if k in known and known[k] is None})
        grid = PatchGrid(X.shape, self.patch_shape_, (1,) * X.ndim)
        white = fft.idct(fft.dct(X / level) / amplitude).astype(X.dtype)
        self.coder_ = coder.fit(
            grid.extract(white, grid.origins(sample_indices(grid.n_patches, 15000, rng)))
        )

    def _whitener(self, X: Array) -> tuple[Any, Any]:
        if self.noise_ is None:
            return 1.0, 1.0
        model = measure_noise(X, self.noise_.spectrum, self.noise != "auto", self.n_threads)
        level = model._smooth_std(tuple(slice(0, n) for n in X.shape))
        level = np.maximum(level, 1e-4 * (float(np.abs(X).max()) or 1))
        return self.strength * level, np.sqrt(np.maximum(model._power(X.shape[-1]), 0.3))

    def _transform(self, X: Array) -> Array:
        level, amplitude = self._whitener(X)
        white = fft.idct(fft.dct(X / level) / amplitude).astype(X.dtype)
        grid = PatchGrid(X.shape, tuple(self.patch_shape_), self.stride_)

        def code(block: tuple[slice, ...]) -> tuple[tuple[slice, ...], Array]:
            part = np.ascontiguousarray(white[block])
            local = PatchGrid(part.shape, grid.patch_shape, grid.stride)
            origins, total = local.origins(), np.zeros_like(part)
            codes = self.coder_.transform(local.extract(part, origins))
            local.add(
                total, origins, np.ascontiguousarray(self.coder_.inverse_transform(codes), X.dtype)
            )
            return block, total

        total = np.zeros_like(X)
        for block, part in thread_imap(
            code, grid.blocks(2**20 // math.prod(grid.patch_shape)), self.n_threads
        ):
            total[block] += part
        return fft.idct(fft.dct(total / grid.coverage()) * amplitude) * level
