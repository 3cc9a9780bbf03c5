import dascore
import numpy as np
import obspy
import pytest

from skseis import io
from skseis.io._records.gaps import bridge_short_gaps

RAMP = 10**5 + 3 * np.arange(200, dtype=np.int32)
KEPT = np.delete(np.arange(200), [20, 40, 41, *range(60, 67), *range(100, 108)])


def test_the_ends_of_a_row_stay_zero():
    values = np.array([[0, 2, 0, 4, 0], [1, 0, 0, 4, 5]])
    bridge_short_gaps(values, values != 0)
    assert values.tolist() == [[0, 2, 3, 4, 0], [1, 2, 3, 4, 5]]


@pytest.mark.parametrize("name", ["in.mseed", "in.h5"])
def test_a_gap_that_is_too_short_for_a_mute_is_bridged(tmp_path, name):
    if name == "in.h5":
        coords = {"distance": [0.0, 1.0], "time": KEPT.astype("M8[s]")}
        patch = dascore.Patch(np.tile(RAMP[KEPT], (2, 1)), coords, ("distance", "time"))
        patch.io.write(tmp_path / name, "dasdae")
    else:
        runs = np.split(KEPT, 1 + np.flatnonzero(np.diff(KEPT) > 1))
        traces = [obspy.Trace(RAMP[run], {"starttime": int(run[0])}) for run in runs]
        obspy.Stream(traces).write(str(tmp_path / name), "MSEED")
    expected = np.where((np.arange(200) < 100) | (np.arange(200) >= 108), RAMP, 0)
    assert np.all(io.read(tmp_path / name).data == expected)
