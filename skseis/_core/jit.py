"""The one decorator that makes a kernel."""

from collections.abc import Callable
from typing import Any

import numba

# Sums may be reordered, so that loops vectorise; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a serial kernel on its first call, and cache it on disk where that is possible.

    numba renews a cached kernel only when the kernel's own file changes, so a kernel should call
    no kernel from another file.
    """
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found no writable folder for its cache
        return numba.njit(**_OPTIONS)(function)
