"""A digest of all the code and constants that a kernel is made from."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from functools import cache
from types import CodeType, FunctionType
from typing import Any

import numpy as np

# Lanes reach a kernel through numba's registry and its options through the decorator, not by name.
_ALWAYS = ("skseis._accel.jit", "skseis._accel.lanes", "skseis._accel.lanes_code")


def fingerprint(kernel: Callable[..., Any]) -> str:
    """Digest the modules of a kernel and of the helpers that it inlines, and their constants."""
    modules, constants, seen, waiting = set(_ALWAYS), set(), set(), [kernel]
    while waiting:
        seen.add(function := waiting.pop())
        modules.add(function.__module__)
        for name in _names(function.__code__):
            value = inspect.unwrap(function.__globals__.get(name))  # type: ignore[arg-type]
            if isinstance(value, FunctionType) and value not in seen:
                waiting.append(value)
            elif isinstance(value, int | float | complex | tuple | np.generic | np.ndarray):
                plain = value.tolist() if isinstance(value, np.ndarray) else value
                constants.add(f"{function.__module__}.{name}={plain!r}")
    parts = [*map(_source, sorted(modules)), *sorted(constants)]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@cache
def _source(module: str) -> str:
    try:
        return inspect.getsource(sys.modules[module])
    except (KeyError, OSError, TypeError):  # installed without its source
        return sys.modules["skseis"].__version__
