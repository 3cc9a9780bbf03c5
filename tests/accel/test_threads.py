import itertools
import multiprocessing
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from skseis._accel import threads
from skseis._accel.threads import (
    batches,
    count_threads,
    overlapped_imap,
    serial_blas,
    thread_imap,
    thread_map,
)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("n_threads", [1, 3])
def test_results_keep_their_order(n_threads):
    def slower_for_earlier(item):
        time.sleep(0.001 * (10 - item))
        return item

    assert thread_map(slower_for_earlier, range(10), n_threads) == list(range(10))


def test_items_run_at_the_same_time():
    barrier = threading.Barrier(3, timeout=30)
    assert sorted(thread_map(lambda _: barrier.wait(), range(3), 3)) == [0, 1, 2]


def test_a_map_inside_a_map_stays_on_its_thread():
    def stays(_):
        return set(thread_map(lambda _: threading.get_ident(), range(4), 2)) == {
            threading.get_ident()
        }

    assert all(thread_map(stays, range(4), 2))


def test_items_are_drawn_only_a_few_ahead():
    source = itertools.count()
    results = thread_imap(abs, source, 2)
    assert next(results) == 0
    results.close()
    assert next(source) <= 5


def test_an_error_arrives_once_no_task_is_running():
    running = set()

    def fail_first(item):
        if item == 0:
            raise KeyError(item)
        running.add(item)
        time.sleep(0.01)
        running.remove(item)

    with pytest.raises(KeyError):
        thread_map(fail_first, range(100), 2)
    assert not running


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_gets_a_pool_of_its_own():
    thread_map(time.sleep, [0.01] * 4, 2)
    child = multiprocessing.get_context("fork").Process(
        target=thread_map, args=(abs, range(9), 2), daemon=True
    )
    with threads._state.lock:
        child.start()
    child.join(30)
    assert child.exitcode == 0


def test_blas_is_serial_until_the_last_holder_leaves():
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        first, second = serial_blas(), serial_blas()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        during = blas_threads()
        second.__exit__(None, None, None)
        assert during <= {1}
        assert blas_threads() == before


@pytest.mark.parametrize(("share", "expected"), [("2", 2), ("64", 8), ("0", 1), ("", 8), ("x", 8)])
def test_the_default_is_this_workers_share_of_the_cores(monkeypatch, share, expected):
    monkeypatch.setattr(threads, "_available_cores", lambda: 8)
    monkeypatch.setenv("OMP_NUM_THREADS", share)
    assert count_threads(None) == count_threads(-1) == expected
    assert count_threads(5) == 5


@pytest.mark.parametrize("n_threads", [0, -2, 1.5, "all"])
def test_bad_thread_counts(n_threads):
    with pytest.raises(ValueError, match="n_threads="):
        thread_map(abs, [1], n_threads)


def test_batches():
    assert batches(5, 2) == [slice(0, 2), slice(2, 4), slice(4, 5)]
    assert batches(0, 2) == []


def test_blas_is_restored_when_the_first_thread_in_is_the_first_out():
    first, second = serial_blas(), serial_blas()
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
            one.submit(first.__enter__).result()
            other.submit(second.__enter__).result()
            one.submit(first.__exit__, None, None, None).result()
            other.submit(second.__exit__, None, None, None).result()
            assert [pool.submit(blas_threads).result() for pool in (one, other)] == [before] * 2
        assert blas_threads() == before


def test_large_items_overlap_with_each_other_and_come_back_in_order():
    both_running = threading.Barrier(2, timeout=30)

    def meet(item):
        both_running.wait()
        return -item

    assert list(overlapped_imap(meet, range(6), 2)) == [0, -1, -2, -3, -4, -5]


def test_an_abandoned_item_stops_at_its_next_inner_task():
    started = threading.Event()

    def work(item):
        if item:  # it would never end
            deque(thread_imap(lambda _: started.set(), itertools.count(), 1), 0)
        assert started.wait(30)
        raise KeyError

    with pytest.raises(KeyError):
        list(overlapped_imap(work, range(2), 2))


def test_no_item_starts_long_after_an_error():
    started = []

    def fail_once(item):
        started.append(item)
        if item == 1:
            raise KeyError(item)
        time.sleep(0.01)

    with pytest.raises(KeyError):
        thread_map(fail_once, range(2000), 2)
    assert len(started) < 1000


def test_an_abandoned_item_stops_within_a_map():
    started, done = threading.Event(), []

    def slow(number):
        started.set()
        time.sleep(0.01)
        done.append(number)

    def work(item):
        if item:
            thread_map(slow, range(2000), 2)
        assert started.wait(30)
        raise KeyError

    with pytest.raises(KeyError):
        list(overlapped_imap(work, range(2), 2))
    assert len(done) < 1000


def test_a_signal_just_after_a_thread_starts_leaves_none_waiting(monkeypatch):
    started, start = [], threading.Thread.start

    def start_and_be_interrupted(thread):
        start(thread)
        if thread.name.startswith("skseis_"):
            started.append(thread)
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", start_and_be_interrupted)
        with pytest.raises(KeyboardInterrupt):
            list(thread_imap(abs, range(3), 11))
    started[0].join(10)
    assert not started[0].is_alive()
    assert list(thread_imap(abs, [-1, -2], 11)) == [1, 2]


def test_the_caller_is_one_of_the_threads():
    barrier = threading.Barrier(2, timeout=30)

    def meet(_):
        barrier.wait()
        return threading.get_ident()

    assert threading.get_ident() in thread_map(meet, range(2), 2)


def test_no_more_threads_work_than_were_allowed():
    def note(_):
        time.sleep(0.002)
        return threading.get_ident()

    assert len(set(thread_map(note, range(60), 3))) <= 3


def test_the_first_error_is_that_of_the_earliest_item():
    later_has_failed = threading.Event()

    def fail(item):
        if item == 0:
            assert later_has_failed.wait(30)
        later_has_failed.set()
        raise KeyError(item)

    with pytest.raises(KeyError, match="0"):
        thread_map(fail, range(2), 2)


def test_a_library_gets_only_the_threads_that_other_blocks_leave():
    both_running = threading.Barrier(2, timeout=30)

    def ask(_):
        both_running.wait()
        count = threads.free_threads(6)
        both_running.wait()
        return count

    assert threads.free_threads(6) == 6
    assert list(overlapped_imap(ask, range(2), 2)) == [3, 3]
    assert thread_map(lambda _: threads.free_threads(6), range(4), 2) == [1] * 4
