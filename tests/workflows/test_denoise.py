import dascore
import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from sklearn.pipeline import make_pipeline

import skseis
from skseis import FXDeconvolution, HighPassFilter, datasets, denoise, metrics
from skseis.exceptions import MismatchWarning

DT = 0.004
CLEAN = datasets.make_section((24, 300), random_state=0)
NOISY = datasets.add_hum(datasets.add_noise(CLEAN, 10, random_state=0), 0, dt=DT, random_state=0)
TIMES = np.datetime64("2024-01-01", "ns") + np.arange(300) * np.timedelta64(4, "ms")
START = obspy.UTCDateTime(2024, 1, 1)


@pytest.fixture(scope="module")
def expected():
    return denoise(NOISY, dt=DT)


def stream_of(rows, **stats):
    return obspy.Stream([obspy.Trace(row.copy(), {"delta": DT} | stats) for row in rows])


def test_the_default_is_the_seeded_automatic_chain(expected):
    auto = skseis.AutoDenoiser(DT, random_state=0)
    np.testing.assert_array_equal(expected, auto.fit_transform(NOISY))
    assert metrics.snr(CLEAN, expected) > 12


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("time", TIMES),
        ("time", TIMES - TIMES[0]),
        ("time", DT * np.arange(300, dtype="f4")),
        ("twt_ms", 4 * np.arange(300)),
        ("twt", ("twt", 4.0 * np.arange(300), {"units": "milliseconds"})),
    ],
)
def test_a_data_array_keeps_its_labels_and_tells_its_interval(expected, name, times):
    coords = {name: times, "x": 5 * np.arange(24)}
    given = xr.DataArray(NOISY.T, coords, (name, "x"), "strain", {"gauge": 10})
    xr.testing.assert_identical(denoise(given), given.copy(data=expected.T))
    xr.testing.assert_identical(denoise(given.T), given.T.copy(data=expected))


def test_a_patch_keeps_its_coordinates_and_attributes(expected):
    coords = {"time": TIMES, "distance": np.arange(24.0)}
    patch = dascore.Patch(NOISY.T, coords, ("time", "distance"), {"station": "A1"})
    result = denoise(patch)
    assert (result.coords, result.attrs.station) == (patch.coords, "A1")
    np.testing.assert_array_equal(result.data, expected.T)


def test_a_stream_keeps_its_headers_and_is_not_changed(expected):
    stream = stream_of(NOISY, station="S1", starttime=START)
    result = denoise(stream)
    np.testing.assert_array_equal([trace.data for trace in result], expected)
    assert [trace.stats for trace in result] == [trace.stats for trace in stream]
    np.testing.assert_array_equal([trace.data for trace in stream], NOISY)


def test_the_traces_of_a_stream_are_aligned_and_sorted_by_component():
    stream = stream_of(NOISY[:4, :10], starttime=START)
    for trace, channel in zip(stream, ["HHZ", "HHN", "HHZ", "HHN"], strict=True):
        trace.stats.channel = channel
    stream[2].stats.starttime += 3 * DT
    stream[3].data = np.ma.masked_array(np.arange(1, 7, dtype="i4"), [0, 0, 1, 0, 0, 0])
    stream += obspy.Trace(np.frombuffer(b"log", "S1"), {"sampling_rate": 0})
    seen = []
    result = denoise(stream, lambda X: seen.append(X.copy()) or X / 2)
    np.testing.assert_array_equal(seen[0], [[*NOISY[0, :10], 0, 0, 0], [0, 0, 0, *NOISY[2, :10]]])
    np.testing.assert_array_equal(seen[1][1], [1, 2, 0, 4, 5, 6, 0, 0, 0, 0])
    np.testing.assert_array_equal(result[2].data, NOISY[2, :10] / 2)
    assert result[3].data.tolist() == [0.5, 1, None, 2, 2.5, 3]
    assert result[4].data.tobytes() == b"log"


