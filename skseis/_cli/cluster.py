"""``--scheduler``: blocks go out to a Dask cluster, and results come back in order.

Only this process touches the files. Each block travels inside its task, which the scheduler keeps,
so the work of a lost worker is done again; scattered data would be lost with it.
"""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from skseis._cli.messages import note
from skseis._cli.stream import Mapper

_BLOCKS_TO_A_THREAD = 2  # one at work, and one on its way
_MOST_IN_FLIGHT = 128
_SECONDS_TO_CONNECT = 10


@contextmanager
def block_mapper(address: str | None) -> Iterator[Mapper]:
    """Yield a `map` that runs on the cluster at `address`, or here if there is none."""
    if address is None:
        yield map
        return
    try:
        import dask
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'skseis[distributed]'.") from None
    try:
        resolve_address(address)  # a Client that fails on a malformed address hangs at exit
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {address!r} ({error}). Give the address that "
            "`dask scheduler` printed."
        ) from None
    with (
        _without_logs(),
        client,
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 GB"}),
    ):
        if not client.nthreads():
            note(f"the cluster at {address} has no workers yet. Waiting for one.")
        yield partial(_map_on_cluster, client)


@contextmanager
def _without_logs() -> Iterator[None]:
    """Keep back the tracebacks that Dask logs for faults that it raises as well."""
    previous = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(previous)


def _map_on_cluster(
    client: Any, function: Callable[[Any], Any], items: Iterable[Any]
) -> Iterator[Any]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    in_flight: deque[Any] = deque()
    try:
        for item in items:
            # Inside `partial`, Dask leaves the item as it is and does not search it for tasks.
            in_flight.append(client.submit(partial(function, item), pure=False))
            n_threads = max(sum(client.nthreads().values()), 1)  # workers come and go
            while len(in_flight) >= min(_BLOCKS_TO_A_THREAD * n_threads, _MOST_IN_FLIGHT):
                yield in_flight.popleft().result()
        while in_flight:
            yield in_flight.popleft().result()
    except KilledWorker:
        raise ValueError(
            "One block killed several workers in turn: give them more memory."
        ) from None
    except ImportError as error:
        raise ValueError(f"A worker failed: {error}. Install skseis on every machine.") from None
    except (CancelledError, CommClosedError):
        raise ValueError("The Dask scheduler was lost, or cancelled the work.") from None
