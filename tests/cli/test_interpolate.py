import numpy as np
import pytest
import segyio

from skseis import io
from skseis.metrics import snr
from tests.plane_waves import plane_waves

CUBE = plane_waves((10, 12, 64), [(0.3, -0.2)]).astype(np.float32)


def field(path, byte):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.attributes(byte)[:]


def samples(path):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.trace.raw[:]


def write_cube(path, i, j):
    headers = {"iline": 100 + 2 * i, "xline": 7 + j, "scalco": -10}
    headers |= {"cdpx": 5000 + 240 * i - 70 * j, "cdpy": 9000 + 70 * i + 240 * j}
    io.write(path, CUBE[i, j], dt=0.004, headers=headers)


@pytest.mark.parametrize("order", ["inlines", "crosslines", "backward"])
def test_missing_traces_get_their_places_and_headers(skseis, order):
    i, j = np.indices(CUBE.shape[:2]).reshape(2, -1)
    sorting = {"inlines": (j, i), "crosslines": (i, j), "backward": (-j, -i)}[order]
    i, j = (index[np.lexsort(sorting)] for index in (i, j))
    inside = (i > 2) | (j > 2)
    present = inside & (i != 5) & ((i != 7) | (j % 4 != 2))
    write_cube("whole.sgy", i[inside], j[inside])
    write_cube("in.sgy", i[present], j[present])
    assert "15 of 15 dead" in skseis("interpolate in.sgy out.sgy --cube").out
    for byte in 29, 181, 185, 189, 193:
        np.testing.assert_array_equal(field("out.sgy", byte), field("whole.sgy", byte))
    assert snr(samples("whole.sgy"), samples("out.sgy")) > 30
    np.testing.assert_array_equal(samples("out.sgy")[present[inside]], samples("in.sgy"))


@pytest.mark.parametrize(("n_missing", "n_lines"), [(10, 20), (40, 10)])
def test_missing_lines_are_all_added_unless_they_part_two_surveys(skseis, n_missing, n_lines):
    i, j = np.indices((10, 4)).reshape(2, -1)
    headers = {"iline": 1 + i + n_missing * (i > 4), "xline": 1 + j}
    io.write("in.sgy", CUBE[i, j, :32], dt=0.004, headers=headers)
    skseis("interpolate in.sgy out.sgy --cube")
    assert np.unique(field("out.sgy", 189), return_counts=True)[1].tolist() == [4] * n_lines


def test_filled_traces_are_marked_live(skseis):
    whole = plane_waves((40, 100), [0.5]).astype(np.float32)
    codes, data = np.ones(40, int), whole.copy()
    codes[[0, 9, 20]], data[[9, 30]], data[20] = 2, 0, 77
    io.write("in.sgy", data, dt=0.004, headers={"trid": codes})
    assert "3 of 4 dead" in skseis("interpolate in.sgy out.sgy --qc qc.png").out
    assert np.flatnonzero(field("out.sgy", 29) == 2).tolist() == [0]
    assert snr(whole, samples("out.sgy")) > 30


def test_gaps_at_the_edges_of_blocks_are_filled_in_full(skseis, small_blocks):
    whole = plane_waves((400, 100), [0.05]).astype(np.float32)
    dead = np.arange(400) % 14 > 4
    dead[-5:] = False
    np.save("in.npy", whole * ~dead[:, None])
    skseis("interpolate in.npy out.npy")
    result = np.load("out.npy")
    np.testing.assert_array_equal(result[~dead], whole[~dead])
    assert np.all(np.linalg.norm(result - whole, axis=1) < 0.08 * np.linalg.norm(whole, axis=1))


def test_a_trace_of_nulls_is_filled_in_a_window_of_the_users_choice(skseis):
    whole = plane_waves((40, 100), [0.5])
    np.save("in.npy", np.where(np.arange(40)[:, None] == 9, -999.25, whole))
    skseis("interpolate in.npy out.npy --null -999.25 --set window_shape=24,64")
    assert snr(whole, np.load("out.npy")) > 30


def test_gathers_are_filled_apart(skseis):
    shots = np.concatenate([plane_waves((24, 80), [0.5], seed) for seed in (0, 1, 2)])
    dead = np.isin(np.arange(72), [5, 23, 30])
    io.write("in.sgy", shots * ~dead[:, None], dt=0.004, headers={"fldr": np.arange(72) // 24})
    skseis("interpolate in.sgy out.sgy --gather-by fldr --gathers 2")
    assert np.flatnonzero(~samples("out.sgy").any(axis=1)).tolist() == [23]
    assert len(samples("out.sgy")) == 48


def test_a_file_with_almost_no_live_trace_is_refused(skseis, tmp_path):
    np.save("in.npy", np.eye(60, 50, 48))
    assert "too few to interpolate" in skseis("interpolate in.npy out.npy", status=1).err
    assert not (tmp_path / "out.npy").exists()


@pytest.mark.parametrize("code", [1, 2])
def test_a_filled_trace_gets_its_own_offset_position_scale_and_delay(skseis, code):
    place, is_live = np.arange(40), ~np.isin(np.arange(40), [10, 30])
    whole, weights = plane_waves((40, 100), [0.5]), np.where(place < 20, 3, 5)
    headers = {"offset": 100 + 25 * place, "sx": 50_000, "gx": 51_000 + 250 * place}
    headers |= {"scalco": -10, "trwf": weights, "delrt": 40}
    blanked = {key: values * is_live for key, values in headers.items()}
    stored = whole * 2.0 ** weights[:, None]
    blanked |= {"fldr": 1, "trid": np.where(is_live, 1, code)}
    io.write("in.sgy", stored * is_live[:, None], dt=0.004, headers=blanked)
    skseis("interpolate in.sgy out.sgy --gather-by fldr")
    result = io.read("out.sgy")
    for key, values in headers.items():
        np.testing.assert_array_equal(result.header(key), values, key)
    assert snr(stored[~is_live], result.data[~is_live]) > 20


def test_missing_cdps_are_added_across_a_minute_of_arc(skseis):
    whole, kept = plane_waves((40, 100), [0.5]), ~np.isin(np.arange(40), [7, 19, 20, 21])
    minutes, seconds = np.divmod(40 + np.arange(40), 60)
    headers = {"cdp": 900 - 2 * np.arange(40), "cdpx": -(120_000 + 100 * minutes + seconds)}
    given = {key: values[kept] for key, values in headers.items()} | {"counit": 4}
    io.write("in.sgy", whole[kept], dt=0.004, headers=given)
    assert "4 of 4 dead" in skseis("interpolate in.sgy out.sgy").out
    for key, values in headers.items():
        np.testing.assert_array_equal(io.read("out.sgy").header(key), values)
    assert snr(whole, samples("out.sgy")) > 30


def test_lines_are_added_at_the_true_step(skseis):
    i, j = np.indices(CUBE.shape[:2]).reshape(2, -1)
    write_cube("in.sgy", *(index[np.isin(i, [0, 2, 4, 5, 7, 9])] for index in (i, j)))
    skseis("interpolate in.sgy out.sgy")
    np.testing.assert_array_equal(field("out.sgy", 189), 100 + 2 * i)


@pytest.mark.parametrize("first", [200, 250, 300])
def test_the_widest_gap_is_filled_wherever_blocks_meet(skseis, small_blocks, first):
    holed = plane_waves((600, 64), [0.02]).astype(np.float32)
    holed[first : first + 64] = 0
    np.save("in.npy", holed)
    assert "64 of 64 dead" in skseis("interpolate in.npy out.npy").out