def test_mixed_rates_are_cleaned_apart_with_a_warning():
    stream = stream_of(NOISY[:12]) + stream_of(NOISY[12:], delta=0.008)
    with pytest.warns(MismatchWarning, match="250, 125 Hz"):
        result = denoise(stream, FXDeconvolution())
    alone = FXDeconvolution().fit_transform(NOISY[12:])
    np.testing.assert_array_equal([trace.data for trace in result[12:]], alone)
    with pytest.warns(MismatchWarning, match="mixes sampling rates"):
        FXDeconvolution().fit(stream)


def test_tables_masks_lone_traces_and_lists_come_back_as_they_were():
    high_pass = HighPassFilter(DT)
    right = high_pass.fit_transform(NOISY)
    table = pd.DataFrame(NOISY, index=np.arange(24) + 7)
    pd.testing.assert_frame_equal(denoise(table, high_pass), pd.DataFrame(right, table.index))
    np.testing.assert_array_equal(denoise(NOISY[3], high_pass), right[3])
    np.testing.assert_array_equal(denoise(stream_of(NOISY)[3], high_pass).data, right[3])
    masked = np.ma.masked_array(NOISY, NOISY > 0.5)
    np.testing.assert_array_equal(denoise(masked, high_pass).mask, masked.mask)
    np.testing.assert_array_equal(denoise([NOISY[:9], NOISY[9:]], high_pass)[1], right[9:])


def test_offsets_reach_the_step_that_takes_them_and_the_estimator_is_left_unfitted():
    offsets = np.sort(np.random.default_rng(0).uniform(20, 300, 24))
    noisy = datasets.add_ground_roll(CLEAN, -10, dt=DT, offsets=offsets, random_state=0)
    chain = make_pipeline(HighPassFilter(DT), skseis.GroundRollFilter(DT))
    result = denoise(noisy, chain, offsets=offsets)
    assert not hasattr(chain[0], "n_features_in_")
    right = chain.fit_transform(noisy, groundrollfilter__offsets=offsets)
    np.testing.assert_array_equal(result, right)


RECORD = xr.DataArray(NOISY, {"time": TIMES}, ("x", "time"))


@pytest.mark.parametrize(
    ("data", "arguments", "words"),
    [
        (RECORD, {"dt": 0.002}, "contradicts the DataArray"),
        (stream_of(NOISY), {"dt": 0.002}, "contradicts the Stream"),
        (RECORD, {"estimator": make_pipeline(HighPassFilter(0.002))}, "build it with dt=0.004"),
        (RECORD[:, ::-1], {}, "backward"),
        (NOISY, {"dt": 4}, "not in seconds"),
        (NOISY, {"estimator": FXDeconvolution}, "an instance"),
        (NOISY, {"estimator": FXDeconvolution(), "kind": "land"}, "default estimator"),
        (NOISY, {"estimator": np.transpose}, "must return the shape"),
        (obspy.Stream(), {}, "no samples"),
        (RECORD.to_dataset(name="a"), {}, "several arrays"),
    ],
)
def test_mistakes_are_named(data, arguments, words):
    with pytest.raises(ValueError, match=words):
        denoise(data, **arguments)


def test_a_gap_in_time_is_warned_of():
    with pytest.warns(MismatchWarning, match="1 gaps"):
        denoise(RECORD.drop_isel(time=range(100, 120)), FXDeconvolution())


def test_each_gather_of_a_batch_is_cleaned_alone():
    batch, fx = np.array([NOISY, -CLEAN[::-1]])[:, None], FXDeconvolution()
    np.testing.assert_array_equal(denoise(batch, fx)[:, 0], [denoise(x[0], fx) for x in batch])


@pytest.mark.parametrize("function", [denoise, skseis.compare])
def test_a_file_is_refused_with_the_remedy(function, tmp_path):
    skseis.io.write(tmp_path / "a.sgy", NOISY, dt=DT)
    for file in tmp_path / "a.sgy", skseis.io.read(tmp_path / "a.sgy"):
        with pytest.raises(ValueError, match=r"file\.data"):
            function(file)
