"""The one decorator that makes a kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

import skseis._accel.lanes_code  # noqa: F401  # lets any kernel use lanes
from skseis._accel.fingerprint import fingerprint

# Sums may be reordered, so that loops vectorise; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}


class _OptionalCache(FunctionCache):
    """A cache that may be full, damaged or unreachable, at the cost of compiling again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._function = function

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # numba looks only at the kernel's own file, so a mended helper would never reach it.
        return super()._index_key(sig, codegen), fingerprint(self._function)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            loaded = super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()  # an empty index lets the next save mend it
            return None
        # Two processes that compile for different types at once can give their files one name.
        return loaded if loaded is None or tuple(loaded.signature.args) == tuple(sig) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def inner_jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that kernels call, as a part of each.

    Left apart, it would round its sums one way when fresh, and another when loaded from the cache.
    """
    return register_jitable(**_OPTIONS, forceinline=True)(function)


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a serial kernel on its first call, and cache it on disk where that is possible."""
    kernel = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # numba found no usable folder
        kernel._cache = _OptionalCache(function)  # as cache=True sets numba's own
    return kernel
