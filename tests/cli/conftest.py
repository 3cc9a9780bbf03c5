from dataclasses import dataclass

import pytest

from skseis import io
from skseis._cli import main
from skseis._run import plan, sample
from skseis.datasets import add_noise, make_section


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture
def skseis(tmp_path, monkeypatch, capsys):
    """Run the command in this process, in an empty folder. Words after the first stay whole."""
    monkeypatch.chdir(tmp_path)

    def run(line, *words, status=0):
        capsys.readouterr()
        try:
            actual = main([*line.split(), *map(str, words)])
        except SystemExit as stop:
            actual = stop.code
        result = Run(actual, *capsys.readouterr())
        assert result.status == status, result.err
        return result

    return run


@pytest.fixture
def line(tmp_path):
    """Write line.sgy, and return the section that lies under its noise."""
    clean = make_section((96, 100), n_events=8, random_state=0)
    io.write(tmp_path / "line.sgy", add_noise(clean, 0.0, random_state=0), dt=0.004)
    return clean


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a small file as many blocks, and its sample as small a part, as a survey's."""
    monkeypatch.setattr(plan, "_BLOCK_SAMPLES", {1: 10_000, 2: 10_000})
    monkeypatch.setattr(sample, "_SAMPLE_SIZE", 20_000)
