"""Which eigensections to keep."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from skseis._checks.callers import warn
from skseis._checks.parameters import check_int, is_auto
from skseis._typing import Array
from skseis.exceptions import RankWarning

_FEWEST_FOR_A_PLATEAU = 3  # the median of two values is as much signal as noise
_OMEGA = (0.56, -0.95, 1.82, 1.43)  # Gavish and Donoho (2014), eq. 5: a cubic in the aspect ratio
_ROUNDING = 1e-6  # of the largest singular value: about what float32 data can resolve


def check_auto_rank(rank: int, shape: tuple[int, int], is_stack: bool) -> None:
    """Warn of a rank that erases a matrix of this live `shape`, or leaves it as it is."""
    if not min(shape) or 0 < rank < min(shape):
        return
    outcome = "everything, so nothing is removed" if rank else "nothing, so the result is all zero"
    remedy = (
        "If the sections along the first axis are unrelated, wrap the filter in PerGather"
        if is_stack
        else "For dipping events, wrap the filter in WindowedFilter"
    )
    warn(f'n_components="auto" keeps {outcome}. {remedy}; or pass a count.', RankWarning)


def named_indices(n_components: Any, limit: int, what_limits: str) -> Array | None:
    """Check `n_components`; return the indices that it names, or None if the data decides."""
    is_fraction = isinstance(n_components, Real) and not isinstance(n_components, Integral)
    if is_auto(n_components) or (is_fraction and 0 < n_components <= 1):
        return None
    if isinstance(n_components, Integral):
        indices: Any = range(check_int(n_components, "n_components"))
    elif np.ndim(n_components) == 1 and len(n_components):
        indices = sorted(
            {check_int(i, "An index in n_components", minimum=0) for i in n_components}
        )
    else:
        raise ValueError(
            f"n_components={n_components!r} is not valid: pass a count, a share of the energy "
            'such as 0.9, a list of indices such as [0, 2], or "auto".'
        )
    if indices[-1] >= limit:
        raise ValueError(
            f"n_components={n_components!r} needs {indices[-1] + 1} components, but {what_limits} "
            f"give at most {limit}: ask for fewer."
        )
    return np.array(indices)


def indices_from_spectrum(
    n_components: Any, singular_values: Array, shape: tuple[int, int], strength: float = 1.0
) -> Array:
    """Return the leading indices that "auto" or a share keeps, of a matrix of this live `shape`."""
    values = singular_values[: min(shape)]
    if not values.any():
        return np.arange(0)
    values = values / values[0]
    if is_auto(n_components):
        threshold = max(strength * _plateau_threshold(values, min(shape) / max(shape)), _ROUNDING)
        return np.flatnonzero(values > threshold)
    energy = np.cumsum(values**2)
    return np.arange(np.searchsorted(energy, n_components * energy[-1]) + 1)


def signal_amplitude(singular_values: Array, shape: tuple[int, int], rank: int) -> float:
    """Return the norm of the signal in those of the first `rank` components that stand out."""
    if min(shape) < _FEWEST_FOR_A_PLATEAU:
        return 0.0
    values = singular_values[: min(shape)]
    leading = values[indices_from_spectrum("auto", values, shape)[:rank]] / values[0]
    # Noise adds about twice the plateau's energy to a component that is fitted to it.
    return float(values[0] * np.sqrt(np.sum(leading**2 - 2 * np.median(values / values[0]) ** 2)))


def _plateau_threshold(values: Array, aspect: float) -> float:
    """Return Gavish and Donoho's threshold for white noise of unknown level."""
    if len(values) < _FEWEST_FOR_A_PLATEAU:
        return 0.0
    return float(np.polyval(_OMEGA, aspect) * np.median(values))
