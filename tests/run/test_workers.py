import os
import threading
from pathlib import Path

import numpy as np
import pytest
from sklearn.preprocessing import FunctionTransformer

from skseis import PatchDenoiser, io, transform_file
from skseis._run import workers as module
from skseis._run.steps import Step
from skseis._run.workers import Workers
from skseis.datasets import add_noise, make_section

SIXTEEN = [Step("filter", PatchDenoiser(n_threads=16), False)]


@pytest.mark.parametrize(("memory", "expected"), [("64GB", 16), ("500MB", 5), ("1MB", 1)])
def test_blocks_at_work_follow_the_threads_and_the_memory(memory, expected):
    together, threads = threading.Barrier(expected, timeout=30), set()

    def work(number):
        together.wait()
        threads.add(threading.get_ident())
        return number

    mapper = Workers.parse("threads", memory).mapper(SIXTEEN, 80, 1e6)
    assert list(mapper(work, range(80))) == list(range(80))
    assert len(threads) == expected


@pytest.mark.parametrize(
    ("n_cores", "n_blocks", "expected"), [(64, 100, (16, 1)), (64, 4, None), (4, 100, None)]
)
def test_processes_are_for_much_work_on_many_cores(monkeypatch, n_cores, n_blocks, expected):
    monkeypatch.setattr(module, "count_threads", lambda n_threads: n_threads or n_cores)
    monkeypatch.setattr(module, "process_imap", lambda function, items, *shares: [shares])
    (result,) = Workers.parse("auto", "64GB").mapper(SIXTEEN, n_blocks, 2e6)(print, [""])
    assert result == expected


@pytest.mark.parametrize(("block_size", "expected"), [(1e5, (2, 1)), (2e6, None)])
def test_gathers_are_denoised_in_processes_even_on_two_cores(monkeypatch, block_size, expected):
    monkeypatch.setattr(module, "count_threads", lambda n_threads: 2)
    monkeypatch.setattr(module, "process_imap", lambda function, items, *shares: [shares])
    mapper = Workers.parse("auto", "64GB").mapper(
        [Step("", PatchDenoiser(), True)], 500, block_size
    )
    assert list(mapper(print, [""])) == [expected]


def test_processes_write_the_bytes_that_threads_do(tmp_path):
    shots = add_noise(make_section((144, 128), random_state=0), random_state=0)
    io.write(tmp_path / "in.sgy", shots, dt=0.004, headers={"fldr": np.arange(144) // 48})
    for kind in "threads", "processes":
        denoiser = PatchDenoiser(random_state=0, n_threads=2)
        paths = tmp_path / "in.sgy", tmp_path / f"{kind}.sgy"
        transform_file(denoiser, *paths, gather_by="fldr", workers=kind)
    assert Path(paths[1]).read_bytes() == (tmp_path / "threads.sgy").read_bytes()


def test_what_cannot_be_pickled_stays_in_this_process(monkeypatch):
    monkeypatch.setattr(module, "count_threads", lambda n_threads: 8)
    lock, steps = threading.Lock(), [Step("filter", FunctionTransformer(), False)]

    def work(_):
        with lock:
            return os.getpid()

    assert list(Workers.parse().mapper(steps, 100, 2e6)(work, [0])) == [os.getpid()]
    with pytest.raises(ValueError, match='workers="threads"'):
        Workers.parse("processes").mapper(steps, 100, 2e6)(work, [0])


@pytest.mark.parametrize(
    ("memory", "n_bytes"),
    [("16GB", 16e9), ("1.5 g", 1.5e9), ("2GiB", 2**31), (3e9, 3e9), (".5GB", 5e8)],
)
def test_sizes(memory, n_bytes):
    assert Workers.parse(memory=memory).memory == n_bytes


@pytest.mark.parametrize("memory", ["16", 16, "much", -1e9, True, float("nan")])
def test_a_size_needs_its_unit(memory):
    with pytest.raises(ValueError, match="with its unit"):
        Workers.parse(memory=memory)


@pytest.mark.parametrize("count", [4, "4", -1])
def test_a_number_of_workers_is_told_where_it_belongs(count):
    with pytest.raises(ValueError, match=f"n_threads={count}"):
        Workers.parse(count)
