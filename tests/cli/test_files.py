"""Several files, parts of files, and the process that the command runs in."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from skseis import PatchDenoiser, io
from skseis._run.cluster import _run_on_worker


def test_several_files_go_to_a_folder_and_a_bad_one_costs_no_other(skseis, line):
    Path("bad.sgy").write_bytes(b"text")
    Path("other.sgy").write_bytes(Path("line.sgy").read_bytes())
    call = "denoise line.sgy bad.sgy other.sgy out --method highpass --noise out"
    assert "not a folder" in skseis(call, status=1).err
    Path("out").mkdir()
    assert "1 of 3 files failed: bad.sgy" in skseis(call, status=1).err
    names = {"line.sgy", "other.sgy", "line-noise.sgy", "other-noise.sgy"}
    assert {path.name for path in Path("out").iterdir()} == names


def test_no_output_may_be_any_of_the_inputs(skseis, line):
    Path("a").mkdir()
    for name in ("a/line-noise.sgy", "out/x"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(Path("line.sgy").read_bytes())
    run = skseis("denoise line.sgy a/line-noise.sgy out --noise a --overwrite", status=1)
    assert "it is the input" in run.err


@pytest.mark.parametrize(("part", "first", "last"), [("30", 1, 30), ("11-40", 11, 40)])
def test_a_trial_on_some_traces(skseis, line, part, first, last):
    skseis("denoise line.sgy out.sgy --method highpass --history --traces", part)
    result = io.read("out.sgy")
    assert result.header("cdp").tolist() == list(range(first, last + 1))
    assert "highpass" in result.text


def test_a_window_of_noise_is_given_in_seconds_of_the_record(skseis, line):
    noisy = io.read("line.sgy").data
    io.write("late.sgy", noisy, dt=0.004, headers={"delrt": -100})
    skseis("denoise late.sgy out.sgy --method patch --noise-window -0.1,0")
    expected = PatchDenoiser(noise=slice(0, 26), random_state=0).fit_transform(noisy)
    np.testing.assert_array_equal(io.read("out.sgy").data, expected)
    assert "outside" in skseis("denoise late.sgy b.sgy --noise-window 1,2", status=1).err


def test_help_lists_the_parameters_of_a_method(skseis):
    out = skseis("denoise --help --method sgk").out
    assert "strength=1.0\n      Multiplies the noise level" in out
    assert "n_nonzero_coefs" in out


def test_a_setting_with_no_effect_gets_a_warning(skseis, line):
    run = skseis("denoise line.sgy out.sgy --method eigensection --set max_iter=3")
    assert "warning: max_iter has no effect" in run.err


def test_info_shows_codes_delays_and_coordinates(skseis):
    headers = {"trid": [6, 1, 1], "delrt": [0, 8, 12], "scalco": -10, "gx": [15, 25, 35]}
    io.write("a.sgy", np.ones((3, 9)), dt=0.004, headers=headers)
    out = skseis("info a.sgy").out
    for fact in ["1 of code 6 (sweep)", "0 to 12 ms", "receivers at x 1.5 to 3.5"]:
        assert fact in out


def test_a_worker_of_another_version_refuses_the_work():
    with pytest.raises(ValueError, match=r"this one is 0\.0\.1"):
        _run_on_worker("0.0.1", abs, -1)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_an_address_space_too_small_to_start_in_is_refused(line, tmp_path):
    command = ["sh", "-c", 'ulimit -v 700000; exec "$@"', "sh", sys.executable, "-m", "skseis"]
    paths = [tmp_path / "line.sgy", tmp_path / "out.sgy"]
    done = subprocess.run([*command, "denoise", *paths], capture_output=True, text=True, timeout=60)
    assert (done.returncode, "ulimit -v" in done.stderr) == (1, True)


def test_days_that_differ_only_after_the_last_dot_get_a_picture_each(skseis, line):
    Path("out").mkdir()
    for day in "001", "002":
        Path(f"A.{day}").write_bytes(Path("line.sgy").read_bytes())
    skseis("denoise A.001 A.002 out --method highpass --qc out")
    assert {path.name for path in Path("out").glob("*.png")} == {"A.001.png", "A.002.png"}
