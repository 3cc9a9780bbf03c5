"""Calling the libraries that parse other formats."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any


def import_extra(module: str, extra: str, form: str) -> Any:
    """Import the library for a format, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise ValueError(f"{form} needs {module}: pip install 'skseis[{extra}]'") from None


@contextmanager
def blaming(library: str, form: str) -> Iterator[None]:
    """Report as a bad file whatever another library's parser raises."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        raise ValueError(f"it looks like {form}, but {library} cannot read it: {reason}") from error


def require_all_written(n_given: int, n_found: int) -> None:
    """Refuse a new file in which its library finds more or fewer samples than it was given."""
    if n_found != n_given:
        raise ValueError(f"it was given {n_given:,} samples, but holds {n_found:,}. Write SEG-Y")
