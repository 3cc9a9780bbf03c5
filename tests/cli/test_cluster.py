import os
import signal
import socket
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from joblib import parallel_config
from sklearn.model_selection import GridSearchCV

from skseis import EigensectionFilter, io
from skseis._run import cluster as cluster_module
from skseis._run.cluster import cluster_mapper
from skseis.datasets import add_noise, make_section
from skseis.io._writing.writer import Writer
from skseis.metrics import sure_scorer
from skseis.model_selection import NoSplit

NOISY = add_noise(make_section((900, 100), n_events=8, random_state=0), random_state=0)


@pytest.fixture(scope="module")
def cluster():
    # Even with no dashboard the scheduler serves status pages, by default on a fixed port.
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=loopback,
        worker_dashboard_address=None,
    ) as cluster:
        yield cluster


def test_blocks_in_flight_are_bounded_and_come_back_in_order(cluster):
    taken = []
    with cluster_mapper(cluster.scheduler_address) as mapper:
        for index, result in enumerate(mapper(abs, (taken.append(i) or -i for i in range(12)))):
            assert result == index
            assert len(taken) <= index + 4


def test_a_search_runs_on_the_cluster_through_joblib(cluster):
    grid = {"n_components": [1, 8, 90]}
    search = GridSearchCV(EigensectionFilter(), grid, scoring=sure_scorer, cv=NoSplit(), n_jobs=-1)
    with Client(cluster), parallel_config(backend="dask"):
        search.fit(NOISY[:100])
    expected = [sure_scorer(EigensectionFilter(n), NOISY[:100]) for n in grid["n_components"]]
    np.testing.assert_allclose(search.cv_results_["mean_test_score"], expected, rtol=1e-4)


def test_the_result_is_the_local_one_even_if_a_worker_is_killed(
    skseis, cluster, small_blocks, monkeypatch
):
    io.write("in.sgy", NOISY, dt=0.004)
    skseis("denoise in.sgy local.sgy")
    skseis("denoise in.sgy spread.sgy --scheduler", cluster.scheduler_address)
    assert Path("spread.sgy").read_bytes() == Path("local.sgy").read_bytes()

    victims, add = [cluster.workers[0].pid], Writer.blend

    def kill_then_add(*arguments):
        if victims:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))
        add(*arguments)

    monkeypatch.setattr(Writer, "blend", kill_then_add)
    skseis("denoise in.sgy survived.sgy --scheduler", cluster.scheduler_address)
    assert not victims
    assert Path("survived.sgy").read_bytes() == Path("local.sgy").read_bytes()


def test_workers_of_another_version_are_refused_before_any_work(cluster, monkeypatch):
    monkeypatch.setattr("skseis.__version__", "0.0.1")
    with (
        Client(cluster) as client,
        pytest.raises(ValueError, match=r"this one is 0\.0\.1"),
        cluster_mapper(client),
    ):
        pass


def test_a_scheduler_that_does_not_answer(skseis, line, monkeypatch):
    monkeypatch.setattr(cluster_module, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        run = skseis("denoise line.sgy out.sgy --scheduler", address, status=1)
    assert "No Dask scheduler answers" in run.err
    assert not Path("out.sgy").exists()


def test_a_cluster_that_has_no_workers_says_so(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "_SECONDS_TO_WONDER", 0.05)
    with Client(cluster) as client, cluster_mapper(client) as mapper:
        monkeypatch.setattr(client, "nthreads", dict)
        with pytest.warns(UserWarning, match="has no workers") as caught:
            assert list(mapper(time.sleep, [0.5])) == [None]
    assert len(caught) == 1
