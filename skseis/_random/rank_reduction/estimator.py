"""The rank-reduction filter."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from skseis._accel.threads import count_threads
from skseis._checks.callers import warn
from skseis._checks.parameters import check_float, check_int, is_auto
from skseis._random.rank_reduction.hankel import RankReducer, highest_rank
from skseis._signal.frames import Frames
from skseis._signal.outliers import without_noisy_traces
from skseis._signal.sampling import oversampling
from skseis._signal.slices import filter_slices, fit_window
from skseis._signal.tiling import Tile
from skseis._traces.amplitudes import piece_power, unit_scale
from skseis._traits import Traits
from skseis._typing import Array, PerAxis, Shape
from skseis.base import Filter
from skseis.noise import estimate_noise

_WINDOW_SIDES = {2: 32, 3: 12, 4: 6, 5: 5}  # by the number of axes
_FRAME_LENGTH = 32  # samples: about four periods
_FEWEST_TRACES = 6  # in which noise can be told from signal


class RankReductionFilter(Filter):
    r"""Keep the few plane waves that each window holds at each frequency.

    This is Cadzow filtering, or multichannel singular spectrum analysis (MSSA), and its damped
    form. It works along all of two to five axes.

    Parameters
    ----------
    n_components : "auto" or int, default="auto"
        The rank: the number of dips in a window. "auto" keeps, in each window and at each
        frequency, what stands above the noise that `skseis.noise.estimate_noise` finds there.
    damping : float or None, default=4.0
        The exponent K below. A smaller one shrinks weak components more. None is Cadzow's plain
        truncation.
    strength : float, default=1.0
        Multiplies the noise level that an "auto" rank goes by: above 1 removes more noise.
    window_shape : "auto", int or tuple of int, default="auto"
        The traces and samples within which events are straight. Windows overlap by half, and are
        cut to fit the data. "auto" is 32 samples by 32 traces on a section, 12 x 12 on a cube, and
        6 or 5 a side in four or five axes. It is longer in time if the data is finely sampled.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    window_shape_ : tuple of int
        The window, as cut to fit the data seen in `fit`.

    See Also
    --------
    FXDeconvolution : The same assumption, and quicker.
    EigensectionFilter : Lowers the rank of the traces themselves, and so keeps flat events.

    Notes
    -----
    One frequency of a window fills a block Hankel matrix :math:`H_{ij} = x_{i+j}`, whose rank is
    the number of plane waves. With its singular values :math:`\sigma_k`, it is replaced by

    .. math:: \sum_{k=1}^{N} \left[1 - (\tau / \sigma_k)^K\right] \sigma_k u_k v_k^H,

    and then averaged along its anti-diagonals. At a fixed rank :math:`\tau = \sigma_{N+1}`. With
    "auto", :math:`\tau` is the largest singular value that the noise alone would give, and
    :math:`N` counts those above it. The leading components come from Lanczos's method, in single
    precision.

    References
    ----------
    Oropeza, V. and Sacchi, M. (2011). Simultaneous seismic data denoising and reconstruction via
    multichannel singular spectrum analysis. Geophysics, 76, V25-V32.

    Chen, Y. et al. (2016). Simultaneous denoising and reconstruction of 5-D seismic data via damped
    rank-reduction method. Geophysical Journal International, 206, 1695-1717.

    Examples
    --------
    >>> from skseis import RankReductionFilter
    >>> from skseis.datasets import add_noise, make_gather
    >>> from skseis.metrics import snr
    >>> clean = make_gather(random_state=0)
    >>> noisy = add_noise(clean, 0, random_state=0)
    >>> snr(clean, RankReductionFilter().fit_transform(noisy)) > 10
    True
    """

    def __init__(
        self,
        n_components: Literal["auto"] | int = "auto",
        *,
        damping: float | None = 4.0,
        strength: float = 1.0,
        window_shape: Literal["auto"] | PerAxis = "auto",
        n_threads: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.damping = damping
        self.strength = strength
        self.window_shape = window_shape
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        return Traits(
            "random",
            fewest_traces=_FEWEST_TRACES,
            grid={"n_components": ["auto", 2, 4], "damping": [4.0, 2.0]},
            idle={} if is_auto(self.n_components) else {"strength": "the rank is fixed"},
        )

    def _fit(self, X: Array) -> None:
        if self.damping is not None:
            check_float(self.damping, "damping", above=0)
        check_float(self.strength, "strength", above=0)
        count_threads(self.n_threads)
        self.window_shape_ = self._window(X.shape, _FRAME_LENGTH * oversampling(X))
        self._rank(self.window_shape_)

    def _transform(self, X: Array) -> Array:
        window = self._window(X.shape, self.window_shape_[-1])
        rank = self._rank(window)
        if not X.any():
            return X
        if highest_rank(window[:-1]) == 1 or (
            rank is None and np.count_nonzero(X.any(axis=-1)) < _FEWEST_TRACES
        ):
            warn(
                "RankReductionFilter left the data as it was: it has too few traces to tell noise "
                f"from signal. It needs {_FEWEST_TRACES} live ones, and a window 3 traces long.",
            )
            return X
        X = without_noisy_traces(X)
        reduce = RankReducer(window[:-1], rank, self.damping and float(self.damping))
        noise = None if rank else _noise_of_slices(X, window[-1], self.n_threads)

        def filter_tile(slices: Array, tile: Tile, doubt: Array | float) -> Array:
            return reduce(slices, None if noise is None else self.strength**2 * noise(tile) + doubt)

        return filter_slices(X, window, filter_tile, self.n_threads)

    def _window(self, shape: Shape, length: int) -> Shape:
        sides = (_WINDOW_SIDES[len(shape)],) * (len(shape) - 1)
        return fit_window(self.window_shape, (*sides, length), shape)

    def _rank(self, window: Shape) -> int | None:
        if is_auto(self.n_components):
            return None
        rank, limit = check_int(self.n_components, "n_components"), highest_rank(window[:-1])
        if rank > limit:
            raise ValueError(
                f"n_components={rank} is more than the window can hold: cut to fit the data it has "
                f'shape {window}, and a rank of {limit} at most. Pass a lower rank or "auto", or a '
                "larger window_shape."
            )
        return rank


def _noise_of_slices(X: Array, length: int, n_threads: int | None) -> Callable[[Tile], Array]:
    """Return a function that gives the noise variance of each slice of a tile."""
    model, frames = estimate_noise(X, n_threads=n_threads), Frames(X.shape[-1], length)
    halves = piece_power(model.local_std() / unit_scale(X), frames.hop)
    halves = np.pad(halves, [(0, 0)] * (X.ndim - 1) + [(1, 1)])
    variances = (halves[..., :-1] + halves[..., 1:]) / 2
    spectrum = np.interp(
        frames.frequencies, np.linspace(0, 0.5, len(model.spectrum)), model.spectrum
    )

    def of_tile(tile: Tile) -> Array:
        return np.outer(
            variances[tile.slices].reshape(-1, frames.n_frames).mean(0), spectrum
        ).ravel()

    return of_tile
