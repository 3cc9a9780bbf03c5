from pathlib import Path

import numpy as np
import pytest

from skseis import (
    AdaptiveNoiseCanceller,
    EigensectionFilter,
    HighPassFilter,
    PatchDenoiser,
    TimeFrequencyMedianFilter,
    WindowedFilter,
    io,
)
from skseis.datasets import add_noise, add_swell, make_cube, make_marine_shot, make_section
from skseis.metrics import snr
from skseis.noise._findings import gained_shares
from tests.io.builders import segy_bytes, whole_numbers
from tests.support import misfit, random_array


def data_of(path):
    return io.read(path).data


def test_the_default_is_the_seeded_denoiser(skseis, line):
    Path("line.sgy").rename(name := "Línea $x^$ 1.SGY")
    run = skseis("denoise --noise noise.sgy --qc qc.png", name, "out.sgy")
    noisy, result = io.read(name), io.read("out.sgy")
    expected = PatchDenoiser(random_state=0).fit_transform(noisy.data)
    np.testing.assert_array_equal(result.data, expected)
    np.testing.assert_array_equal(data_of("noise.sgy"), noisy.data - expected)
    np.testing.assert_array_equal(result.trace_headers, noisy.trace_headers)
    assert result.file_header == noisy.file_header
    assert Path("qc.png").read_bytes().startswith(b"\x89PNG")
    share = gained_shares(noisy.data - expected, noisy.data).mean()
    assert f"{share:.1%} of the energy after gain" in run.out


@pytest.mark.parametrize("method", ["ksvd", "sgk", "shrinkage", "eigensection", "mdl"])
def test_each_method_for_random_noise(skseis, line, method):
    skseis("denoise line.sgy out.sgy --method", method)
    assert snr(line, data_of("out.sgy")) > 4


def test_a_chain_treats_each_gather_alone_in_any_trace_order(skseis):
    shots = [
        add_swell(make_marine_shot((40, 600), random_state=i), -10, dt=0.004, random_state=i)
        for i in range(2)
    ]
    interleaved = np.stack(shots, axis=1).reshape(80, -1)
    io.write("shots.sgy", interleaved, dt=0.004, headers={"fldr": [8, 7] * 40})
    skseis(
        "denoise shots.sgy out.sgy --gather-by 9 --method highpass --method canceller "
        "--method median --set highpass.order=3 --set max_frequency=12"
    )
    for index, shot in enumerate(shots):
        shot = HighPassFilter(0.004, order=3).fit_transform(shot)
        shot = AdaptiveNoiseCanceller(0.004, max_frequency=12).fit_transform(shot)
        shot = TimeFrequencyMedianFilter(0.004, max_frequency=12).fit_transform(shot)
        np.testing.assert_array_equal(data_of("out.sgy")[index::2], shot)


def test_windows(skseis, line):
    skseis("denoise line.sgy out.sgy --method eigensection --window 24,32 --set n_components=2")
    expected = WindowedFilter(EigensectionFilter(2), (24, 32)).fit_transform(data_of("line.sgy"))
    np.testing.assert_array_equal(data_of("out.sgy"), expected)


