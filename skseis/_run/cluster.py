"""Blocks go out to a Dask cluster, and results come back in order.

Only this process touches the files. Each block travels inside its task, which the scheduler keeps,
so the work of a lost worker is done again; scattered data would be lost with it.
"""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, TypeAlias

import skseis
from skseis._accel.heard import warned, with_warnings
from skseis._checks.callers import warn

# Like the built-in `map`, and in its order.
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

_BLOCKS_TO_A_THREAD = 2  # one at work, and one on its way
_COPIES = 4  # of a block in flight: itself and its result, here and in a scheduler nearby
_SECONDS_TO_WONDER = 2
_SECONDS_TO_CONNECT = 10


@contextmanager
def cluster_mapper(client: Any, memory: float = 4e9) -> Iterator[Mapper]:
    """Yield a `map` that runs through a Dask `client`, or on the scheduler at that address."""
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise ValueError("A cluster needs Dask: pip install 'skseis[distributed]'.") from None
    with ExitStack() as stack:
        if isinstance(client, str):
            client = stack.enter_context(_connect(client))
        elif not isinstance(client, Client):
            raise ValueError(f"client={client!r} is not valid: pass a Dask Client, or an address.")
        stack.enter_context(
            dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 GB"})
        )
        _require_version(client)
        yield partial(_map_on_cluster, client, memory)


def _connect(address: str) -> Any:
    from distributed import Client
    from distributed.comm import resolve_address

    try:
        resolve_address(address)  # a Client that fails on a malformed address hangs at exit
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {address!r} ({error}). Give the address that "
            "`dask scheduler` printed."
        ) from None


def _require_version(client: Any) -> None:
    def version() -> str:  # nested, so that it travels by value to a worker that may lack it
        try:
            import skseis
        except ImportError:
            return "none"
        return skseis.__version__

    for theirs in client.run(version).values():
        _check_version(theirs, skseis.__version__)


def _check_version(theirs: str, ours: str) -> None:
    if theirs != ours:
        raise ValueError(
            f"A worker's version of skseis is {theirs}, and this one is {ours}. Install the same "
            "on every machine."
        )


def _run_on_worker(
    version: str, function: Callable[[Any], Any], item: Any
) -> tuple[Any, list[Warning | str]]:
    """Return the result and the warnings, which would otherwise stay in the worker's log."""
    _check_version(skseis.__version__, version)  # this worker may have joined late
    return with_warnings(function, item)


def _collect(client: Any, future: Any) -> Any:
    """Wait for a result, and say so if no worker is there to give it."""
    has_said = False
    while True:
        try:
            return warned(future.result(_SECONDS_TO_WONDER))
        except TimeoutError:
            if future.done():  # the task's own error, or its result came just too late
                return warned(future.result())
        if not has_said and (has_said := not client.nthreads()):
            warn(f"The cluster at {client.scheduler.address} has no workers. Waiting for one.")


def _n_bytes(item: Any) -> int:
    buffers: list[pickle.PickleBuffer] = []
    rest = pickle.dumps(item, 5, buffer_callback=buffers.append)
    return len(rest) + sum(buffer.raw().nbytes for buffer in buffers)


def _map_on_cluster(
    client: Any, memory: float, function: Callable[[Any], Any], items: Iterable[Any]
) -> Iterator[Any]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    in_flight: deque[Any] = deque()
    try:
        for item in items:
            # Inside `partial`, Dask leaves the item as it is and does not search it for tasks.
            in_flight.append(
                client.submit(
                    partial(_run_on_worker, skseis.__version__, function, item), pure=False
                )
            )
            n_threads = max(sum(client.nthreads().values()), 1)  # workers come and go
            fitting = max(memory // (_COPIES * _n_bytes(item)), 1)
            while len(in_flight) >= min(_BLOCKS_TO_A_THREAD * n_threads, fitting):
                yield _collect(client, in_flight.popleft())
        while in_flight:
            yield _collect(client, in_flight.popleft())
    except KilledWorker:
        raise ValueError(
            "One block killed several workers in turn: give them more memory."
        ) from None
    except ImportError as error:
        raise ValueError(f"A worker failed: {error}. Install skseis on every machine.") from None
    except (CancelledError, CommClosedError):
        raise ValueError("The Dask scheduler was lost, or cancelled the work.") from None
