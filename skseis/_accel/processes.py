"""Running blocks in worker processes, where the GIL would keep threads from scaling."""

import multiprocessing
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from functools import lru_cache, partial
from multiprocessing import resource_tracker
from pickle import loads
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend.reduction import dumps

from skseis._accel.heard import warned, with_warnings
from skseis._accel.threads import hold_to_threads, in_order

_IDLE_SECONDS = 20  # after which a worker ends: the next file of a batch comes sooner
_lock = threading.Lock()
_pools: dict[tuple[int, int], Any] = {}


def can_travel(function: Callable[[Any], Any]) -> bool:
    """Tell whether this process may start others, and send them `function`."""
    try:
        loads(dumps(function))
    except Exception:  # pickling a user's object can raise anything
        return False
    return not multiprocessing.current_process().daemon


def process_imap(
    function: Callable[[Any], Any], items: Iterable[Any], n_workers: int, n_threads: int
) -> Iterator[Any]:
    """Yield ``function(item)`` in order, from workers that have `n_threads` each."""
    key = n_workers, n_threads
    with _lock:
        pool = _pools.pop(key, None) or ProcessPoolExecutor(
            n_workers,
            timeout=_IDLE_SECONDS,
            initializer=_start_worker,
            initargs=(n_threads,),
            env=dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], str(n_threads)),
        )
    submit = partial(_submit, pool, partial(_work, bytes(dumps(function))))
    try:
        yield from map(warned, in_order(submit, items, 2 * n_workers))
    except BaseException as error:
        pool.shutdown(kill_workers=True)
        if isinstance(error, BrokenExecutor):
            raise MemoryError(
                "A worker process died, most likely for want of memory, or could not load the "
                'estimator. Set a lower memory budget, or workers="threads".'
            ) from error
        raise
    with _lock:
        _pools[key] = pool


def _submit(pool: Any, task: Callable[[Any], Any], item: Any) -> Any:
    """Hold Ctrl-C back, as any worker that starts then does too, until it can ignore it."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        return pool.submit(task, item)
    resource_tracker.ensure_running()  # whose own start would let the signal through again
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        return pool.submit(task, item)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _start_worker(n_threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends them all
    hold_to_threads(n_threads)


_loaded = lru_cache(1)(loads)


def _work(function: bytes, item: Any) -> Any:
    return with_warnings(_loaded(function), item)