def test_a_shuffled_cube_with_missing_traces(skseis):
    cube = add_noise(make_cube((10, 12, 40), random_state=0), 5, random_state=0)
    kept = np.random.default_rng(0).permutation(120)[:-9]
    numbers = {"ep": 2 * (kept // 12), 233: kept % 12}
    io.write("cube.sgy", cube.reshape(120, -1)[kept], dt=0.004, headers=numbers)
    run = skseis("denoise cube.sgy out.sgy --inline ep --crossline 233 --method eigensection")
    cube.reshape(120, -1)[np.setdiff1d(np.arange(120), kept)] = 0
    expected = EigensectionFilter().fit_transform(cube).reshape(120, -1)[kept]
    np.testing.assert_array_equal(data_of("out.sgy"), expected)
    assert "10 x 12 traces (9 missing)" in run.out


@pytest.mark.parametrize("shape", [(333, 100), (50, 41, 30), (100,)])
@pytest.mark.parametrize("order", "CF")
def test_blocks_add_up_to_the_whole(skseis, small_blocks, shape, order):
    data = np.asarray(random_array(shape), order=order)
    np.save("in.npy", data)
    skseis("denoise in.npy out.npy --method highpass --dt 0.004")
    expected = HighPassFilter(0.004).fit_transform(np.atleast_2d(data)).reshape(shape)
    np.testing.assert_allclose(np.load("out.npy"), expected, atol=1e-12, strict=True)


def test_streaming_loses_little_and_shows_no_seams(skseis, small_blocks):
    clean = make_section((400, 100), n_events=8, random_state=0)
    noisy = add_noise(clean, 0.0, random_state=0)
    Path("in.sgy").write_bytes(segy_bytes(noisy, code=1))
    skseis("denoise in.sgy out.sgy")
    streamed, whole = data_of("out.sgy"), PatchDenoiser(random_state=0).fit_transform(noisy)
    assert snr(clean, streamed) > snr(clean, whole) - 0.5
    steps = [
        np.linalg.norm(np.diff(result - clean, axis=0), axis=1) for result in (streamed, whole)
    ]
    assert steps[0].max() < 1.2 * steps[1].max()


def test_a_cube_with_blocks_that_hold_no_trace(skseis, small_blocks):
    inlines, crosslines = np.nonzero(np.add.outer(np.arange(70), np.arange(70)) < 70)
    data = random_array((len(inlines), 30), dtype=np.float32)
    io.write("in.sgy", data, dt=0.004, headers={"iline": inlines, "xline": crosslines})
    skseis("denoise in.sgy out.sgy --cube --method highpass")
    assert misfit(data_of("out.sgy"), HighPassFilter(0.004).fit_transform(data)) < 1e-6


def test_a_file_that_is_nearly_all_dead_traces(skseis, small_blocks, line):
    data = np.zeros((4000, 100), np.float32)
    data[3:99] = data_of("line.sgy")
    np.save("in.npy", data)
    skseis("denoise in.npy out.npy")
    result = np.load("out.npy")
    assert snr(line, result[3:99]) > 8
    assert not result[99:].any()


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (3, 2), (30, 40)])
def test_tiny_and_all_zero_files(skseis, shape):
    io.write("in.su", random_array(shape) * (shape[0] < 30), dt=0.004)
    run = skseis("denoise in.su out.su")
    assert data_of("out.su").shape == shape
    assert "warning" not in run.err


def test_integers_are_written_as_floats_and_that_is_said(skseis):
    data = whole_numbers((20, 60))
    Path("in").write_bytes(segy_bytes(data, code=3, endian="little"))
    assert "IEEE floats" in skseis("denoise in out --method highpass").err
    expected = HighPassFilter(0.004).fit_transform(data.astype(np.float32))
    assert Path("out").read_bytes() == segy_bytes(expected, code=5, endian="little")


def test_an_array_becomes_segy_if_the_name_says_so(skseis):
    np.save("in.npy", random_array((3, 4, 50)))
    skseis("denoise in.npy out.sgy --method highpass --dt 0.002")
    result = io.read("out.sgy")
    assert (result.dt, result.header("iline")[-1], result.header("xline")[-1]) == (0.002, 3, 4)


def test_a_plain_cube_is_taken_as_one_unless_told_otherwise(skseis):
    cube = add_noise(make_cube((10, 12, 40), random_state=0), 5, random_state=0)
    io.write("cube.sgy", cube, dt=0.004)
    assert "as if given --cube" in skseis("denoise cube.sgy a.sgy --method eigensection").out
    assert "--cube" not in skseis("denoise cube.sgy b.sgy --method eigensection --line").out
    for name, data in [("a.sgy", cube), ("b.sgy", cube.reshape(120, -1))]:
        expected = EigensectionFilter().fit_transform(data).reshape(120, -1)
        np.testing.assert_array_equal(data_of(name), expected)


def test_a_window_for_a_line_still_works_on_a_cube(skseis):
    io.write("cube.sgy", random_array((6, 8, 50)), dt=0.004)
    assert "one line" in skseis("denoise cube.sgy a.sgy --method eigensection --window 24,48").err
    skseis("denoise cube.sgy b.sgy --method eigensection --window 24,48 --line")
    assert Path("a.sgy").read_bytes() == Path("b.sgy").read_bytes()


def test_tuning_prints_the_candidates_and_uses_the_best(skseis, line):
    run = skseis("denoise line.sgy tuned.sgy --method eigensection --tune")
    rows = [row.split() for row in run.out.splitlines() if row.startswith("  n_components=")]
    best = max(rows, key=lambda row: float(row[1]))
    assert len(rows) > 4
    assert best[2:] == ["best"]
    skseis("denoise line.sgy set.sgy --method eigensection --set", best[0])
    assert Path("tuned.sgy").read_bytes() == Path("set.sgy").read_bytes()
    noisy = data_of("line.sgy")
    top = max(snr(line, EigensectionFilter(n).fit_transform(noisy)) for n in (1, 2, 4, 8, 16, 32))
    assert snr(line, data_of("tuned.sgy")) > top - 0.5


def test_tuning_leaves_what_the_user_set(skseis, line):
    run = skseis("denoise line.sgy out.sgy --method eigensection --tune --set n_components=3")
    assert "eigensection (n_components=3)" in run.out
    assert "best" not in run.out
