"""Writing a file so that its name never stands for a part of it."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from skseis._checks.paths import PathLike, same_file

_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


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
        partial.replace(target)
    except OSError as error:
        if error.errno in _OUT_OF_ROOM and error.filename is None:
            error.filename = os.fspath(path)
        raise
    finally:
        partial.unlink(missing_ok=True)
