import pickle
from fractions import Fraction

import dascore
import h5py
import numpy as np
import pytest
import tables

from skseis import HighPassFilter, io, transform_file
from skseis.io._formats.open import open_traces
from tests.support import random_array

DATA = random_array((6, 200), dtype=np.float32)
START = np.datetime64("2020-02-03T04:05:06.626928", "ns")
TIMES = START + np.arange(200) * np.timedelta64(2, "ms")
REBUILT = []

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:object name")


def note_rebuilding():
    REBUILT.append(True)


class Harmless:
    def __reduce__(self):
        return note_rebuilding, ()


def patch_of(data=DATA, times=TIMES, first=0.0, **attrs):
    coords = {"distance": first + 2.0 * np.arange(len(data)), "time": times}
    return dascore.Patch(data=data, coords=coords, dims=("distance", "time"), attrs=attrs)


@pytest.fixture
def stored(tmp_path):
    def write(*patches):
        for number, patch in enumerate(patches):
            dascore.write(patch, tmp_path / "in.h5", "DASDAE")
            with h5py.File(tmp_path / "in.h5", "r+") as file:
                (name,) = (name for name in file["waveforms"] if name.startswith("DAS"))
                file["waveforms"].move(name, f"zone{number}")
        return tmp_path / "in.h5"

    return write


@pytest.mark.parametrize("node", ["/", "/waveforms/zone0", "/waveforms/zone0/data"])
def test_a_pickled_attribute_is_refused_by_name(stored, node):
    with tables.open_file(path := stored(patch_of()), "a") as file:
        file.get_node(node)._v_attrs["remark"] = [Harmless()]
    with pytest.raises(ValueError, match=r"in\.h5: it holds a pickled .*note_rebuilding"):
        io.read(path)
    assert not REBUILT


def test_a_pickled_array_is_refused(stored):
    with tables.open_file(path := stored(patch_of()), "a") as file:
        file.remove_node("/waveforms/zone0/_coord_time")
        rows = file.create_vlarray("/waveforms/zone0", "_coord_time", tables.ObjectAtom())
        rows.append(Harmless())
    with pytest.raises(ValueError, match="note_rebuilding"):
        io.read(path)
    assert not REBUILT


def test_the_sniffer_of_dascore_rebuilds_nothing(tmp_path):
    (tmp_path / "in.das").write_bytes(pickle.dumps(["dascore.core Patch", Harmless()]))
    with pytest.raises(ValueError, match="note_rebuilding"):
        io.read(tmp_path / "in.das")
    assert not REBUILT


def test_plain_attributes_come_back_and_pytables_is_left_as_it_was(stored, tmp_path):
    attrs = {"gauge": 10 * dascore.get_quantity("m"), "laid": START, "notes": ["a", {"b": 1.5}]}
    file = io.read(stored(patch_of(**attrs)))
    io.write(tmp_path / "out.h5", file.data, like=pickle.loads(pickle.dumps(file)))
    (after,) = dascore.read(tmp_path / "out.h5")
    assert {name: after.attrs[name] for name in attrs} == attrs
    with tables.open_file(tmp_path / "own.h5", "w") as own:
        own.root._v_attrs["share"] = Fraction(1, 3)
    with tables.open_file(tmp_path / "own.h5") as own:
        assert own.root._v_attrs["share"] == Fraction(1, 3)


def test_patches_of_one_name_and_of_other_lengths_and_rates_all_come_back(stored, tmp_path):
    slow = START + np.arange(150) * np.timedelta64(4, "ms")
    patches = [patch_of(), patch_of(-DATA, first=500.0), patch_of(DATA[:4, :150], slow)]
    transform_file(HighPassFilter(0.002), stored(*patches), tmp_path / "out.h5")
    results = list(dascore.read(tmp_path / "out.h5"))
    for before, after, dt in zip(patches, results, [0.002, 0.002, 0.004], strict=True):
        assert after.coords == before.coords
        np.testing.assert_array_equal(after.data, HighPassFilter(dt).fit_transform(before.data))


