"""All that reaches the terminal. Results go to standard output, and remarks to standard error."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

_MOST_WARNINGS = 8


def printable(text: str) -> str:
    """Disarm the control characters that a file or its name may hold."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def say(text: str = "") -> None:
    """Print one line of a result."""
    _write(text, sys.stdout)


def note(text: str) -> None:
    """Print one line about the run."""
    _write(f"skseis: {text}", sys.stderr)


def say_table(rows: Sequence[tuple[str, str]]) -> None:
    """Print labels and values in two columns."""
    width = max(len(label) for label, _ in rows)
    for label, value in rows:
        say(f"{label:{width}}  {value}".rstrip())


def explain(error: Exception) -> str:
    """Put an error in one line."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}."
    return " ".join([str(error) or "Out of memory.", *getattr(error, "__notes__", [])])


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Show each distinct warning once, as one line, and not one for each of a thousand gathers."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen and len(seen) < _MOST_WARNINGS:
            seen.add(str(message))
            last = " Further warnings are not shown." if len(seen) == _MOST_WARNINGS else ""
            note(f"warning: {message}{last}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


@contextmanager
def compiling_notice() -> Iterator[None]:
    """Explain the wait, once, if numba has to compile a kernel that its cache lacks."""
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, _: event.Event) -> None:
            if not self.given:
                self.given = True
                note("compiling for the first time. Later runs start sooner.")

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


def _write(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    line = printable(text).encode(encoding, "backslashreplace").decode(encoding)
    if "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(line, stream)  # keeps clear of a bar
    else:
        print(line, file=stream)
    stream.flush()
