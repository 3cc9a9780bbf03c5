"""Checks of the physical parameters of the three filters."""

from numbers import Real
from typing import Any

import numpy as np

from skseis._checks.parameters import check_float, check_frequency, is_auto

_STEEPEST_DIP = 0.1  # sound crosses 150 m of water in this time
_BAND_TOPS = (10.0, 15.0, 20.0)  # Hz


def band_tops(dt: Any) -> tuple[float, ...]:
    """Return the values of ``max_frequency`` to search, as far as `dt` carries them."""
    return tuple(top for top in _BAND_TOPS if not isinstance(dt, Real) or top * float(dt) < 0.5)


def check_dip(dip: Any, dt: float) -> None:
    """Require no dip, "auto", or one in seconds per trace."""
    if (
        dip is not None
        and not is_auto(dip)
        and abs(check_float(dip, "dip")) > max(_STEEPEST_DIP, dt)
    ):
        raise ValueError(f"dip={dip!r} is not in seconds per trace: for 2 ms, pass dip=0.002.")


def check_block_length(block_length: Any, dt: float) -> int | None:
    """Return the samples in a block, or None for a whole trace."""
    if block_length is None:
        return None
    return round(check_float(block_length, "block_length", minimum=2 * dt) / dt)


def check_thresholds(thresholds: Any, dt: float) -> tuple[float, float]:
    """Return the upper and the lower frequency of eq. 6.20."""
    upper, lower = (
        check_frequency(value, "thresholds", dt, allow_nyquist=True)
        for value in _one_or_several(thresholds, "thresholds", 2)
    )
    if lower > upper:
        raise ValueError(f"thresholds={thresholds!r} is not valid: pass the upper one first.")
    return upper, lower


def check_step_sizes(step_size: Any, n_references: int) -> tuple[float, ...]:
    """Return the three steps of eq. 6.20. The filters share one error, so their steps add up."""
    steps = _one_or_several(step_size, "step_size", 3)
    checked = tuple(check_float(step, "step_size", minimum=0) for step in steps)
    if n_references * max(checked) >= 2:
        raise ValueError(
            f"step_size={step_size!r} would diverge: with {n_references} reference(s), the largest "
            f"stable step is just under {2 / n_references:.4g}, and it is best kept below "
            f"{1 / n_references:.4g}."
        )
    return checked


def _one_or_several(value: Any, name: str, count: int) -> list[Any]:
    values = list(value) if np.iterable(value) else [value] * count
    if len(values) != count or isinstance(value, str):
        raise ValueError(f'{name}={value!r} is not valid: pass "auto", one number or {count}.')
    return values
