import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skseis._signal.tiling import tiles, window_starts


@st.composite
def axes(draw):
    window = draw(st.integers(1, 9))
    return draw(st.integers(1, 12)), window, draw(st.integers(0, window - 1))


@given(st.lists(axes(), min_size=1, max_size=3))
def test_equal_tiles_blend_to_one(case):
    shape, window_shape, overlap = zip(*case, strict=True)
    total = np.zeros(shape)
    for tile in tiles(shape, window_shape, overlap):
        total[tile.slices] += tile.weigh(np.ones(np.minimum(shape, window_shape)))
    np.testing.assert_allclose(total, 1)


def test_the_blend_has_no_step():
    first, _ = tiles((30,), (20,), (10,))
    weights = first.weigh(np.ones(20, np.float32))
    assert weights.dtype == np.float32
    assert np.abs(np.diff(weights, append=0)).max() < 0.2


def test_the_last_window_ends_at_the_edge():
    assert window_starts(10, 4, 4).tolist() == [0, 4, 6]
    assert window_starts(8, 4, 4).tolist() == [0, 4]
    assert window_starts(4, 4, 1).tolist() == [0]
