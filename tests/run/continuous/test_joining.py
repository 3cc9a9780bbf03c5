"""Which files are one record."""

from contextlib import closing

import numpy as np
import pytest

from skseis._run.continuous.series import Series
from skseis._run.settings import Settings
from tests.run.continuous.recording import (
    cut,
    earthquake,
    trace_of,
    write_das,
    write_segy,
    write_traces,
)
from tests.support import random_array

DATA = random_array((4, 1500), dtype=np.float32)


def records(paths, **settings):
    """Return the files of each record of several, by their places in the list."""
    with closing(Series(paths, {}, Settings.parse(None, **settings))) as series:
        chains = {chain for member in series for chain, _ in member.places}
    return sorted([s.file for s in chain.strands] for chain in chains if len(chain.strands) > 1)


@pytest.mark.parametrize("suffix", [".h5", ".mseed", ".sac", ".sgy"])
def test_files_are_put_in_order_of_time_and_a_gap_parts_them(tmp_path, suffix):
    paths = cut(tmp_path, DATA[: 1 if suffix == ".sac" else 4], 250, suffix)
    assert records([paths[i] for i in (4, 0, 5, 2, 1)]) == [[0, 2], [1, 4, 3]]


@pytest.mark.parametrize(
    ("first", "changes", "is_joined"),
    [
        (500.4, {}, True),
        (499.3, {}, True),
        (501, {}, False),
        (450, {}, False),
        (250, {"dt": 0.008}, False),
        (500, {"distance": 7.0}, False),
        (500, {"instrument_id": "other"}, False),
        (500, {"data_units": "m/s"}, False),
    ],
)
def test_what_may_follow(tmp_path, first, changes, is_joined):
    earlier = write_das(tmp_path / "a.h5", DATA[:, :500], 0)
    later = write_das(tmp_path / "b.h5", DATA[:, 500:], first, **changes)
    assert records([earlier, later]) == [[0, 1]] * is_joined


def test_two_fibres_with_one_clock_stay_apart(tmp_path):
    paths = [
        write_das(tmp_path / f"{name}{first}.h5", sign * DATA[:, first : first + 500], first)
        for first, name, sign in [
            (0, "east", 1),
            (0, "west", -1),
            (500, "west", -1),
            (500, "east", 1),
        ]
    ]
    assert records(paths) == [[0, 3], [1, 2]]


def test_each_station_and_component_of_sac_files_is_a_record(tmp_path):
    paths = [
        write_traces(tmp_path / f"{first}{name}.sac", trace_of(DATA[0, :500], first, *name.split()))
        for first in (0, 500)
        for name in ("A HHZ", "A HHN", "B HHZ")
    ]
    assert records(paths) == [[0, 3], [1, 4], [2, 5]]


def test_a_file_that_cannot_be_used_is_a_gap(tmp_path):
    data = DATA.copy()
    data[1, 600] = np.nan
    paths = cut(tmp_path, data, 250)
    paths[5].write_bytes(b"junk")
    assert records(paths) == [[0, 1], [3, 4]]


@pytest.mark.parametrize("has_offsets", [True, False])
def test_shots_are_not_joined_though_each_starts_as_the_last_ends(tmp_path, has_offsets):
    shots = [
        DATA[:, :500] + (not has_offsets) * earthquake((4, 500), 100, 80, seed) for seed in range(3)
    ]
    headers = {"offset": 50 * np.arange(4) * has_offsets}
    paths = [write_segy(tmp_path / f"{i}.sgy", x, 500 * i, **headers) for i, x in enumerate(shots)]
    assert records(paths) == []


def test_a_coda_that_fades_through_files_is_no_row_of_shots(tmp_path):
    paths = cut(tmp_path, 1e-3 * DATA + earthquake(DATA.shape, 0, 250), 500, ".sgy")
    assert records(paths) == [[0, 1, 2]]
    assert records(paths, gather_by="fldr") == []


def test_files_with_one_date_or_none_stay_apart(tmp_path):
    same = [write_segy(tmp_path / f"{i}.sgy", DATA, 0) for i in range(2)]
    undated = [write_segy(tmp_path / f"u{i}.sgy", DATA[:, :250], 250 * i, year=0) for i in range(2)]
    assert records(same + undated) == []


@pytest.mark.parametrize(("slip", "is_joined"), [(-4, True), (4, True), (8, False), (-8, False)])
def test_a_fast_fibre_may_be_stamped_to_the_millisecond(tmp_path, slip, is_joined):
    earlier = write_das(tmp_path / "a.h5", DATA[:, :500], 0, dt=2e-4)
    later = write_das(tmp_path / "b.h5", DATA[:, 500:], 500 + slip, dt=2e-4)
    assert records([earlier, later]) == [[0, 1]] * is_joined
