"""Stacks of maps, such as time slices, with the shape (n_inlines, n_crosslines, n_maps)."""

import numpy as np

from skseis._signal.robust import divide, row_quantile
from skseis._typing import Array

_SMOOTH = 1.5  # traces: this keeps most geology, and little of any short period
_REACH = 4  # times that, beyond which the Gaussian is zero
_CLIP = 2.5  # times the median magnitude of a map's rough part
_FAINT = 0.06  # of a map's rms
_SAMPLE = 2000  # traces that suffice for a median


class Plane:
    """Lateral smoothing over the `live` samples of a stack of maps, which are zero elsewhere."""

    def __init__(self, live: Array) -> None:
        self.live = live.astype(np.float32)
        self._kernels = [_gaussian(length) for length in live.shape[:2]]
        self._norms = divide(np.ones(1, np.float32), self._blur(self.live))

    def smooth(self, maps: Array) -> Array:
        """Return the mean around each live sample."""
        return self._blur(maps) * self._norms * self.live

    def filled(self, maps: Array) -> Array:
        """Return the maps with the mean around each sample that is not live in its place."""
        return np.where(self.live, maps, self._blur(maps) * self._norms)

    def limits(self, rough: Array) -> Array:
        """Return, for each map, the size beyond which its `rough` part is a fault or a channel."""
        count = rough[..., 0].size
        chosen = np.random.default_rng(0).permutation(count)[:_SAMPLE]
        sizes, live = (maps.reshape(count, -1)[chosen].T for maps in (rough, self.live))
        return _CLIP * np.nan_to_num(row_quantile(np.abs(sizes), 0.5, live > 0), posinf=0)

    def _blur(self, maps: Array) -> Array:
        across, along = self._kernels
        return along @ (across @ maps.reshape(len(maps), -1)).reshape(maps.shape)


def faint_levels(maps: Array) -> Array:
    """Return the rms of a white noise that no display of each map would show.

    A pattern has to stand above that too, since on smooth maps any wrinkle stands above the rest.
    """
    return _FAINT * np.sqrt(np.einsum("xyt,xyt->t", maps, maps) / maps[..., 0].size)


def hats(n_maps: int, spacing: float) -> Array:
    """Return triangles about `spacing` apart that sum to one, of shape (n_maps, n_windows)."""
    count = max(round(n_maps / spacing), 1) + 1 if n_maps > 1 else 1
    places = np.linspace(0, count - 1, n_maps)[:, None]
    return np.maximum(1 - np.abs(places - np.arange(count)), 0).astype(np.float32)


def _gaussian(length: int) -> Array:
    lags = np.abs(np.arange(length) - np.arange(length)[:, None]) / _SMOOTH
    return (np.exp(-0.5 * lags.clip(max=_REACH) ** 2) * (lags < _REACH)).astype(np.float32)
