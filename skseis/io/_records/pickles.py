"""Keeping a DAS file from running code.

PyTables unpickles any attribute that looks like a pickle, and DASCore any file that does. Neither
can be told not to, so while a file is read their `pickle` is one that rebuilds only plain values.
"""

import io
import pickle
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any, BinaryIO

_UNPICKLING_MODULES = ("tables.attributeset", "tables.atom", "dascore.io.pickle.core")
_BUILT_IN = {"bytes", "complex", "dict", "float", "frozenset", "object", "set"}
# Numbers, arrays, dates and quantities with units, also under the names of old protocols.
_PLAIN = {
    "builtins": _BUILT_IN,
    "__builtin__": _BUILT_IN,
    "copy_reg": {"_reconstructor"},
    "_codecs": {"encode"},
    "datetime": {"date", "datetime", "timedelta", "timezone"},
    "numpy": {"dtype", "ndarray"},
    "numpy.core.multiarray": {"_reconstruct", "scalar"},
    "numpy._core.multiarray": {"_reconstruct", "scalar"},
    "pint": {"_unpickle_quantity"},
    "pint.facets.plain.quantity": {"PlainQuantity"},
    "pint.util": {"UnitsContainer", "udict"},
}
_LOCK = threading.RLock()


class _PlainPickle:
    """Stands in for the module `pickle`, and notes what it `refused` in the thread that made it."""

    def __init__(self) -> None:
        self.refused: list[str] = []
        self._thread = threading.get_ident()

    def __getattr__(self, name: str) -> Any:
        return getattr(pickle, name)

    def loads(self, data: bytes, **options: Any) -> Any:
        return self.load(io.BytesIO(data), **options)

    def load(self, file: BinaryIO, **options: Any) -> Any:
        if threading.get_ident() != self._thread:
            return pickle.load(file, **options)
        return _PlainUnpickler(file, self.refused, **options).load()


class _PlainUnpickler(pickle.Unpickler):
    def __init__(self, file: BinaryIO, refused: list[str], **options: Any) -> None:
        super().__init__(file, **options)
        self._refused = refused

    def find_class(self, module: str, name: str) -> Any:
        if name in _PLAIN.get(module, ()):
            return super().find_class(module, name)
        # Text such as "corrected\nby hand\n." can be parsed this far.
        if all(word.isidentifier() for word in f"{module}.{name}".split(".")):
            self._refused.append(f"{module}.{name}")
        raise pickle.UnpicklingError(f"{module}.{name} is not a plain type")


@contextmanager
def plain_pickles_only() -> Iterator[None]:
    """Refuse by name any other pickled object, even if the library swallowed the error."""
    plain = _PlainPickle()
    with _LOCK, ExitStack() as stack:
        for module in map(import_module, _UNPICKLING_MODULES):
            stack.callback(setattr, module, "pickle", module.pickle)
            vars(module)["pickle"] = plain
        try:
            yield
        except ValueError:
            if not plain.refused:
                raise
    if plain.refused:
        raise ValueError(
            f"it holds a pickled {plain.refused[0]}, and to rebuild that could run code. If you "
            "trust the file, read it with DASCore and save it without that object"
        )
