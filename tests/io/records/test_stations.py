import struct

import numpy as np
import obspy
import pytest
from hypothesis import given

from skseis import AutoDenoiser, HighPassFilter, io, transform_file
from tests.support import random_array, seeds

START = obspy.UTCDateTime(2021, 3, 5, 10, 20, 30.75)
NOISE = random_array((3, 600), dtype=np.float32)

pytestmark = pytest.mark.filterwarnings("ignore:File will be written with more than one")


def trace_of(data, at=0.0, rate=100.0, station="A", channel="HHZ"):
    names = {"network": "XX", "station": station, "channel": channel}
    return obspy.Trace(data, names | {"sampling_rate": rate, "starttime": START + at})


def contents(path):
    return sorted(
        (t.id, t.stats.starttime.ns, t.stats.sampling_rate, t.data.dtype.str, t.data.tobytes())
        for t in obspy.read(path)
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("stations")


@pytest.fixture(scope="module")
def stored(folder):
    def write(*traces, form="MSEED"):
        obspy.Stream(list(traces)).write(str(folder / "in[1]"), form)
        return folder / "in[1]"

    return write


@pytest.mark.filterwarnings("ignore:.*(overlap|several sample intervals)")
@given(seeds)
def test_any_stream_comes_back_whole(stored, folder, seed):
    rng = np.random.default_rng(seed)
    dtype, peak = [("i4", 99), ("i4", 2**27), ("f4", 99), ("f8", 99)][rng.integers(4)]
    traces = [
        trace_of(
            rng.uniform(-peak, peak, rng.choice([1, 30, 400])).astype(dtype),
            rng.choice([0, 0.296, 1, 4.006, 600, 1e6]),
            rng.choice([100, 100, 99.99, 1]),
            rng.choice(["A", "B"]),
            rng.choice(["HHZ", "HHZ", "HHN"]),
        )
        for _ in range(rng.integers(1, 12))
    ]
    log = trace_of(np.frombuffer(b"clock locked", "S1"), rate=0, channel="LOG")
    file = io.read(path := stored(*traces, log))
    io.write(folder / "out", file.data, like=file)
    assert contents(folder / "out") == contents(path.rename(folder / "in"))


def test_each_rate_and_window_is_filtered_by_itself(stored, folder):
    traces = [
        trace_of(NOISE[0]),
        trace_of(NOISE[1, :400], at=3600),
        trace_of(NOISE[2], rate=40, channel="BHZ"),
    ]
    transform_file(HighPassFilter(0.01, cutoff=3), stored(*traces), folder / "out.mseed")
    for before, after in zip(traces, obspy.read(folder / "out.mseed"), strict=True):
        expected = HighPassFilter(before.stats.delta, cutoff=3).fit_transform(before.data[None])
        np.testing.assert_array_equal(after.data, expected[0])


def test_a_rate_that_the_filter_does_not_suit_passes_through(stored, folder):
    path = stored(trace_of(NOISE[0]), trace_of(NOISE[1, :99], rate=1, channel="LHZ"))
    with pytest.warns(UserWarning, match="99 samples at 1000 ms.* passed through"):
        summary = transform_file(HighPassFilter(0.01, cutoff=3), path, folder / "out.mseed")
    assert summary.n_passed_through == 1
    np.testing.assert_array_equal(obspy.read(folder / "out.mseed")[1].data, NOISE[1, :99])


def test_one_sample_a_second(stored, folder):
    file = io.read(path := stored(trace_of(NOISE[0], rate=1)))
    transform_file(AutoDenoiser(file.dt), path, folder / "out.mseed")
    assert obspy.read(folder / "out.mseed")[0].stats.delta == file.dt == 1


@pytest.mark.parametrize(("slip", "n_samples"), [(-0.8, 1200), (0.7, 1200), (3, 1203)])
def test_jitter_is_no_gap(stored, slip, n_samples):
    file = io.read(stored(trace_of(NOISE[0]), trace_of(NOISE[1], at=6 + slip / 100)))
    assert file.data.shape == (1, n_samples)
    np.testing.assert_array_equal([file.data[0, :600], file.data[0, -600:]], NOISE[:2])


def test_only_overlaps_that_disagree_get_a_warning(stored, recwarn):
    file = io.read(stored(trace_of(NOISE[0, :400]), trace_of(NOISE[0, 300:], at=3)))
    np.testing.assert_array_equal(file.data, NOISE[:1])
    assert not recwarn
    with pytest.warns(UserWarning, match=r"XX\.A\.\.HHZ has pieces that overlap"):
        file = io.read(stored(trace_of(NOISE[0]), trace_of(NOISE[1], at=3)))
    np.testing.assert_array_equal(file.data, NOISE[:2])


def test_a_log_alone_is_refused(stored):
    with pytest.raises(ValueError, match="only a log"):
        io.read(stored(trace_of(np.frombuffer(b"clock locked", "S1"), rate=0)))


def test_blank_records_and_sequence_numbers(stored):
    whole = (path := stored(trace_of(NOISE[0]))).read_bytes()
    for content in (bytes(6) + whole[6:], b"000001".ljust(512) + whole):
        path.write_bytes(content)
        np.testing.assert_array_equal(io.read(path).data, NOISE[:1])


def test_segy_names_the_stations_and_sac_takes_only_one(stored, folder):
    file = io.read(stored(trace_of(NOISE[0]), trace_of(NOISE[1], station="NODE7")))
    io.write(folder / "out.sgy", file.data, like=file)
    out = io.read(folder / "out.sgy")
    assert "2=XX.NODE7..HHZ" in out.text
    assert (out.header("sec")[0], out.header("delrt")[0]) == (30, 750)
    with pytest.raises(ValueError, match="one unbroken trace"):
        io.write(folder / "out.sac", file.data, like=file)


@pytest.mark.parametrize("version", [6, 7])
def test_sac_keeps_its_header(stored, folder, version):
    trace = trace_of(np.resize(NOISE, 50_654))  # the size of an SU trace, by its bytes 115-116
    trace.stats.sac = {"stla": 48.25, "stlo": -11.5, "dist": 12.5, "user3": 7.0, "lcalda": 0}
    raw = bytearray((path := stored(trace, form="SAC")).read_bytes())
    struct.pack_into("<i", raw, 304, version)
    path.write_bytes(raw + bytes(range(176)) * (version == 7))
    file = io.read(path)
    keys = ("offset", "gx", "gy", "scalco", "counit")
    assert [file.header(key)[0] for key in keys] == [12_500, -4_140_000, 17_370_000, -100, 2]
    io.write(folder / "out", 2 * file.data, like=file)
    before, after = (np.fromfile(each, "<u4") for each in (path, folder / "out"))
    changed = np.flatnonzero(before != after)
    assert changed.tolist() == [1, 2, 56, *range(158, 158 + 50_654)]
    np.testing.assert_array_equal(io.read(folder / "out").data[0], 2 * trace.data)


def test_sac_that_is_cut_short(stored):
    path = stored(trace_of(NOISE[0]), form="SAC")
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(ValueError, match="SAC, but is cut short"):
        io.read(path)


@pytest.mark.parametrize("form", ["GSE2", "SLIST"])
def test_other_formats_of_obspy(stored, folder, form):
    counts = (100 * NOISE[0]).astype("i4")
    file = io.read(stored(trace_of(counts), form=form))
    io.write(folder / "out.mseed", file.data, like=file)
    (after,) = obspy.read(folder / "out.mseed")
    assert (after.stats.starttime, after.data.tolist()) == (START, counts.tolist())


def test_a_pickled_stream_is_not_read(stored):
    with pytest.raises(ValueError, match="it is a pickle"):
        io.read(stored(trace_of(NOISE[0]), form="PICKLE"))
