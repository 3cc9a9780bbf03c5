import sys

from benchmarks import cases
from benchmarks.__main__ import main
from skseis import datasets, io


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
