"""Axes of length one, which say nothing about neighbours and so must change no result."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from skseis._typing import Array, Shape

# The number of axes that the data of a fit had, and those of them that were left out.
UnitAxes: TypeAlias = tuple[int, Shape]


def unit_axes(estimator: Any, shape: Shape) -> UnitAxes:
    """Choose the axes to leave out: none, if a parameter gives a value for each axis."""
    axes = first_unit_axes(shape, len(shape) - 2)
    for value in estimator.get_params().values() if axes else ():
        is_per_axis = isinstance(value, tuple | list) and len(value) == len(shape)
        if is_per_axis or len(getattr(value, "shape", ())) == len(shape):
            return len(shape), ()
    return len(shape), axes


def without_axes(X: Any, axes: Shape) -> Any:
    """Drop unit axes from an array, or from None."""
    return X if X is None else X.squeeze(axes)


def apply_without(
    fitted: UnitAxes, function: Callable[..., Array], X: Array, headers: dict[str, Any]
) -> Array:
    """Call `function` on `X` with as many axes as it was fitted on, item by item if need be."""
    n_axes, axes = fitted
    if X.ndim != n_axes:
        axes = first_unit_axes(X.shape, X.ndim - n_axes + len(axes))
    if not axes:
        return function(X, **headers)
    result = np.empty_like(X)
    for index in items_along(X.shape, axes):
        own = {name: None if value is None else value[index] for name, value in headers.items()}
        result[index] = function(np.ascontiguousarray(X[index]), **own)
    return result


def items_along(shape: Shape, axes: Shape) -> list[tuple[int | slice, ...]]:
    """Return the index of each item that fixing these `axes` gives."""
    return [
        tuple(place[axes.index(a)] if a in axes else slice(None) for a in range(max(axes) + 1))
        for place in np.ndindex(*(shape[axis] for axis in axes))
    ]


def first_unit_axes(shape: Shape, most: int) -> Shape:
    """Return up to `most` of the lateral axes that have length one."""
    return tuple(axis for axis, length in enumerate(shape[:-1]) if length == 1)[: max(most, 0)]
