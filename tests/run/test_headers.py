"""Which traces reach a filter together, and how they are written back."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skseis import io, transform_file
from skseis.base import Filter
from skseis.datasets import make_section
from tests.support import random_array, seeds

SECTION = make_section((48, 120), n_events=10, random_state=0)
SECTION[:, :2] = SECTION[:, -2:] = 1  # no mutes
OFFSETS = 100 + 25 * np.arange(48)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Return the arrays that a filter which halves them was given, and the output."""
    folder = tmp_path_factory.mktemp("headers")

    def run(data, headers, **options):
        seen = []

        class Halver(Filter):
            def __init__(self, n_threads=1):
                self.n_threads = n_threads

            def _fit(self, X):
                pass

            def _transform(self, X):
                seen.append(X.copy())
                return X / 2

        io.write(folder / "in.sgy", data, dt=0.004, headers=headers)
        transform_file(Halver(), folder / "in.sgy", folder / "out.sgy", **options)
        before, after = io.read(folder / "in.sgy"), io.read(folder / "out.sgy")
        np.testing.assert_array_equal(after.trace_headers, before.trace_headers)
        return seen, after.data

    return run


def assert_all_equal(actual, expected):
    assert len(actual) == len(expected)
    for pair in zip(actual, expected, strict=True):
        np.testing.assert_array_equal(*pair)


@given(seeds, st.sampled_from([{"line": True}, {"gather_by": "fldr"}]))
@pytest.mark.filterwarnings("ignore:.*never changes")
def test_components_are_filtered_apart_and_other_traces_are_copied(run, seed, geometry):
    codes = np.random.default_rng(seed).permutation(np.resize([12, 13, 14, 12, 6, 2], 48))
    seen, result = run(SECTION, {"trid": codes}, **geometry)
    assert_all_equal(seen, [SECTION[codes == code] for code in (12, 13, 14)])
    np.testing.assert_array_equal(result, SECTION / np.where(codes > 11, 2, 1)[:, None])


def test_a_trace_coded_dead_keeps_its_place_and_its_samples(run):
    codes = np.where(np.arange(48) == 7, 2, np.arange(48) % 2)  # 0 is live too
    (seen,), result = run(SECTION, {"trid": codes})
    np.testing.assert_array_equal(seen, SECTION * (codes != 2)[:, None])
    np.testing.assert_array_equal(result[6:9], SECTION[6:9] / [[2], [1], [2]])


@pytest.mark.parametrize("codes", [2, 100 + np.arange(48)], ids=["all dead", "junk"])
def test_codes_that_make_no_sense_are_ignored_aloud(run, codes):
    with pytest.warns(UserWarning, match="codes"):
        assert_all_equal(run(SECTION, {"trid": codes})[0], [SECTION])


@given(seeds)
def test_delays_and_weights_are_taken_out_and_put_back(run, seed):
    shifts, weights = np.random.default_rng(seed).integers(0, [[21], [9]], (2, 48))
    shifts[:2] = 0, 20
    times = shifts[:, None] + np.arange(100)
    stored = np.take_along_axis(SECTION, times, axis=1) * 2.0 ** weights[:, None]
    (seen,), result = run(stored, {"delrt": 4 * shifts + 8, "trwf": weights})
    scale = seen[0, 0] / SECTION[0, 0]
    np.testing.assert_array_equal(seen[seen != 0], scale * SECTION[seen != 0])
    np.testing.assert_array_equal(result, stored / 2)


def test_neighbours_stay_aligned_under_a_delay_that_outgrows_the_trace(run):
    shifts = 3 * np.arange(48)
    stored = np.sin((shifts[:, None] + np.arange(20)) ** 1.1).astype(np.float32) + 2
    (seen,), result = run(stored, {"delrt": 4 * shifts})
    both = (seen[1:] != 0) & (seen[:-1] != 0)
    assert (seen.shape, set(both.sum(axis=1))) == ((48, 40), {17})
    np.testing.assert_array_equal(seen[1:][both], seen[:-1][both])
    np.testing.assert_array_equal(result, stored / 2)


