import numpy as np
import obspy
import pytest

from skseis import io, transform_file
from skseis.base import Filter, Traits
from tests.io.builders import seg2_bytes
from tests.support import random_array

DATA = random_array((12, 80), dtype=np.float32)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:obspy")


class OffsetsAsSamples(Filter):
    def _traits(self):
        return Traits(headers=("offsets",), guarded=False)

    def _fit(self, X, offsets=None):
        pass

    def _transform(self, X, offsets=None):
        return np.ones_like(X) * offsets[:, None]


@pytest.fixture
def stored(tmp_path):
    def write(strings, top="", traces=DATA):
        raw = seg2_bytes(traces, lambda i: f"SAMPLE_INTERVAL 0.001;{strings(i)}", top)
        (tmp_path / "in").write_bytes(raw)
        return tmp_path / "in"

    return write


@pytest.mark.parametrize(
    ("unit", "source", "receiver", "step"),
    [
        ("METERS", "1.625", lambda i: 0.25 * i, 0.25),
        ("FEET", "6.5", lambda i: i, 0.3048),
        ("CENTIMETERS", "65", lambda i: 10 * i, 0.1),
        ("METERS", "519.5 926 40", lambda i: f"{500 + 3 * i} {900 + 4 * i} 40", 5),
    ],
)
def test_filters_get_the_true_offsets_also_by_way_of_segy(
    stored, tmp_path, unit, source, receiver, step
):
    path = stored(
        lambda i: f"SOURCE_LOCATION {source};RECEIVER_LOCATION {receiver(i)}", f"UNITS {unit}"
    )
    io.write(tmp_path / "in.sgy", DATA, like=io.read(path))
    for given in path, tmp_path / "in.sgy":
        transform_file(OffsetsAsSamples(), given, tmp_path / "out.npy")
        offsets = np.load(tmp_path / "out.npy")[:, 0]
        np.testing.assert_allclose(offsets, step * (np.arange(12) - 6.5), atol=2e-3)


def test_components_trace_types_and_the_scale_reach_the_headers(stored):
    types = dict.fromkeys(range(12), "SEISMIC_DATA") | {9: "UPHOLE", 10: "DEAD"}
    file = io.read(
        stored(
            lambda i: (
                f"REGISTRATION_DIRECTION {'XYZ'[i % 3]};TRACE_TYPE {types[i]};"
                "DESCALING_FACTOR 0.016;DELAY -0.0105"
            )
        )
    )
    assert file.header("trid").tolist() == [14, 13, 12] * 3 + [5, 2, 12]
    assert file.header(205)[0] * 10.0 ** file.header(209)[0] == pytest.approx(16e-6)
    assert (file.header("delrt")[0], file.header(215)[0]) == (-105, -10)


def test_seg2_comes_back_with_its_lengths_scales_and_keywords(stored, tmp_path):
    traces = [trace[: 50 if i % 4 == 1 else 80] for i, trace in enumerate(DATA)]
    path = stored(lambda i: f"DESCALING_FACTOR {2.0**i};NOTE mine", "CLIENT us", traces)
    file = io.read(path)
    io.write(tmp_path / "same.sg2", file.data, like=file)
    assert (tmp_path / "same.sg2").read_bytes() == path.read_bytes()
    io.write(tmp_path / "out.seg2", -file.data, like=file)
    for before, after in zip(traces, obspy.read(tmp_path / "out.seg2"), strict=True):
        np.testing.assert_array_equal(after.data, -before)


def test_a_last_trace_that_is_cut_short_is_refused(stored):
    path = stored(lambda i: "")
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(ValueError, match="cut short in trace 12"):
        io.read(path)
