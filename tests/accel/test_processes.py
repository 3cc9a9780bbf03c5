import os
import threading
import warnings

import pytest

from skseis._accel.heard import with_warnings
from skseis._accel.processes import can_travel, process_imap
from skseis._accel.threads import count_threads, thread_map


def test_results_and_warnings_come_back_in_order_from_other_processes():
    def work(number):
        warnings.warn(f"block {number}", stacklevel=1)
        return number, os.getpid(), count_threads(16)

    with pytest.warns(UserWarning, match="block") as caught:
        numbers, processes, threads = zip(*process_imap(work, range(9), 2, 1), strict=True)
    assert numbers == tuple(range(9))
    assert [str(each.message) for each in caught] == [f"block {n}" for n in numbers]
    assert os.getpid() not in processes
    assert set(threads) == {1}


def test_an_error_arrives_and_a_dead_worker_is_named():
    with pytest.raises(ZeroDivisionError):
        list(process_imap(lambda number: 1 / number, [1, 0], 2, 1))
    with pytest.raises(MemoryError, match="A worker process died"):
        list(process_imap(os._exit, [1], 1, 1))


def test_what_cannot_be_pickled_does_not_travel():
    lock = threading.Lock()
    assert can_travel(lambda x: x)
    assert not can_travel(lambda _: lock.locked())


def test_no_warning_is_lost_between_threads():
    all_inside = threading.Barrier(3, timeout=20)

    def work(number):
        all_inside.wait()
        warnings.warn(str(number), stacklevel=1)

    outcomes = thread_map(lambda number: with_warnings(work, number), range(6), 3)
    assert sorted(str(text) for _, heard in outcomes for text in heard) == list("012345")
