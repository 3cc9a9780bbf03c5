"""The ``skseis`` command. Nothing heavy is imported until the arguments have been parsed."""

import gc
import logging
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module

from skseis._cli.address_space import fit_address_space
from skseis._cli.messages import explain, note, warnings_as_notes
from skseis._cli.parser import parse

_COLLECTIONS_PER_FULL_ONE = 1000  # a hundred times Python's default


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        options = parse(sys.argv[1:] if arguments is None else arguments)
        package = f"{__name__}.qc" if options.command in ("plot", "compare") else __name__
        with _termination_as_interrupt(), _fewer_collections(), warnings_as_notes():
            fit_address_space(options.command)
            with _without_logs() if getattr(options, "scheduler", None) else nullcontext():
                _run(f"{package}.{options.command}", options)
    except KeyboardInterrupt:
        note("interrupted. No unfinished file was left.")
        return 128 + signal.SIGINT
    except BrokenPipeError:  # as under `skseis info FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (OSError, ValueError, MemoryError) as error:
        note(f"error: {explain(error)}")
        return 1
    return 0


def _run(module: str, options: Namespace) -> None:
    from skseis.io._atomic import overwriting

    with overwriting(getattr(options, "overwrite", False)):
        import_module(module).run(options)


@contextmanager
def _without_logs() -> Iterator[None]:
    """Keep back the tracebacks that Dask logs for faults that it raises as well."""
    previous = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(previous)


@contextmanager
def _fewer_collections() -> Iterator[None]:
    """Put off full garbage collections, which take a tenth of start-up and of compiling."""
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, _COLLECTIONS_PER_FULL_ONE)
    try:
        yield
    finally:
        gc.set_threshold(young, middle, old)


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Treat a polite kill or a closed terminal as Ctrl-C, so that temporary files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]  # nohup
    previous = [signal.signal(number, signal.default_int_handler) for number in heeded]
    try:
        yield
    finally:
        for number, handler in zip(heeded, previous, strict=True):
            signal.signal(number, handler)
