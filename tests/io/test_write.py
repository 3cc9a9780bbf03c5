import errno
import os

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from skseis import io
from skseis.io._formats.samples import IBM
from tests.io.builders import MARKS, ibm_word, patched, segy_bytes, su_bytes, whole_numbers
from tests.support import random_array

DATA = whole_numbers((6, 50))
floats = st.floats(width=32, allow_nan=False, allow_infinity=False)


@pytest.fixture
def line(tmp_path):
    (tmp_path / "in.sgy").write_bytes(segy_bytes(DATA))
    return io.read(tmp_path / "in.sgy")


@given(
    arrays(np.float32, array_shapes(min_dims=2, max_dims=3), elements=floats),
    st.sampled_from(["a.sgy", "A.SEGY", "a.su", "a.npy", "no suffix"]),
)
def test_written_files_read_back_equal(tmp_path_factory, data, name):
    path = tmp_path_factory.getbasetemp() / name
    io.write(path, data, dt=0.00025)
    file = io.read(path)
    np.testing.assert_array_equal(file.data.reshape(data.shape), data)
    assert file.dt == (None if name == "a.npy" else 0.00025)


@given(st.lists(floats, min_size=1))
def test_ibm_floats_are_rounded_to_the_nearest(values):
    words = IBM.encode(np.array([values], np.float32), "big").view(">u4")
    assert words[0].tolist() == [ibm_word(value) for value in values]


@pytest.mark.parametrize("endian", MARKS)
@pytest.mark.parametrize("code", [1, 5, 6, "SU"])
@pytest.mark.filterwarnings("ignore:.*segyio or ObsPy")
def test_a_copy_has_the_same_bytes(tmp_path, code, endian):
    raw = su_bytes(DATA, endian) if code == "SU" else segy_bytes(DATA, code, endian, extended=["x"])
    (tmp_path / "in").write_bytes(raw)
    file = io.read(tmp_path / "in")
    (tmp_path / "in").unlink()
    io.write(tmp_path / "out", file.data.reshape(2, 3, -1), like=file)
    assert (tmp_path / "out").read_bytes() == raw


def test_a_name_that_belies_the_format_is_warned_of(tmp_path, line):
    with pytest.warns(UserWarning, match="written as SEG-Y.*says SU"):
        io.write(tmp_path / "out.su", line.data, like=line)
    assert (tmp_path / "out.su").read_bytes() == segy_bytes(DATA)


@pytest.mark.parametrize("endian", MARKS)
@pytest.mark.parametrize("code", [2, 3, 8])
def test_integers_become_floats_and_only_the_format_code_changes(tmp_path, code, endian):
    (tmp_path / "in").write_bytes(segy_bytes(DATA, code, endian))
    file = io.read(tmp_path / "in")
    io.write(tmp_path / "out", 1000.5 * file.data, like=file)
    assert (tmp_path / "out").read_bytes() == segy_bytes(1000.5 * DATA, 5, endian)


@pytest.mark.filterwarnings("ignore:.*segyio or ObsPy")
def test_a_trailer_is_kept(tmp_path):
    raw = patched(patched(segy_bytes(DATA), 3501, "B", 2), 3529, ">i", 1) + b"end".ljust(3200)
    (tmp_path / "in").write_bytes(raw)
    io.write(tmp_path / "out", DATA, like=io.read(tmp_path / "in"))
    assert (tmp_path / "out").read_bytes() == raw


def test_segyio_opens_a_new_cube(tmp_path):
    cube = random_array((3, 4, 20), dtype=np.float32)
    io.write(tmp_path / "cube.sgy", cube, dt=0.002, headers={"ep": np.arange(12), "offset": -5})
    with segyio.open(tmp_path / "cube.sgy") as file:
        np.testing.assert_array_equal(segyio.tools.cube(file), cube)
        assert segyio.tools.dt(file, fallback_dt=0) == 2000
        assert (file.header[7][17], file.header[7][37]) == (7, -5)
        assert file.text[0].startswith(b"C 1 WRITTEN BY SKSEIS")


