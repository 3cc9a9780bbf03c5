"""Writing a file atomically, without replacing another by accident."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

from skseis._checks.paths import PathLike, same_file

_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# The only files that may be replaced, which are those written so far; None if any may be.
_own_files: ContextVar[set[Path] | None] = ContextVar("own_files", default=None)


@dataclass(frozen=True)
class Stamp:
    """What changes when the file at a `path` is written to or replaced."""

    path: Path
    marks: tuple[int, ...]

    @classmethod
    def of(cls, path: PathLike) -> Self:
        status = Path(path).stat()
        return cls(Path(path).absolute(), (status.st_ino, status.st_size, status.st_mtime_ns))

    def require_unchanged(self) -> None:
        """Refuse a file that has changed. One that was only moved away was still read whole."""
        with suppress(FileNotFoundError):
            if self != self.of(self.path):
                raise ValueError(
                    f"{self.path} changed while it was being read. Try again when nothing else is "
                    "writing it."
                )


@contextmanager
def overwriting(is_allowed: bool) -> Iterator[None]:
    """Say whether the files that are written meanwhile may replace others."""
    token = _own_files.set(None if is_allowed else set())
    try:
        yield
    finally:
        _own_files.reset(token)


def check_destination(path: PathLike, source: PathLike | None = None) -> None:
    """Refuse a path that cannot take a new file, or that leads to `source`."""
    target = Path(os.path.realpath(path))
    if source is not None and same_file(path, source):
        fault = "it is the input file. Choose another name"
    elif os.fspath(path).endswith(os.sep) or (target.exists() and not target.is_file()):
        fault = "it is a folder or a device. Give the name of a file"
    elif not target.parent.is_dir():
        fault = "its folder does not exist"
    elif not os.access(target.parent, os.W_OK):
        fault = "its folder is read-only"
    elif target.exists() and not os.access(target, os.W_OK):
        fault = "it is read-only"
    else:
        return
    raise ValueError(f"Cannot write {os.fspath(path)}: {fault}.")


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Open a temporary file beside `path`, which takes that name only if all goes well."""
    with replacing_path(path) as partial, partial.open("r+b") as file:
        yield file


@contextmanager
def replacing_path(path: PathLike) -> Iterator[Path]:
    """Do as `replacing` does, for a library that opens the file itself."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f"{target.name[:50]}.{secrets.token_hex(4)}.partial")
    try:
        partial.touch(exist_ok=False)
        with suppress(OSError):
            shutil.copymode(target, partial)
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        own = _own_files.get()
        if own is not None and target not in own and not _claim(target, partial):
            spare = partial.rename(target.with_name(f"{partial.stem}{target.suffix}"))
            raise ValueError(
                f"{os.fspath(path)} appeared during the run, and is kept. The result is in "
                f"{spare.name} beside it. --overwrite would have replaced it."
            )
        partial.replace(target)
        if own is not None:
            own.add(target)
    except OSError as error:
        if error.errno in _OUT_OF_ROOM and error.filename is None:
            error.filename = os.fspath(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def _claim(target: Path, partial: Path) -> bool:
    """Take a name if it is free. A link does so in one step, where the file system has links."""
    try:
        target.hardlink_to(partial)
    except OSError:
        return not target.exists()
    return True