@pytest.mark.parametrize("key", ["delrt", "trwf"])
def test_delays_and_weights_that_the_samples_belie_are_ignored_aloud(run, key):
    with pytest.warns(UserWarning, match="ignored"):
        seen, _ = run(SECTION, {key: np.random.default_rng(0).integers(0, 50, 48)})
    assert_all_equal(seen, [SECTION])


@given(seeds)
def test_a_gather_is_sorted_by_offset(run, seed):
    order = np.random.default_rng(seed).permutation(48)
    seen, result = run(SECTION[order], {"cdp": 5, "offset": OFFSETS[order]})
    assert_all_equal(seen, [SECTION])
    np.testing.assert_array_equal(result, SECTION[order] / 2)


def test_offsets_that_the_samples_belie_do_not_sort(run):
    junk = np.random.default_rng(0).permutation(OFFSETS)
    assert_all_equal(run(SECTION, {"fldr": 5, "offset": junk})[0], [SECTION])


ALONG = np.arange(16)


@pytest.mark.parametrize(
    "headers",
    [
        {"offset": np.tile(100 + 25 * ALONG, 3)},
        {"offset": np.tile(-500 + 25 * ALONG, 3)},
        {"offset": np.hypot(25 * ALONG - 190, [[90], [20], [150]]).ravel().round()},
        {"offset": OFFSETS, "gx": np.tile(25 * ALONG, 3), "gy": np.repeat([0, 200, 400], 16)},
    ],
    ids=["streamers", "reversed", "receiver lines", "coordinates"],
)
def test_cables_are_split(run, headers):
    assert_all_equal(run(SECTION, {"fldr": 5} | headers)[0], np.split(SECTION, 3))


@pytest.mark.parametrize("offsets", [OFFSETS - 612, np.abs(OFFSETS - 612)])
def test_a_split_spread_stays_whole(run, offsets):
    assert_all_equal(run(SECTION, {"fldr": 5, "offset": offsets})[0], [SECTION])


def test_the_receivers_of_a_midpoint_gather_may_lie_on_either_side(run):
    headers = {"cdp": 5, "offset": OFFSETS, "gx": OFFSETS * np.where(np.arange(48) % 10, 1, -1)}
    assert_all_equal(run(SECTION, headers)[0], [SECTION])


def test_a_cube_padded_with_null_traces(run):
    data, is_null = SECTION.copy(), np.isin(np.arange(48), [0, 1, 47])
    data[is_null] = [[0], [-999.25], [0]]
    inlines, crosslines = (numbers * ~is_null for numbers in np.divmod(np.arange(48) + 80, 8))
    (seen,), result = run(data, {"iline": inlines, "xline": crosslines})
    np.testing.assert_array_equal(seen, (data * ~is_null[:, None]).reshape(6, 8, -1))
    np.testing.assert_array_equal(result, np.where(is_null[:, None], data, data / 2))


def test_a_null_value_is_muted_and_written_back(run):
    data = random_array((20, 30), dtype=np.float32)
    data[3, 4] = data[9, 9:12] = 7.5
    (seen,), result = run(data, {}, null=7.5)
    np.testing.assert_array_equal(seen, data * (data != 7.5))
    np.testing.assert_array_equal(result, np.where(data == 7.5, data, data / 2))


@pytest.mark.parametrize(
    ("headers", "options", "message"),
    [
        ({"213:4": np.arange(48) // 16}, {"gather_by": 213}, "never changes.*213:4"),
        ({"dt": np.repeat([4000, 2000], 24)}, {}, "different sample intervals"),
    ],
)
def test_doubtful_headers_get_a_warning(run, headers, options, message):
    with pytest.warns(UserWarning, match=message):
        run(SECTION, headers, **options)
