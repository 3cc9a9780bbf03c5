"""The estimator that whitens a record and shrinks its seislets."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from skseis._accel.threads import count_threads, thread_imap
from skseis._checks.callers import warn
from skseis._checks.parameters import check_float
from skseis._random.patch.base import NoiseModelFilter
from skseis._random.patch.mutes import gaps_pass_for_noise
from skseis._random.patch.sizes import refinement_tiling, signal_period
from skseis._random.patch.whitening import Whitener, remove_noise
from skseis._random.seislet.thresholding import FARTHEST, shrink_seislets
from skseis._signal.tiling import Tile, tiles
from skseis._traits import STRENGTHS, Traits
from skseis._typing import Array
from skseis.noise import NoiseModel
from skseis.noise._equalisation import EvenRecord
from skseis.noise._sources import find_noise

_FEWEST_TRACES = 4  # with fewer, nothing shows what continues from trace to trace
_TILE_OVERLAP = 3  # periods: a frame and a little more


class SeisletFilter(NoiseModelFilter):
    """Remove random noise by thresholding in the seislet transform.

    The seislet transform is a wavelet transform across traces that follows the local dip, so that
    a continuous reflection falls into few coefficients. It follows one dip at each place, so
    where events cross, more noise stays.

    Parameters
    ----------
    noise : str, float, array-like, slice or NoiseModel, default="auto"
        What is known of the noise, as for `PatchDenoiser`. "auto" measures it blind.
    strength : float, default=1.0
        Multiplies the noise level, and so the thresholds. With 0 nothing is removed.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.

    Attributes
    ----------
    noise_ : skseis.noise.NoiseModel
        The noise of the data seen in `fit`. `transform` measures the noise and the dips anew.
    period_ : float
        The mean period of the signal in samples, to which windows are sized.

    See Also
    --------
    PatchDenoiser : Slower, and cleaner.
    skseis.noise.estimate_noise : The noise model that sets the thresholds.

    Notes
    -----
    Let P(x) be the mean of the two traces at a distance of 2ʲ, each moved along the dips. Lifting
    splits x into details d and a smooth part c, which is split again at twice the distance::

        d = x - P(x),    c = x + P(d) / 2

    These steps are undone exactly, whatever the dips. No trace is dropped between scales, which
    is cycle spinning over every shift. The lateral axes of a cube take turns.

    Each band is cut into short-time spectra. A coefficient with the local power p, where the
    noise has the power n, is multiplied by ``max(1 - 2 n / p, 0)``. The result is a pilot, from
    which the dips are measured again. Its power q gives the final gains, ``q / (q + 0.7 n)``.

    References
    ----------
    Fomel, S. and Liu, Y. (2010). Seislet transform and seislet frame. Geophysics, 75, V25-V38.

    Examples
    --------
    >>> from skseis import SeisletFilter
    >>> from skseis.datasets import add_noise, make_section
    >>> from skseis.metrics import snr
    >>> clean = make_section((96, 160), n_events=10, random_state=0)
    >>> noisy = add_noise(clean, 0.0, random_state=0)
    >>> snr(clean, SeisletFilter().fit_transform(noisy)) > 12
    True
    """

    def __init__(
        self,
        *,
        noise: Literal["auto", "incoherent", "white"]
        | float
        | ArrayLike
        | slice
        | NoiseModel = "auto",
        strength: float = 1.0,
        n_threads: int | None = None,
    ) -> None:
        self.noise = noise
        self.strength = strength
        self.n_threads = n_threads

    def _traits(self) -> Traits:
        return Traits("random", fewest_traces=_FEWEST_TRACES, grid={"strength": STRENGTHS})

    def _learn(self, X: Array) -> Whitener:
        check_float(self.strength, "strength", minimum=0)
        record, self.noise_ = find_noise(X, self.noise, None, self.n_threads)
        noisy = Whitener(self.noise_, record, 1.0, count_threads(self.n_threads)).noisy
        self.period_ = signal_period(noisy, self.noise_.spectrum, record.window)
        return self._prepare(record, self.noise_)

    def _prepare(self, record: EvenRecord, model: NoiseModel) -> Whitener:
        strength = check_float(self.strength, "strength", minimum=0)
        return Whitener(model, record, strength or 1.0, count_threads(self.n_threads))

    def _denoise(self, X: Array, whitener: Whitener) -> Array:
        model = whitener.model
        if not (self.strength and model.levels.any() and _has_enough_traces(X)):
            return X

        def find_signal(noisy: Array) -> Array:
            return whitener.colour(self._shrink(whitener.whiten(noisy)))

        result = remove_noise(X, whitener, find_signal)
        is_blind = isinstance(self.noise, str)
        return X if is_blind and gaps_pass_for_noise(X, result, model) else result

    def _shrink(self, white: Array) -> Array:
        def shrink_tile(tile: Tile) -> tuple[Tile, Array]:
            return tile, tile.weigh(shrink_seislets(white[tile.slices].copy(), self.period_))

        reach = [2 * FARTHEST // (white.ndim - 1) ** 2] * (white.ndim - 1)
        support = tuple(map(min, (*reach, round(_TILE_OVERLAP * self.period_)), white.shape))
        parts = tiles(white.shape, *refinement_tiling(white.shape, support))
        result = np.zeros_like(white)
        for tile, values in thread_imap(shrink_tile, parts, self.n_threads):
            result[tile.slices] += values
        return result


def _has_enough_traces(X: Array) -> bool:
    n_live = int(X.any(axis=-1).sum())
    if 0 < n_live < _FEWEST_TRACES:
        warn(
            f"SeisletFilter needs {_FEWEST_TRACES} live traces to follow a dip, and got {n_live}, "
            "so it left them as they are."
        )
    return n_live >= _FEWEST_TRACES
