"""The default method, and the diagnosis that `skseis info` shares with it."""

import re

import numpy as np
import pytest

from benchmarks.drawn import draw
from skseis import io, plot
from skseis.datasets import add_hum, add_noise, make_section
from skseis.metrics import snr
from skseis.metrics._leakage import leakage_map
from tests.coherent.common_mode.test_common_mode import EVENT
from tests.coherent.ground_roll import test_ground_roll as land
from tests.support import random_array

DT = 0.004


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--set strength=0.8",
        "--set patch.strength=0.8",
        "--set patch_shape=6,6 --set noise=0.1",
        "--tune",
        "--window 48,64",
        "--dt 0.004 --noise-window 0,0.2",
    ],
)
def test_on_random_noise_the_default_is_patch(skseis, options):
    np.save("in.npy", add_noise(make_section((64, 80), random_state=0), 0, random_state=0))
    done = skseis(f"denoise in.npy auto.npy {options}")
    skseis(f"denoise in.npy patch.npy --method patch {options}")
    np.testing.assert_array_equal(np.load("auto.npy"), np.load("patch.npy"))
    assert ("add --dt" in done.err) == ("--dt" not in options)


def test_hum_in_one_block_of_a_line_is_found(skseis, small_blocks):
    clean = make_section((200, 200), random_state=0)
    noisy = add_noise(clean, 5, random_state=0)
    noisy[-8:] = add_hum(noisy[-8:], -10, dt=DT, fraction=1, random_state=0)
    io.write("in.sgy", noisy, dt=DT)
    assert "Hz on 8 of" in skseis("denoise in.sgy out.sgy").out
    assert snr(clean[-8:], io.read("out.sgy").data[-8:]) > 10


def test_ground_roll_is_reported_with_the_flag_that_removes_it(skseis):
    offsets = np.tile(land.OFFSETS.round().astype(int), 2)
    headers = {"fldr": np.repeat([1, 2], 96), "offset": offsets}
    io.write("in.sgy", np.concatenate([land.NOISY, land.CLEAN]), dt=DT, headers=headers)
    for command in "info in.sgy", "denoise in.sgy kept.sgy":
        (row,) = (row for row in skseis(command).out.splitlines() if "Ground roll" in row)
        assert "m/s, in 1 of 2 gathers" in row
        assert "--kind land removes it" in row
    for name, options in {"a.sgy": "--kind land", "b.sgy": "--method groundroll"}.items():
        skseis(f"denoise in.sgy {name} {options}")
        assert snr(land.CLEAN, io.read(name).data[:96]) > 10


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_format_tells_the_kind(skseis):
    dascore = pytest.importorskip("dascore")
    noisy = EVENT + 3 * random_array(400) + 0.2 * random_array(EVENT.shape, 1)
    times = np.datetime64("2020-01-01", "ns") + np.arange(400) * np.timedelta64(4, "ms")
    coordinates = {"distance": np.arange(64.0), "time": times}
    patch = dascore.Patch(data=noisy, coords=coordinates, dims=("distance", "time"))
    dascore.write(patch, "in.h5", "DASDAE")
    assert "kind=das" in skseis("denoise in.h5 out.npy").out
    assert snr(EVENT, np.load("out.npy")) > 15
    assert "--kind das removes it" in skseis("denoise in.h5 kept.npy --kind auto").out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--kind fibre", "'das'"),
        ("--kind das --method patch", "--method auto"),
        ("--qc qc.png --qc-clip 150", "--qc-clip 150"),
        ("--qc qc.png --qc-clip nan", "--qc-clip nan"),
    ],
)
def test_a_wrong_option_is_refused_before_the_run(skseis, line, tmp_path, options, message):
    assert message in skseis(f"denoise line.sgy out.sgy {options}", status=1).err
    assert not (tmp_path / "out.sgy").exists()


def test_a_kind_that_needs_the_interval_names_the_flag(skseis, line):
    np.save("in.npy", line)
    assert "--dt 0.004" in skseis("denoise in.npy out.npy --kind land", status=1).err


def test_ground_roll_that_may_have_stayed_is_mentioned(skseis):
    headers = {"offset": 10 * land.OFFSETS.round().astype(int), "delrt": np.full(96, 100)}
    io.write("in.sgy", land.NOISY, dt=DT, headers=headers)
    done = skseis("denoise in.sgy out.sgy --kind land")
    assert "none found" in done.out


def test_settings_reach_every_stage(skseis):
    noisy = add_hum(land.NOISY, 0, dt=DT, frequency=73, random_state=0)
    io.write("in.sgy", noisy, dt=DT, headers={"offset": land.OFFSETS.round().astype(int)})
    done = skseis("denoise in.sgy a.sgy --kind land --set velocities=100,480 --set frequency=50")
    assert "Hum" not in done.out
    assert re.search(r"Ground roll +3\d0 m/s", done.out)
    assert "no effect" not in done.err
    done = skseis("denoise in.sgy b.sgy --set groundroll.velocities=100,480")
    assert "73.0 Hz" in done.out
    assert "it takes kind land" in done.err


def test_multiples_are_reported_with_their_method(skseis):
    record = draw("corrected gather", "multiples", 0)
    io.write("in.sgy", record.noisy, dt=DT, headers={"offset": record.offsets.round().astype(int)})
    assert "--method multiples removes it" in skseis("info in.sgy").out


def test_a_setting_for_patch_spares_auto_if_both_run(skseis, line):
    done = skseis("denoise line.sgy out.sgy --method auto --method patch --set patch.strength=2")
    assert "auto, then patch (strength=2)" in done.out


def test_the_window_of_a_wrapper_is_not_set_by_name(skseis, line):
    done = skseis("denoise line.sgy out.sgy --window 48,64 --set window_shape=8,8", status=1)
    assert "not a parameter" in done.err


@pytest.mark.parametrize("has_hum", [False, True])
def test_leakage_is_judged_as_for_patch_if_only_random_noise_went(skseis, monkeypatch, has_hum):
    noisy = add_noise(make_section((64, 300), n_events=60, random_state=0), 10, random_state=0)
    io.write("in.sgy", add_hum(noisy, 0, dt=DT, random_state=0) if has_hum else noisy, dt=DT)
    maps, compare = [], plot.compare
    monkeypatch.setattr(
        plot, "compare", lambda *data, **how: maps.append(how["leakage"]) or compare(*data)
    )
    assert "looks like signal" in skseis("denoise in.sgy out.sgy --set strength=8 --qc qc.png").err
    before, after = io.read("in.sgy").data, io.read("out.sgy").data
    np.testing.assert_array_equal(maps[0], leakage_map(before, after, noise_is_random=not has_hum))
