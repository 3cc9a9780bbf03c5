"""Seismic denoising as scikit-learn estimators.

Time is the last axis of every array: ``(traces, samples)`` or ``(inlines, crosslines, samples)``.
"""

import ast
from importlib import import_module
from pkgutil import get_data
from typing import Any

from skseis import _moved

__version__ = "0.3.0"

_moved.keep_old_names()

# The stub beside this file is the one list of public names. Each loads on first use, so that
# `skseis --help` does not wait for scikit-learn and numba.
_HOMES = {
    name.name: statement.module
    for statement in ast.parse(get_data(__name__, "__init__.pyi") or "").body
    if isinstance(statement, ast.ImportFrom)
    for name in statement.names
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'skseis' has no attribute {name!r}")
    if _HOMES[name] is None:
        return import_module(f"skseis.{name}")
    return getattr(import_module(f"skseis.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
