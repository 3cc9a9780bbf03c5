import sys

import numpy as np
import pytest

from benchmarks import cases
from benchmarks.__main__ import main
from benchmarks.methods.raw import Twin
from skseis import FXDeconvolution, datasets, io
from skseis.metrics import snr


def test_quality_on_a_file_with_no_peer_installed(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "bm3d", None)
    io.write(tmp_path / "mine.sgy", datasets.make_gather((40, 300), random_state=0), dt=0.004)
    main(["--file", str(tmp_path / "mine.sgy")])
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if "mine" in line]
    assert [row[-1] for row in rows] == ["skipped |"] * 4
    assert all(float(row[2].removesuffix(" dB")) > 10 for row in rows)


def test_a_race_with_no_peer_installed_is_skipped(monkeypatch):
    def absent():
        raise ImportError

    monkeypatch.setattr(cases, "in_own_process", lambda function, job: function(job))
    assert cases.Race("Nothing", lambda: int, "Nobody", absent).measure()[-1] == "skipped"


def test_a_twin_tells_the_true_fall_of_the_error(tmp_path):
    traces, times = np.ogrid[:60, :500]
    clean = np.sin(0.5 * times + 0.2 * traces)
    noisy, other = clean + np.random.default_rng(0).normal(0, [[[1]], [[0.3]]], (2, 60, 500))
    twin = {"reference": other[:, 100:], "floor": np.full((60, 400), 0.09), "start": 100}
    np.savez(tmp_path / "twin.npz", noisy=noisy, dt=0.004, **twin)
    told = float(Twin(str(tmp_path / "twin.npz")).measure()[2].removesuffix(" dB"))
    true = snr(clean, FXDeconvolution().fit_transform(noisy)) - snr(clean, noisy)
    assert told == pytest.approx(true, abs=0.5)
