"""Letting any filter act only within a time gate, and only in part."""

from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn import config_context
from sklearn.base import MetaEstimatorMixin, clone

from skseis._chains import check_same_dt, links_of
from skseis._checks.callers import warn
from skseis._checks.parameters import check_dt, check_float
from skseis._reconstruct import reconstruct
from skseis._traits import Traits, traits_of
from skseis._typing import Array
from skseis.base import Filter

# The gate opens over a few periods of the signal, which are shorter where sampling is finer.
_TAPER_SECONDS, _TAPER_SAMPLES = 0.1, 25
_LATEST = 30  # times the record: any later end is surely in milliseconds, or a velocity
_SLOWEST = 10.0  # m/s: anything slower was surely given in km/s


class GatedFilter(MetaEstimatorMixin, Filter):
    r"""Let a filter act only within a time gate, and put back a share of what it removed.

    A gate that opens just after the first breaks keeps them as they were recorded. The filter
    still sees the whole record. Pass ``offsets=`` in metres to `fit`, `transform` and
    `fit_transform`, if there is a `velocity` or the filter takes them.

    Parameters
    ----------
    estimator : estimator
        A filter, a coder, or a ``Pipeline`` or search of them.
    dt : float
        The sample interval in seconds.
    start, end : float, optional
        When the gate begins to open at zero offset, and when it has closed, in seconds from the
        first sample. By default it is open from the first sample to the last.
    velocity : float, optional
        In m/s. The gate then opens at ``start + abs(offset) / velocity``.
    mix : float, default=0.0
        The share of the removed part that is put back, from 0 to 1.

    Attributes
    ----------
    estimator_ : estimator
        A fitted clone of the `estimator`.

    Notes
    -----
    For a filter f, the result is :math:`x - (1 - mix) \, w \, (x - f(x))`. The weight w is zero
    outside the gate. Inside it rises and falls as a squared sine, over 25 samples or 0.1 s,
    whichever is shorter, and over no more than half of the gate.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import BandPassFilter, GatedFilter
    >>> X = np.random.default_rng(0).standard_normal((24, 500))
    >>> gated = GatedFilter(BandPassFilter(0.004, high=30), 0.004, start=0.2, velocity=1500)
    >>> changed = gated.fit_transform(X, offsets=30 * np.arange(24)) != X
    >>> changed.argmax(axis=1)[[0, 10, 20]] // 10
    array([ 5, 10, 15])
    """

    def __init__(
        self,
        estimator: Any,
        dt: float,
        *,
        start: float | None = None,
        end: float | None = None,
        velocity: float | None = None,
        mix: float = 0.0,
    ) -> None:
        self.estimator = estimator
        self.dt = dt
        self.start = start
        self.end = end
        self.velocity = velocity
        self.mix = mix

    def _traits(self) -> Traits:
        inner = traits_of(self.estimator).within("estimator")
        # A filter checks its own results, but a coder does not.
        return replace(inner, headers=("offsets",), guarded=inner.role == "coder")

    def _fit(self, X: Array, offsets: Array | None = None) -> None:
        self._check(X.shape[-1], offsets)
        links = [] if offsets is None else links_of(self.estimator)
        takers = [path for _, path, step in links if "offsets" in traits_of(step).headers]
        with config_context(enable_metadata_routing=False):
            self.estimator_ = clone(self.estimator).fit(
                X.copy(), None, **{f"{path}offsets": offsets for path in takers}
            )

    def _fit_transform(self, X: Array, offsets: Array | None = None) -> Array:
        if (inner := traits_of(self.estimator)).role != "filter":
            return super()._fit_transform(X, offsets=offsets)
        self._check(X.shape[-1], offsets)
        self.estimator_ = clone(self.estimator)
        filtered = self.estimator_.fit_transform(X, offsets=offsets if inner.headers else None)
        return self._blend(X, filtered, offsets)

    def _transform(self, X: Array, offsets: Array | None = None) -> Array:
        return self._blend(X, reconstruct(self.estimator_, X.copy(), offsets=offsets), offsets)

    def _around(self, step: Any) -> Self:
        """Return this gate around one fitted step of its chain, for a score to judge."""
        gate = copy(self)
        gate.estimator = gate.estimator_ = step
        return gate

    def _blend(self, X: Array, filtered: Array, offsets: Array | None) -> Array:
        """Return `filtered` within the gate, and `X` outside it."""
        self._check(X.shape[-1], offsets)
        times = self.dt * np.arange(X.shape[-1])
        opens: Any = -np.inf if self.start is None else self.start
        if self.velocity is not None and offsets is not None:
            opens = (self.start or 0) + np.abs(offsets)[..., None] / self.velocity
        closes = np.inf if self.end is None else self.end
        longest = min(_TAPER_SECONDS, _TAPER_SAMPLES * self.dt)
        taper = np.clip((closes - opens) / 2, min(self.dt, longest), longest)
        depth = np.clip(np.minimum(times - opens, closes - times) / taper, 0, 1)
        if not depth.any():
            warn("GatedFilter's gate never opens, so the data passes through: check its units.")
        weights = ((1 - self.mix) * np.sin(np.pi / 2 * depth) ** 2).astype(X.dtype)
        return np.where(weights == 1, filtered, X - weights * (X - filtered))

    def _check(self, n_samples: int, offsets: Array | None) -> None:
        if isinstance(self.estimator, type) or not hasattr(self.estimator, "fit"):
            raise ValueError(
                f"estimator={self.estimator!r} is not valid: pass an instance of a filter, such as "
                "PatchDenoiser()."
            )
        duration = n_samples * check_dt(self.dt)
        check_float(self.mix, "mix", minimum=0, maximum=1)
        start = 0.0 if self.start is None else check_float(self.start, "start")
        if start >= duration:
            raise ValueError(
                f"start={self.start!r} is after the end of the record, which lasts {duration:g} s: "
                "pass an earlier time, in seconds."
            )
        if self.end is not None and (
            check_float(self.end, "end", above=max(start, 0)) > _LATEST * duration
        ):
            raise ValueError(
                f"end={self.end!r} is far beyond the record, which lasts {duration:g} s: pass a "
                "time in seconds, or none. A gate is a start, an end and then a velocity."
            )
        if (self.start, self.end, self.velocity) != (None, None, None):
            check_same_dt(self.estimator, self.dt)
        if self.velocity is None:
            return
        if check_float(self.velocity, "velocity") < _SLOWEST:
            raise ValueError(f"velocity={self.velocity!r} is not in m/s: pass one such as 1500.")
        if offsets is None:
            raise ValueError(
                "The gate has a velocity, so it needs offsets, from a file's headers or as "
                "offsets= in metres, but there are none: supply them, or leave the velocity out."
            )
