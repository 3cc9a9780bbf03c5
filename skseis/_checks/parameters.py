"""Checks of parameters. Each returns the value in its plain form or raises a ValueError."""

import math
import operator
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import check_random_state

from skseis._checks.axes import StatedInterval
from skseis._typing import Seed, Shape

LONGEST_DT = 0.25  # seconds: a longer one is surely in milliseconds or microseconds


def check_int(value: Any, name: str, *, minimum: int = 1, maximum: int | None = None) -> int:
    """Require a whole number between the limits, both included."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or value < minimum or (maximum is not None and value > maximum):
        limits = f"of at least {minimum}" if maximum is None else f"from {minimum} to {maximum}"
        raise ValueError(f"{name}={value!r} is not valid: pass a whole number {limits}.")
    return int(value)


def check_float(
    value: Any,
    name: str,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    above: float | None = None,
    below: float | None = None,
) -> float:
    """Require a finite number; `minimum` and `maximum` are allowed, `above` and `below` not."""
    limits = {
        f"{words} {limit:g}": (holds, limit)
        for words, holds, limit in [
            ("at least", operator.ge, minimum),
            ("above", operator.gt, above),
            ("at most", operator.le, maximum),
            ("below", operator.lt, below),
        ]
        if limit is not None
    }
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_number or not all(holds(value, limit) for holds, limit in limits.values()):
        wanted = f" that is {' and '.join(limits)}" if limits else ""
        raise ValueError(f"{name}={value!r} is not valid: pass a finite number{wanted}.")
    return float(value)


def check_bool(value: Any, name: str) -> bool:
    """Require True or False, since the text "no" would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name}={value!r} is not valid: pass True or False.")
    return bool(value)


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """Require one of a few words."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name}={value!r} is not valid: pass one of {listed}.")
    return value


def check_per_axis(value: Any, name: str, ndim: int, *, minimum: int = 1) -> Shape:
    """Require one whole number for all axes, or one for each."""
    values = list(value) if np.iterable(value) and not isinstance(value, str) else [value] * ndim
    if len(values) != ndim:
        raise ValueError(
            f"{name}={value!r} has {len(values)} entries but the data has {ndim} axes: "
            "pass one number for all axes, or one for each, with time last."
        )
    return tuple(check_int(entry, name, minimum=minimum) for entry in values)


def check_row_shape(patch_shape: Any, n_features: int) -> Shape:
    """Return the shape of the patch that a row of `n_features` values holds; flat by default."""
    if patch_shape is None:
        return (n_features,)
    lengths = check_per_axis(patch_shape, "patch_shape", np.size(patch_shape))
    if math.prod(lengths) != n_features:
        raise ValueError(
            f"patch_shape={patch_shape!r} does not give the {n_features} values "
            "of a row: pass the length of a patch along each of its axes, such as (8, 8)."
        )
    return lengths


def check_dt(dt: Any) -> float:
    """Require a sample interval in seconds."""
    if dt is None:
        raise ValueError(
            "dt is missing, and is never guessed: pass the sample interval in seconds, as in "
            "dt=0.004."
        )
    if isinstance(dt, StatedInterval):
        return dt
    seconds = check_float(dt, "dt", above=0)
    if seconds >= LONGEST_DT:
        raise ValueError(f"dt={dt!r} is not in seconds: for 4 ms, pass dt=0.004.")
    return seconds


def check_frequency(value: Any, name: str, dt: float, *, allow_nyquist: bool = False) -> float:
    """Require a positive frequency in Hz that samples `dt` apart can carry."""
    frequency, nyquist = check_float(value, name, above=0), 0.5 / dt
    if frequency > nyquist or (frequency == nyquist and not allow_nyquist):
        raise ValueError(
            f"{name}={value!r} is not below the Nyquist frequency, which is {nyquist:g} Hz for "
            f"dt={dt:g}: pass a lower frequency, or check that dt is in seconds."
        )
    return frequency


def is_auto(value: Any) -> bool:
    """Tell whether a parameter, which may be an array, is the word "auto"."""
    return isinstance(value, str) and value == "auto"


def make_rng(random_state: Seed) -> np.random.Generator:
    """Turn a ``random_state`` parameter into a generator."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(check_random_state(random_state).randint(2**31 - 1))


def seeded_clone(estimator: Any, seed: int) -> Any:
    """Return a clone in which every ``random_state`` that was unset, at any depth, is `seed`."""
    unset = [
        name
        for name, value in estimator.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    ]
    seeded = clone(estimator)
    seeded.set_params(**dict.fromkeys(unset, seed))
    return seeded
