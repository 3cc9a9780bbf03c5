"""The one way that work is spread over cores."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import copy_context
from functools import cache, partial
from itertools import islice
from typing import Any, TypeVar

import joblib
import scipy.linalg  # noqa: F401  # loads SciPy's BLAS before threadpoolctl looks for it
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from skseis._accel.allowance import allowed_cores
from skseis._checks.parameters import check_int

Item = TypeVar("Item")
Result = TypeVar("Result")


class _ProcessState:
    """Pools and locks, which a forked child must not inherit: their threads do not follow it."""

    def __init__(self) -> None:
        self.most_threads = sys.maxsize
        self.reset()

    def reset(self) -> None:
        self.lock = threading.Lock()
        self.pools: dict[int, ThreadPoolExecutor] = {}
        self.local = threading.local()
        self.blas_holders = 0
        self.shared_limits = ExitStack()
        self.keeper = ThreadPoolExecutor(1, "skseis-blas")


_state = _ProcessState()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_state.reset)

_blas_controller = cache(lambda: ThreadpoolController().select(user_api="blas"))
_available_cores = cache(lambda: int(min(joblib.cpu_count(), allowed_cores())))


def count_threads(n_threads: int | None) -> int:
    """Resolve an ``n_threads`` parameter, where None or -1 means every available core."""
    if n_threads is not None and n_threads != -1:
        return min(check_int(n_threads, "n_threads"), _state.most_threads)
    # joblib and Dask give each worker process its share of the cores through this variable.
    share = os.environ.get("OMP_NUM_THREADS", "")
    cores = _available_cores()
    return max(1, min(int(share), cores)) if share.isdecimal() else cores


def free_threads(n_threads: int | None) -> int:
    """Return the threads that a library's own pool may use now, without crowding other blocks."""
    n_at_work = len(getattr(_state.local, "at_work", ()))
    is_nested = getattr(_state.local, "in_pool", False)
    return 1 if is_nested else max(count_threads(n_threads) // max(n_at_work, 1), 1)


def hold_to_threads(n_threads: int) -> None:
    """Give this process only its share of the threads, whatever an estimator asks for."""
    _state.most_threads = n_threads


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, and leave every limit as it was found.

    Some libraries have one limit for the process, which threadpoolctl lets only the thread that
    set it restore. A keeper thread holds those until the last caller has left. Others have a limit
    for each thread, which each caller holds for itself.
    """
    local = _state.local
    with _state.lock:
        if not _state.blas_holders:
            _in_keeper(lambda: _state.shared_limits.enter_context(_one_blas_thread()))
        _state.blas_holders += 1
    local.depth = getattr(local, "depth", 0) + 1
    try:
        if local.depth == 1:
            local.limits = ExitStack()
            local.limits.enter_context(_one_blas_thread())
        yield
    finally:
        local.depth -= 1
        if not local.depth:
            local.limits.close()
        with _state.lock:
            _state.blas_holders -= 1
            if not _state.blas_holders:
                _in_keeper(_state.shared_limits.close)


def _one_blas_thread() -> AbstractContextManager[Any]:
    libraries = _blas_controller().lib_controllers
    paths = [library.filepath for library in libraries if (library.num_threads or 1) > 1]
    return _blas_controller().select(filepath=paths).limit(limits=1) if paths else nullcontext()


def _in_keeper(action: Callable[[], Any]) -> None:
    try:
        future = _state.keeper.submit(action)
    except RuntimeError:  # the interpreter is shutting down, or can start no thread
        action()
    except BaseException:  # see `_submit`
        _state.keeper.shutdown(wait=False)
        raise
    else:
        future.result()


def thread_imap(
    function: Callable[[Item], Result], items: Iterable[Item], n_threads: int | None = None
) -> Iterator[Result]:
    """Yield ``function(item)`` in order, with a bounded number of items in flight.

    The caller works too, helped by one pool that all callers share, and a map inside a map runs
    serially. Split work in a way that does not depend on `n_threads`, and the result will not
    either.
    """
    n_threads = count_threads(n_threads)
    return _shared_imap(function, items, n_threads, 2 * n_threads)


def thread_map(
    function: Callable[[Item], Result], items: Iterable[Item], n_threads: int | None = None
) -> list[Result]:
    """Return the results of `thread_imap` as a list."""
    items, n_threads = list(items), count_threads(n_threads)
    return list(_shared_imap(function, items, n_threads if len(items) > 1 else 1, 8 * n_threads))


def _shared_imap(
    function: Callable[[Item], Result], items: Iterable[Item], n_threads: int, ahead: int
) -> Iterator[Result]:
    items = _until_abandoned(items)
    with serial_blas():
        while _is_serial(n_threads):  # asked anew for each item, since other blocks come to an end
            for item in islice(items, 1):
                yield function(item)
                break
            else:
                return
        if len(getattr(_state.local, "at_work", ())) > 1:  # so many callers would crowd the pool
            yield from _in_order(_shared_pool(n_threads), function, items, ahead)
        else:
            yield from _with_help(_shared_pool(n_threads - 1), function, items, ahead)


def _with_help(
    pool: ThreadPoolExecutor, function: Callable[[Item], Result], items: Iterable[Item], ahead: int
) -> Iterator[Result]:
    """Offer the items to a pool, and take back those that it has not begun rather than wait.

    Waking a thread takes as long as a short task does.
    """
    offers: deque[tuple[Item, Future[Result]]] = deque()
    helped, items = serial_blas()(function), iter(items)
    try:
        while True:
            for item in islice(items, ahead + 1 - len(offers)):
                offers.append((item, _submit(pool, helped, item)))
            if not offers:
                return
            for place in range(len(offers)):
                if offers[0][1].done():
                    break
                item, offer = offers[place]
                if offer.cancel():
                    offers[place] = item, _done_here(function, item)
            yield offers[0][1].result()
            offers.popleft()
    finally:
        wait([offer for _, offer in offers if not offer.cancel()])


def _done_here(function: Callable[[Item], Result], item: Item) -> Future[Result]:
    done: Future[Result] = Future()
    _state.local.in_pool = True
    try:
        done.set_result(function(item))
    except Exception as error:  # an earlier item's error comes first, as it would on one thread
        done.set_exception(error)
    finally:
        _state.local.in_pool = False
    return done


def overlapped_imap(
    function: Callable[[Item], Result], items: Iterable[Item], n_at_once: int
) -> Iterator[Result]:
    """Do as `thread_imap` for large items, which spread their own work while threads are idle."""
    abandoned = threading.Event()  # as by Ctrl-C: the items then stop at their next inner task
    at_work: set[int] = set()

    def counted(item: Item) -> Result:
        _state.local.abandoned, _state.local.at_work = abandoned, at_work
        at_work.add(threading.get_ident())
        try:
            return function(item)
        finally:
            at_work.discard(threading.get_ident())

    with serial_blas(), ThreadPoolExecutor(n_at_once, "skseis-block") as pool:
        yield from _in_order(pool, counted, items, 2 * n_at_once - 1, abandoned.set)


def _is_serial(n_threads: int) -> bool:
    """Tell whether every thread has work of its own, so that sharing more would only cost."""
    n_at_work = len(getattr(_state.local, "at_work", ()))
    return n_threads <= max(n_at_work, 1) or getattr(_state.local, "in_pool", False)


def _until_abandoned(items: Iterable[Item]) -> Iterator[Item]:
    for item in items:
        if (abandoned := getattr(_state.local, "abandoned", None)) and abandoned.is_set():
            raise CancelledError
        yield item


def _in_order(
    pool: ThreadPoolExecutor,
    function: Callable[[Item], Result],
    items: Iterable[Item],
    ahead: int,
    on_leaving: Callable[[], None] = lambda: None,
) -> Iterator[Result]:
    def finish(futures: Iterable[Future[Result]]) -> None:
        on_leaving()
        wait([future for future in futures if not future.cancel()])

    return in_order(partial(_submit, pool, serial_blas()(function)), items, ahead, finish)


def _submit(
    pool: ThreadPoolExecutor, function: Callable[[Item], Result], item: Item
) -> Future[Result]:
    try:
        return pool.submit(copy_context().run, function, item)  # so that warnings are held alike
    except BaseException:
        # A signal that arrives just after a thread starts can keep it off the pool's list, and it
        # would then wait for ever.
        _state.pools = {size: other for size, other in _state.pools.items() if other is not pool}
        pool.shutdown(wait=False)
        raise


def in_order(
    submit: Callable[[Item], Future[Result]],
    items: Iterable[Item],
    ahead: int,
    finish: Callable[[Iterable[Future[Result]]], None] = lambda unread: None,
) -> Iterator[Result]:
    """Yield the result for each item, with no more than `ahead` others submitted meanwhile."""
    in_flight: deque[Future[Result]] = deque()
    try:
        for item in items:
            in_flight.append(submit(item))
            if len(in_flight) > ahead:
                yield in_flight.popleft().result()
        while in_flight:
            yield in_flight.popleft().result()
    finally:
        finish(in_flight)


def batches(length: int, size: int) -> list[slice]:
    """Cut ``range(length)`` into slices of at most `size` items."""
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def progress(
    items: Iterable[Item], label: str, verbose: bool, total: int | None = None
) -> Iterable[Item]:
    """Show a bar while `items` are consumed, if `verbose`."""
    return tqdm(items, desc=label, total=total, leave=False) if verbose else items


def _shared_pool(n_threads: int) -> ThreadPoolExecutor:
    with _state.lock:
        if n_threads not in _state.pools:
            _state.pools[n_threads] = ThreadPoolExecutor(
                n_threads, "skseis", initializer=setattr, initargs=(_state.local, "in_pool", True)
            )
        return _state.pools[n_threads]
