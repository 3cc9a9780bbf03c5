"""Blocks go out to a Dask cluster, and results come back in order.

Only this process touches the files. Each block travels inside its task, which the scheduler keeps,
so the work of a lost worker is done again; scattered data would be lost with it.
"""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import skseis
from skseis._run.stream import Mapper

_BLOCKS_TO_A_THREAD = 2  # one at work, and one on its way
_MOST_IN_FLIGHT = 128
_SECONDS_TO_CONNECT = 10


@contextmanager
def cluster_mapper(client: Any) -> Iterator[Mapper]:
    """Yield a `map` that runs through a Dask `client`, or on the scheduler at that address."""
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise ValueError("A cluster needs Dask: pip install 'skseis[distributed]'.") from None
    with ExitStack() as stack:
        if isinstance(client, str):
            address, client = client, _connect(client)
            stack.enter_context(client)
            if not client.nthreads():
                warnings.warn(
                    f"The cluster at {address} has no workers yet. Waiting for one.", stacklevel=2
                )
        elif not isinstance(client, Client):
            raise ValueError(f"client={client!r} is not valid: pass a Dask Client, or an address.")
        stack.enter_context(
            dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 GB"})
        )
        _require_version(client)
        yield partial(_map_on_cluster, client)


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
    with warnings.catch_warnings(record=True, action="always") as caught:
        return function(item), [warning.message for warning in caught]


def _collect(future: Any) -> Any:
    result, messages = future.result()
    for message in messages:
        warnings.warn(message, stacklevel=2)
    return result


def _map_on_cluster(
    client: Any, function: Callable[[Any], Any], items: Iterable[Any]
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
            while len(in_flight) >= min(_BLOCKS_TO_A_THREAD * n_threads, _MOST_IN_FLIGHT):
                yield _collect(in_flight.popleft())
        while in_flight:
            yield _collect(in_flight.popleft())
    except KilledWorker:
        raise ValueError(
            "One block killed several workers in turn: give them more memory."
        ) from None
    except ImportError as error:
        raise ValueError(f"A worker failed: {error}. Install skseis on every machine.") from None
    except (CancelledError, CommClosedError):
        raise ValueError("The Dask scheduler was lost, or cancelled the work.") from None