def test_a_name_in_npy_gets_a_bare_array(tmp_path, line):
    io.write(tmp_path / "out.npy", line.data, like=line)
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), DATA)


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_never_written_over(tmp_path, line, link):
    path = line.path
    if link:
        link(line.path, path := tmp_path / "link.sgy")
    with pytest.raises(ValueError, match="it is the input"):
        io.write(path, 0 * DATA, like=line)
    assert line.path.read_bytes() == segy_bytes(DATA)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA.T, {"like": True}, "6 traces of 50 samples"),
        (DATA, {"like": True, "dt": 0.002}, "either dt or like"),
        (DATA, {}, "give dt"),
        (DATA, {"dt": 4}, "in seconds"),
        (DATA, {"dt": -1}, "dt=-1"),
        (DATA * 1e40, {"dt": 0.004}, "trace 1 has infinity"),
        (DATA + 0j, {"dt": 0.004}, "real numbers"),
        (DATA, {"dt": 0.004, "headers": {"trid": 70_000}}, "fits in 2 bytes"),
        (DATA, {"dt": 0.004, "headers": {"cdp": [1, 2]}}, "each of the 6 traces"),
    ],
)
def test_bad_arguments_leave_no_file(tmp_path, line, data, options, message):
    with pytest.raises(ValueError, match=message):
        io.write(tmp_path / "out.sgy", data, **options | {"like": options.get("like") and line})
    assert list(tmp_path.iterdir()) == [line.path]


def test_a_full_disk_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "out.sgy").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"out\.sgy"):
        io.write(tmp_path / "out.sgy", DATA, dt=0.004)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("how", [{"gather_by": "iline"}, {"cube": True}])
def test_gathers_and_cubes_go_back_to_their_places(tmp_path, how):
    order = np.random.default_rng(0).permutation(12)[:-1]
    data, codes = random_array((11, 20), dtype=np.float32), np.array([6, 2] + [1] * 9)
    headers = {"iline": order // 4, "xline": order % 4, "trid": codes}
    io.write(tmp_path / "in.sgy", data, dt=0.004, headers=headers)
    file = io.read(tmp_path / "in.sgy", **how)
    for line, (part, indices) in enumerate(zip(file.data, file.indices, strict=True)):
        np.testing.assert_array_equal(part[indices > 1], data[indices[indices > 1]])
        assert not part[indices <= 1].any()
        assert set(order[indices[indices >= 0]] // 4) == {line}
    io.write(tmp_path / "out.sgy", [2 * part for part in file.data], like=file)
    expected = np.where(codes[:, None] == 1, 2 * data, data)
    np.testing.assert_array_equal(io.read(tmp_path / "out.sgy").data, expected)
    with pytest.raises(ValueError, match=r"shapes of like\.data"):
        io.write(tmp_path / "out.sgy", file.data[1:], like=file)


def test_a_new_su_cube_leaves_the_floats_of_su_alone_and_is_found_again(tmp_path):
    cube = random_array((3, 4, 20), dtype=np.float32)
    io.write(tmp_path / "cube.su", cube, dt=0.004)
    file = io.read(tmp_path / "cube.su", cube=True)
    np.testing.assert_array_equal(file.data, cube)
    assert not file.trace_headers[:, 180:].any()


def test_what_other_readers_may_misread_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="40,000"):
        io.write(tmp_path / "slow.sgy", DATA, dt=0.04)
    (tmp_path / "in").write_bytes(segy_bytes(DATA, count=462))
    with pytest.warns(UserWarning, match="wrong sample count in the traces"):
        io.write(tmp_path / "out", DATA, like=io.read(tmp_path / "in"))


@pytest.mark.parametrize(("n_samples", "dt"), [(70_000, 0.004), (50, 62.5e-6), (50, 4e-10)])
def test_revision_2_holds_what_revision_1_cannot(tmp_path, n_samples, dt):
    data = np.random.default_rng(0).normal(size=(3, n_samples)).astype(np.float32)
    with pytest.warns(UserWarning, match="revision 2"):
        io.write(tmp_path / "out.sgy", data, dt=dt)
    file = io.read(tmp_path / "out.sgy")
    np.testing.assert_array_equal(file.data, data)
    assert (file.dt, file.file_header[3500]) == (pytest.approx(dt, rel=1e-12, abs=0), 2)
    with pytest.raises(ValueError, match="SU holds up to 65,535"):
        io.write(tmp_path / "out.su", data, dt=dt)
