"""What the filters that measure the noise, and keep to it, have in common."""

from abc import abstractmethod
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from skseis._checks.callers import warn
from skseis._checks.unit_axes import items_along
from skseis._findings import Findings
from skseis._signal.tiling import side_by_side
from skseis._typing import Array, Shape
from skseis.base import Filter
from skseis.noise import NoiseModel
from skseis.noise._equalisation import EvenRecord
from skseis.noise._estimate import unrelated_lines
from skseis.noise._findings import random_findings
from skseis.noise._sources import find_noise

_ANOTHER_NOISE = 0.5  # of their power: spectra that share less are of different noises
_FEWEST_TO_RELEARN = 2**14  # samples: some ten patches for each atom
_SAMPLES_TO_LEARN_FROM = 2**19  # of a batch: more than a dictionary draws on


class NoiseModelFilter(Filter):
    """Measures the noise of each record that it is given, and takes unrelated lines one by one."""

    noise: Any
    noise_: Any
    n_threads: int | None
    _keeps_to_noise = True
    _seed = 0

    @abstractmethod
    def _learn(self, X: Array) -> Any:
        """Set `noise_` and all else that is learned, and return what `_denoise` needs."""

    @abstractmethod
    def _prepare(self, record: EvenRecord, model: NoiseModel) -> Any:
        """Return what `_denoise` needs, for new data."""

    @abstractmethod
    def _denoise(self, X: Array, prepared: Any) -> Array: ...

    def _fit(self, X: Array) -> None:
        self._fit_lines(X, self._unrelated_lines(X))

    def _fit_transform(self, X: Array, findings: Findings | None = None) -> Array:
        prepared = self._fit_lines(X, axes := self._unrelated_lines(X))
        if axes or self.noise_ is None:
            return self._transform(X, findings)
        return self._denoise_and_report(X, prepared, self.noise_, findings)

    def _transform(self, X: Array, findings: Findings | None = None) -> Array:
        if X.ndim != self._n_axes and X.ndim != len(self.noise_.shape):
            raise ValueError(
                f"X has {X.ndim} axes, but the filter was fitted on {self._n_axes}: fit it on "
                "data with as many."
            )
        if not (axes := self._unrelated_lines(X)):
            return self._transform_related(X, findings)
        warn(
            f"The traces have nothing in common along axis {' and '.join(map(str, axes))}, as in a "
            f"batch, so {type(self).__name__} filtered each item alone."
        )
        result = np.empty_like(X)
        for index in items_along(X.shape, axes):
            result[index] = self._transform_related(np.ascontiguousarray(X[index]), None)
        return result

    def _inspect(self, X: Array) -> tuple[Array, Findings]:
        """Do as `transform`, and also return the noise that was found."""
        findings: Findings = {}
        transform = partial(self._transform, findings=findings)
        return self._apply(transform, X, None, reset=False), findings

    @property
    def _n_axes(self) -> int:
        n_axes, dropped = self._unit_axes or (len(self.noise_.shape), ())
        return n_axes - len(dropped)

    def _unrelated_lines(self, X: Array) -> Shape:
        is_blind = isinstance(self.noise, str) and self.noise not in ("incoherent", "white")
        is_per_axis = any(isinstance(v, tuple | list) for v in self.get_params().values())
        return unrelated_lines(X) if is_blind and not is_per_axis else ()

    def _fit_lines(self, X: Array, axes: Shape) -> Any:
        if axes:
            items = items_along(X.shape, axes)
            X = side_by_side([X[i] for i in items[:: 1 + X.size // _SAMPLES_TO_LEARN_FROM]])
        return self._learn(X)

    def _transform_related(self, X: Array, findings: Findings | None) -> Array:
        if X.ndim != len(self.noise_.shape):  # it learned from a cube and this is a batch, or back
            own = self._fresh()
            return own._denoise(X, own._learn(X))
        record, model = find_noise(X, self.noise, self.noise_, self.n_threads)
        holds_patches = np.greater_equal(X.shape, getattr(self, "patch_shape_", 1)).all()
        can_learn = X.size >= _FEWEST_TO_RELEARN and holds_patches
        if can_learn and model._overlap(self.noise_) < _ANOTHER_NOISE:
            own = self._fresh()  # what was learned describes the signal as another noise whitens it
            prepared = own._learn(X)
            return own._denoise_and_report(X, prepared, own.noise_, findings)
        return self._denoise_and_report(X, self._prepare(record, model), model, findings)

    def _fresh(self) -> Self:
        own = clone(self)
        if "random_state" in own.get_params():
            own.set_params(random_state=self._seed)
        return own

    def _denoise_and_report(
        self, X: Array, prepared: Any, model: NoiseModel, findings: Findings | None
    ) -> Array:
        if findings is not None:
            findings |= random_findings(model, X)
        if model.colours is not None and np.count_nonzero(X.any(axis=-1)) > 1:
            warn(
                f"Neighbouring traces have nothing in common, so {type(self).__name__} filtered "
                f"each alone, by the noise measured {model.evidence}. If they are out of order, "
                "sort them."
            )
        return self._denoise(X, prepared)
