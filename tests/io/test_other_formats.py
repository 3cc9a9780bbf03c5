import sys

import dascore
import numpy as np
import obspy
import pytest

from skseis import HighPassFilter, io, transform_file
from tests.io.builders import seg2_bytes
from tests.support import random_array

DATA = random_array((6, 200), dtype=np.float32)
FILTERED = HighPassFilter(0.002).fit_transform(DATA)

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def write_das(path):
    times = np.datetime64("2020-01-01", "ns") + np.arange(200) * np.timedelta64(2, "ms")
    coordinates = {"time": times, "distance": 50 + 1.5 * np.arange(6)}
    patch = dascore.Patch(data=DATA.T.copy(), coords=coordinates, dims=("time", "distance"))
    dascore.write(patch, path, "DASDAE")
    return patch


def stream_of(rows, starts=(0,) * 6):
    headers = (
        {
            "delta": 0.002,
            "station": f"S{i}",
            "channel": "HHZ",
            "starttime": obspy.UTCDateTime(start),
        }
        for i, start in enumerate(starts)
    )
    return obspy.Stream(list(map(obspy.Trace, rows, headers)))


def write_seg2(path):
    strings = "SAMPLE_INTERVAL 0.002;SOURCE_LOCATION 10;RECEIVER_LOCATION "
    path.write_bytes(seg2_bytes(DATA, lambda index: f"{strings}{5 * index}"))


WRITERS = {
    "das": write_das,
    "seg2": write_seg2,
    "mseed": lambda path: stream_of(DATA).write(str(path), "MSEED"),
}


@pytest.mark.parametrize("target", ["out.sgy", "out.npy", "out.su"])
@pytest.mark.parametrize("form", WRITERS)
def test_a_file_is_read_and_filtered(tmp_path, form, target):
    WRITERS[form](tmp_path / "in")
    file = io.read(tmp_path / "in")
    np.testing.assert_array_equal(file.data, DATA)
    assert file.dt == 0.002
    transform_file(HighPassFilter(0.002), tmp_path / "in", tmp_path / target)
    np.testing.assert_array_equal(io.read(tmp_path / target).data, FILTERED)


@pytest.mark.filterwarnings("ignore:Sample spacing")
def test_sac(tmp_path):
    stream_of(DATA[:1]).write(str(tmp_path / "in"), "SAC")
    np.testing.assert_array_equal(io.read(tmp_path / "in").data, DATA[:1])


def test_the_geometry_of_seg2_reaches_the_headers(tmp_path):
    write_seg2(tmp_path / "in")
    io.write(tmp_path / "out.sgy", DATA, like=io.read(tmp_path / "in"))
    assert io.read(tmp_path / "out.sgy").header("offset").tolist() == [-10, -5, 0, 5, 10, 15]


@pytest.mark.parametrize("channels", ["DPZ DPX DPY", "GP1 GP2 GP3", "HHZ HHN HDF"])
def test_components_get_codes_of_their_own(tmp_path, channels):
    stream = stream_of(DATA)
    for trace, channel in zip(stream, 2 * channels.split(), strict=True):
        trace.stats.channel = channel
    stream.write(str(tmp_path / "in"), "MSEED")
    file = io.read(tmp_path / "in")
    codes = file.header("trid").tolist()
    assert (len(set(codes)), codes[:3], file.header("year")[0]) == (3, codes[3:], 1970)


def test_stations_are_laid_on_one_time_axis(tmp_path):
    stream_of(DATA[:2], [0.02, 0]).write(str(tmp_path / "in"), "MSEED")
    expected = [np.pad(DATA[0], (10, 0)), np.pad(DATA[1], (0, 10))]
    np.testing.assert_array_equal(io.read(tmp_path / "in").data, expected)


@pytest.mark.parametrize("traces", [slice(None), slice(2, 5)])
def test_das_is_written_with_its_coordinates(tmp_path, traces):
    before = write_das(tmp_path / "in")
    transform_file(HighPassFilter(0.002), tmp_path / "in", tmp_path / "out.h5", traces=traces)
    (after,) = dascore.read(tmp_path / "out.h5")
    np.testing.assert_array_equal(after.data.T, FILTERED[traces])
    np.testing.assert_array_equal(after.get_array("time"), before.get_array("time"))
    np.testing.assert_array_equal(after.get_array("distance"), before.get_array("distance")[traces])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out.h5"]


@pytest.mark.parametrize(
    ("form", "module", "message"),
    [("das", "dascore", r"HDF5.*skseis\[das\]"), ("seg2", "obspy", r"SEG-2.*skseis\[obspy\]")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, form, module, message):
    WRITERS[form](tmp_path / "in")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=message):
        io.read(tmp_path / "in")


@pytest.mark.parametrize("form", ["das", "seg2"])
def test_a_damaged_file_is_refused_by_name(tmp_path, form):
    WRITERS[form](path := tmp_path / "damaged")
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(ValueError, match=r"damaged: it looks like"):
        io.read(path)
