from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given

from skseis import io
from skseis.io._formats import layout as _layout
from skseis.io._formats.codes import TraceKinds
from skseis.io._formats.open import open_traces
from skseis.io._formats.traces import MISSING
from skseis.io._survey import gathers as _gathers
from skseis.io._survey import table as _table
from skseis.io._survey.geometry import Arrangement, arrange
from skseis.io._survey.guess import first_headers, guess_geometry
from tests.support import seeds

ROWS, COLUMNS = np.divmod(np.arange(48), 8)


@pytest.fixture(scope="module")
def file_with(tmp_path_factory):
    path = tmp_path_factory.mktemp("geometry") / "a.sgy"

    @contextmanager
    def build(**headers):
        io.write(path, np.ones((max(map(np.size, headers.values())), 4)), dt=0.004, headers=headers)
        with pytest.MonkeyPatch.context() as patch, open_traces(path) as source:
            patch.setattr(_layout, "_BATCH_BYTES", 2000)
            patch.setattr(_table, "_TABLE_PAGE", 16)
            patch.setattr(_gathers, "_BATCHES_TO_A_MERGE", 2)
            yield source

    return build


def arranged(source, **keys):
    return arrange(source, Arrangement.parse(**keys), TraceKinds())


@given(seeds)
def test_gathers_keep_the_order_of_the_file(file_with, seed):
    shots, depths = np.random.default_rng(seed).integers(-2, 2, (2, 60))
    with (
        file_with(fldr=shots, ep=depths) as source,
        arranged(source, gather_by=["fldr", 17]) as geometry,
    ):
        found = {panel.name: panel.traces().tolist() for panel in geometry}
    assert found == {
        f"fldr {shot}, 17 {depth}": np.flatnonzero((shots == shot) & (depths == depth)).tolist()
        for shot, depth in zip(shots, depths, strict=True)
    }


@given(seeds)
def test_a_shuffled_cube_with_holes_and_a_missing_inline(file_with, seed):
    kept = np.random.default_rng(seed).permutation(np.flatnonzero(ROWS != 2))[:-3]
    expected = np.full((6, 8), MISSING)
    expected.flat[kept] = np.arange(len(kept))
    with (
        file_with(fldr=100 + 4 * ROWS[kept], cdp=COLUMNS[kept] - 3) as source,
        arranged(source, cube=["fldr", "cdp"]) as geometry,
    ):
        np.testing.assert_array_equal(geometry.panel_at(0).traces(), expected)
        assert geometry.description == "6 x 8 traces (11 missing)"


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        ({"iline": 0 * ROWS}, "same in every trace"),
        ({"iline": ROWS, "xline": COLUMNS // 2}, "traces 1 and 2 have the same pair"),
        ({"iline": ROWS % 3, "xline": COLUMNS}, "traces 1 and 25 have the same pair"),
        ({"iline": np.arange(99), "xline": np.arange(99)}, "nearly empty"),
    ],
)
def test_numbers_that_make_no_cube(file_with, headers, message):
    with (
        file_with(**headers) as source,
        pytest.raises(ValueError, match=message),
        arranged(source, cube=True),
    ):
        pass


@pytest.mark.parametrize(
    ("headers", "flags"),
    [
        ({"fldr": ROWS}, None),  # a stack that remembers its shots
        ({"iline": ROWS * 0 + 5, "xline": np.arange(48)}, None),
        ({"fldr": ROWS, "tracf": COLUMNS}, "--gather-by fldr"),
        ({"fldr": ROWS, "cdp": ROWS + COLUMNS, "offset": -25 * COLUMNS}, "--gather-by fldr"),
        ({"cdp": ROWS, "offset": 100 * COLUMNS + ROWS}, "--gather-by cdp"),
        ({"iline": ROWS, "xline": COLUMNS, "fldr": ROWS, "tracf": COLUMNS}, "--cube"),
        ({"fldr": ROWS, "cdp": COLUMNS}, "--cube --inline fldr --crossline cdp"),
        ({"221": ROWS, "cdp": COLUMNS}, "--cube --inline 221 --crossline cdp"),
        ({"cdp": COLUMNS, "offset": 100 * ROWS}, "--gather-by offset"),
        ({"fldr": ROWS, "offset": np.arange(48)}, None),
        ({"tracr": ROWS, "fldr": COLUMNS}, "--cube --inline tracr --crossline fldr"),
        ({"213:4": ROWS + 9, "217:4": COLUMNS}, "--cube --inline 213:4 --crossline 217:4"),
        ({"fldr": ROWS + 1, "ep": ROWS + 9, "tracf": COLUMNS}, "--gather-by fldr"),
        ({"tracf": ROWS, "fldr": COLUMNS, "offset": 25 * COLUMNS}, "--gather-by tracf"),
        ({"iline": np.arange(48) // 2, "xline": np.arange(1, 49) // 2}, None),  # an arbitrary line
        ({"fldr": np.arange(48) // 4, "offset": 25 * (COLUMNS % 4)}, None),  # a stack
        ({"iline": ROWS, "xline": COLUMNS, "fldr": ROWS, "offset": 7 * COLUMNS % 5}, "--cube"),
        ({"fldr": 7, "offset": 25 * np.arange(48)}, "--gather-by fldr"),
    ],
)
def test_what_a_file_looks_like(file_with, headers, flags):
    with file_with(**headers) as source:
        guess = guess_geometry(first_headers(source))
    assert (guess and guess.how.flags) == flags
