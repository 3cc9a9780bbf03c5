import re
import subprocess
import sys
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy.signal import hilbert

from skseis import BandedICADeconvolver, io
from skseis._cli.messages import compiling_notice, warnings_as_notes
from skseis.datasets import make_sparse_traces
from tests.io.builders import segy_bytes


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "skseis", "denoise", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--gather-by" in done.stdout
    assert "skseis._cli" in done.stderr
    assert not re.search(r"\| +(numpy|sklearn|numba|matplotlib|segyio|dask)", done.stderr)


def test_demo(skseis):
    before, after = map(float, re.findall(r"(\S+) dB", skseis("demo").out))
    assert after > before + 10
    assert Path("skseis-demo.png").read_bytes().startswith(b"\x89PNG")


def test_info_shows_the_flags_that_fit(skseis):
    shots, channels = np.divmod(np.arange(30), 10)
    headers = {"fldr": shots, "offset": 25 * channels, "delrt": 100}
    io.write("shots.sgy", np.ones((30, 51)), dt=0.002, headers=headers)
    out = skseis("info shots.sgy").out
    for fact in ["SEG-Y, big-endian", "30 of 51", "0.1 to 0.2 s", "--gather-by fldr", "0 to 225"]:
        assert fact in out


def test_control_characters_do_not_reach_the_terminal(skseis):
    raw = segy_bytes(np.ones((2, 5)), encoding="ascii")
    Path(name := "a\x1b[1m.sgy").write_bytes(b"C 1 \x1b[2J\x07\x9bAREA" + raw[14:])
    out = skseis("info", name).out
    assert "AREA" in out
    assert out.replace("\n", "").isprintable()


@pytest.mark.parametrize("wavelet_file", ["w.npy", "w.sgy", "w.txt"])
def test_deconvolve(skseis, wavelet_file):
    traces, _, wavelet = make_sparse_traces((3, 400), random_state=0)
    io.write("in.sgy", traces, dt=0.004)
    picture = ["--qc", "qc.png"] * (wavelet_file == "w.npy")
    setting = f"wavelet_length={len(wavelet)}"
    skseis("deconvolve in.sgy out.sgy --wavelet", wavelet_file, "--set", setting, *picture)
    noisy = io.read("in.sgy").data
    model = BandedICADeconvolver(len(wavelet), random_state=0).fit(noisy)
    np.testing.assert_array_equal(io.read("out.sgy").data, model.transform(noisy))
    saved = np.loadtxt("w.txt")[:, 1] if wavelet_file == "w.txt" else io.read(wavelet_file).data
    np.testing.assert_allclose(saved.ravel(), model.wavelet_, atol=1e-6)
    assert Path("qc.png").exists() == bool(picture)


def test_deconvolve_prints_the_band_and_the_rotation_that_it_undid(skseis):
    traces = make_sparse_traces((12, 500), wavelet="ricker", random_state=0)[0]
    io.write("in.sgy", (hilbert(traces) * np.exp(1j * np.radians(40))).real, dt=0.004)
    table = skseis("deconvolve in.sgy out.sgy").out
    edges = re.search(r"(\S+) to (\S+) Hz at -6 dB, from (\S+) to (\S+)", table).groups()
    new_low, new_high, low, high = map(float, edges)
    assert (low, high) == pytest.approx((12, 41), abs=2)  # of a Ricker wavelet of 25 Hz
    assert new_low < low - 3 < high + 10 < new_high
    assert int(re.search(r"rotated by (\S+) degrees", table)[1]) == pytest.approx(-40, abs=8)


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    kernel = numba.njit(lambda x: x + 1)
    for expected in (1, 0):
        with compiling_notice():
            kernel(1), kernel(1.5)
        assert capsys.readouterr().err.count("compiling") == expected


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_is_drawn_only_on_a_terminal(skseis, line, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    run = skseis("denoise line.sgy out.sgy --method highpass")
    assert ("Filtering" in run.err) == is_terminal


def test_a_repeated_warning_is_one_line(capsys):
    with warnings_as_notes():
        warnings.simplefilter("always")
        for _ in range(3):
            warnings.warn("Take care.", stacklevel=1)
    assert capsys.readouterr().err == "skseis: warning: Take care.\n"
