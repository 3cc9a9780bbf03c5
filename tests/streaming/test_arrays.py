import dask.array
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes
from scipy.ndimage import uniform_filter1d
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import FunctionTransformer

from skseis import HighPassFilter, transform_blocks
from skseis._core.base import Filter
from skseis._streaming.plan import Blocks
from tests.support import dtypes, misfit, random_array


class Mixer(Filter):
    """Averages each trace with its neighbours."""

    def __init__(self, width=3):
        self.width = width

    def _fit(self, X):
        pass

    def _transform(self, X):
        return uniform_filter1d(X, self.width, axis=0)


shapes = array_shapes(min_dims=2, max_dims=3, max_side=12)


@given(shapes, st.integers(1, 12), dtypes)
def test_an_identity_gives_back_the_input(shape, block_shape, dtype):
    X = random_array(shape, dtype=dtype)
    result = transform_blocks(Mixer(1).fit(X), X, block_shape=block_shape)
    assert result.dtype == dtype
    assert misfit(result, X) < 1e-6


@given(st.lists(st.integers(1, 3000), min_size=1, max_size=2), st.integers(1, 6000))
def test_automatic_blocks_are_bounded_and_counted_rightly(lengths, n_samples):
    blocks = Blocks.plan((*lengths, n_samples))
    assert np.prod(blocks.block_shape) * n_samples <= 2**23
    assert len(blocks) == sum(1 for _ in blocks)


def test_no_seams_show():
    X = random_array((400, 30))
    mixer = Mixer(9).fit(X)
    whole = mixer.transform(X)
    blended, butted = (
        np.linalg.norm(transform_blocks(mixer, X, block_shape=100, overlap=n) - whole, axis=1).max()
        for n in (32, 0)
    )
    # Only the 4 traces at a block's edge are wrong, and this is their largest weight.
    assert blended < np.sin(np.pi / 2 * 3.5 / 32) ** 2 * butted


def test_from_one_memory_map_to_another(tmp_path):
    np.save(tmp_path / "in.npy", (100 * random_array((50, 20))).astype(np.int16))
    X = np.load(tmp_path / "in.npy", mmap_mode="r")
    out = np.lib.format.open_memmap(tmp_path / "out.npy", "w+", np.float64, X.shape)
    out[:] = np.nan
    mixer = Mixer().fit(X[:10])
    assert transform_blocks(mixer, X, block_shape=20, out=out) is out
    np.testing.assert_array_equal(out, transform_blocks(mixer, np.array(X), block_shape=20))
    with pytest.raises(ValueError, match="out is X"):
        transform_blocks(mixer, np.load(tmp_path / "out.npy", mmap_mode="r"), out=out)


@given(shapes, st.integers(4, 12), st.integers(2, 9))
def test_dask_gives_the_same_values(shape, block_shape, chunks):
    X = random_array(shape, dtype=np.float32)
    mixer = Mixer().fit(X)
    lazy = transform_blocks(mixer, dask.array.from_array(X, chunks), block_shape=block_shape)
    expected = transform_blocks(mixer, X, block_shape=block_shape)
    np.testing.assert_array_equal(lazy.compute(scheduler="synchronous"), expected, strict=True)


def test_dask_computes_only_the_blocks_that_are_asked_for():
    calls = []

    class Spy(Mixer):
        def _transform(self, X):
            calls.append(X.shape)
            return X

    X = xarray.DataArray(dask.array.ones((100, 8), chunks=10))
    lazy = transform_blocks(Spy().fit(np.ones((2, 8))), X, block_shape=20, overlap=0)
    assert not calls
    lazy[:5].compute(scheduler="synchronous")
    assert calls == [(20, 8)]


def test_nan_is_reported_by_its_place_in_the_whole_array():
    X = random_array((30, 30, 4))
    mixer = Mixer().fit(X)
    X[25, 17, 2] = np.nan
    with pytest.raises(ValueError, match=r"X\[25, 17\]"):
        transform_blocks(mixer, X, block_shape=10)


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (np.ones(8), {}, "reshape"),
        (np.ones((9, 8)), {"block_shape": (4, 8)}, "whole traces"),
        (np.ones((9, 8)), {"block_shape": 4, "overlap": 4}, "shorter than a block"),
        (np.ones((9, 8)), {"out": np.ones((9, 8), int)}, "array of floats"),
        (dask.array.ones((9, 8)), {"out": np.ones((9, 8))}, "dask.array.store"),
        (np.broadcast_to(1.0, (2**40, 8)), {}, "memory map as out"),
    ],
)
def test_bad_arguments(X, options, message):
    with pytest.raises(ValueError, match=message):
        transform_blocks(FunctionTransformer(), X, **options)


def test_an_unfitted_estimator_is_refused_before_any_graph_is_built():
    with pytest.raises(NotFittedError):
        transform_blocks(HighPassFilter(0.004), dask.array.ones((9, 8)))
