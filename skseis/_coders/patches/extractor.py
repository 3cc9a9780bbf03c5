"""The estimator that turns an array into a matrix of patches."""

import math
from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skseis._accel.memory import require_memory
from skseis._checks.parameters import check_per_axis, is_auto
from skseis._checks.validation import check_data, plain_rows
from skseis._coders.patches.grid import PatchGrid, check_patch_shape
from skseis._traits import Role
from skseis._typing import Array, PerAxis, Shape
from skseis.base import Coder


class PatchExtractor(Coder):
    """Cut an array into overlapping patches, one to a row, and average them back.

    The last patch on each axis ends at the edge, so the round trip is exact for every shape.

    Parameters
    ----------
    patch_shape : "auto", int or sequence of int, default="auto"
        Patch length in samples, for all axes or for each. "auto" is 8 for a section and 4 for
        more axes, cut to fit the data.
    stride : int or sequence of int, default=1
        Samples from one patch to the next. A stride longer than the patch is cut to it, so that
        no sample is lost.

    Attributes
    ----------
    patch_shape_ : tuple of int
        The patch length along each axis.
    stride_ : tuple of int
        The stride along each axis.
    shape_ : tuple of int
        The shape of the array seen in `fit`.

    See Also
    --------
    PatchDenoiser : Codes patches block by block, without holding them all.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import PatchExtractor
    >>> section = np.arange(70.0).reshape(7, 10)
    >>> extractor = PatchExtractor(4, stride=3).fit(section)
    >>> patches = extractor.transform(section)
    >>> patches.shape
    (6, 16)
    >>> np.allclose(extractor.inverse_transform(patches), section)
    True
    """

    _role: ClassVar[Role] = "patches"

    def __init__(
        self, patch_shape: PerAxis | Literal["auto"] = "auto", *, stride: PerAxis = 1
    ) -> None:
        self.patch_shape = patch_shape
        self.stride = stride

    def _fit(self, X: Array) -> None:
        shape = X.shape
        if is_auto(self.patch_shape):
            self.patch_shape_ = tuple(
                min(8 if sum(n > 1 for n in shape[:-1]) <= 1 else 4, n) for n in shape
            )
        else:
            self.patch_shape_ = check_patch_shape(self.patch_shape, shape)
        stride = check_per_axis(self.stride, "stride", len(shape))
        self.stride_ = tuple(map(min, stride, self.patch_shape_))
        self.shape_ = shape

    def _transform(self, X: Array) -> Array:
        grid = self._grid(X.shape)
        require_memory(
            grid.n_patches * grid.patch_size * X.itemsize,
            f"{grid.n_patches:,} patches of shape {self.patch_shape_}",
            "raise stride, or use PatchDenoiser, which works block by block",
        )
        return grid.extract(X, grid.origins())

    def inverse_transform(self, patches: ArrayLike, shape: Sequence[int] | None = None) -> Array:
        """Put patches back in their places, and average where they overlap.

        Parameters
        ----------
        patches : array-like of shape (n_patches, patch_size)
            Patches in the order that `transform` gave them.
        shape : sequence of int, optional
            The shape of the array that they came from, if not the one seen in `fit`.

        Returns
        -------
        ndarray
            The array of that shape.
        """
        check_is_fitted(self)
        rows = check_data(plain_rows(patches), "patches", max_axes=2)
        shape = self.shape_ if shape is None else check_per_axis(shape, "shape", len(self.shape_))
        grid = self._grid(shape)
        if rows.shape != (grid.n_patches, grid.patch_size):
            raise ValueError(
                f"patches has shape {rows.shape}, but an array of shape {shape} gives "
                f"{(grid.n_patches, grid.patch_size)}: pass the shape that they came from, "
                "as in inverse_transform(patches, shape=X.shape)."
            )
        total = np.zeros(shape)
        grid.add(total, grid.origins(), rows)
        return (total / grid.coverage()).astype(rows.dtype, copy=False)

    def _grid(self, shape: Shape) -> PatchGrid:
        return PatchGrid(shape, self.patch_shape_, self.stride_)

    @property
    def _n_features_out(self) -> int:
        return math.prod(self.patch_shape_)