def test_a_write_that_loses_a_patch_is_refused(stored, tmp_path, monkeypatch):
    file = io.read(stored(patch_of(), patch_of(first=500.0)))
    monkeypatch.setattr(h5py.Group, "move", lambda *_: None)
    with pytest.raises(ValueError, match="given 2,400 samples, but holds 1,200"):
        io.write(tmp_path / "out.h5", file.data, like=file)
    assert not (tmp_path / "out.h5").exists()


LATER = np.arange(200) >= 120


@pytest.mark.parametrize(
    ("times", "shape"),
    [
        (TIMES[::-1], (6, 200)),
        (TIMES - LATER * np.timedelta64(1, "us"), (6, 200)),
        (TIMES + LATER * np.timedelta64(6, "ms"), (6, 203)),
        (TIMES + LATER * np.timedelta64(1, "h"), (12, 120)),
        (TIMES - LATER * np.timedelta64(20, "ms"), (12, 120)),
        ((TIMES + LATER * np.timedelta64(1, "h"))[::-1], (12, 120)),
    ],
    ids=["backward", "jitter", "dropout", "pause", "overlap", "backward pause"],
)
def test_untidy_clocks(stored, tmp_path, times, shape):
    file = io.read(path := stored(patch_of(times=times)))
    assert (file.data.shape, file.dt) == (shape, 0.002)
    assert file.data[0, 0] == DATA[0, times.argmin()]
    io.write(tmp_path / "out.h5", 2 * file.data, like=file)
    (before,), (after,) = dascore.read(path), dascore.read(tmp_path / "out.h5")
    np.testing.assert_array_equal(after.data, 2 * DATA)
    np.testing.assert_array_equal(after.get_array("time"), before.get_array("time"))


def test_times_at_random_need_dt(stored):
    path = stored(patch_of(times=np.cumsum(np.random.default_rng(0).exponential(1e-3, 200))))
    with pytest.raises(ValueError, match="not evenly spaced"):
        io.read(path)
    np.testing.assert_array_equal(io.read(path, dt=0.001).data, DATA)


@pytest.mark.parametrize(("unit", "metres"), [("ft", 0.3048), ("km", 1000)])
def test_units(stored, unit, metres):
    patch = patch_of(times=2.0 * np.arange(200)).set_units(distance=unit, time="ms")
    with open_traces(stored(patch)) as source:
        (record,) = source.description.records
    assert record.dt == 0.002
    np.testing.assert_allclose(record.receivers[:, 0], 2 * metres * np.arange(6))


def test_segy_keeps_the_date_to_the_sample(stored, tmp_path):
    file = io.read(stored(patch_of(times=START + np.arange(200) * np.timedelta64(200, "us"))))
    io.write(tmp_path / "out.sgy", DATA, like=file)
    out = io.read(tmp_path / "out.sgy")
    keys = ("year", "day", "hour", "minute", "sec", "delrt", 215, "counit")
    assert [out.header(key)[0] for key in keys] == [2020, 34, 4, 5, 6, 6269, -10, 1]
    assert str(START) in out.text
    io.write(tmp_path / "out.su", DATA, like=file)
    assert [io.read(tmp_path / "out.su").header(key)[0] for key in ("delrt", 215)] == [627, 0]


@pytest.mark.parametrize("traces", [slice(None), slice(10, 30)])
def test_the_attributes_of_an_interrogator_come_back(field_data, tmp_path, traces):
    path = field_data / "formats" / "idas_prodml.h5"
    transform_file(HighPassFilter(0.001), path, tmp_path / "out.h5", traces=traces)
    (after,) = dascore.read(tmp_path / "out.h5")
    assert (after.attrs.gauge_length, after.attrs.data_type) == (10, "strain_rate")
