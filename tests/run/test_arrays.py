import dask.array
import h5py
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes
from scipy import fft
from scipy.ndimage import uniform_filter1d
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import FunctionTransformer

from skseis import EigensectionFilter, HighPassFilter, transform_blocks
from skseis._run import plan
from skseis._run.plan import Blocks
from skseis._signal.tiling import blend
from skseis.base import Filter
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


def test_an_hdf5_dataset_is_read_and_written_but_never_over_itself(tmp_path):
    X = random_array((50, 20))
    mixer = Mixer().fit(X)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["in"], file["out"] = X, np.full_like(X, np.nan)
        file["link"] = file["in"]
        transform_blocks(mixer, file["in"], block_shape=20, out=file["out"])
        np.testing.assert_array_equal(file["out"], transform_blocks(mixer, X, block_shape=20))
        with pytest.raises(ValueError, match="out is X"):
            transform_blocks(mixer, file["in"], out=file["link"])


def test_no_wrapper_hides_shared_storage(tmp_path):
    np.save(path := tmp_path / "a.npy", X := random_array((50, 20)))
    for source, out in [
        (xarray.DataArray(X), xarray.DataArray(X)),
        (xarray.Variable(("trace", "time"), X), X),
        (np.asarray(np.load(path, mmap_mode="r"))[::-1], np.load(path, mmap_mode="r+")),
    ]:
        with pytest.raises(ValueError, match="out is X"):
            transform_blocks(Mixer().fit(X), source, out=out)
    np.testing.assert_array_equal(X, np.load(path))


def test_a_lazy_result_is_that_of_the_estimator_at_the_call():
    X = random_array((30, 8))
    mixer = Mixer().fit(X)
    lazy, expected = transform_blocks(mixer, dask.array.from_array(X)), mixer.transform(X)
    mixer.set_params(width=9)
    np.testing.assert_array_equal(lazy.compute(), expected)


def test_an_axis_that_the_estimator_needs_whole_is_not_cut():
    X = random_array((12, 10, 8))
    fitted = EigensectionFilter(2).fit(X)
    assert misfit(transform_blocks(fitted, X, block_shape=4), fitted.transform(X)) < 1e-12


def test_the_blocks_of_a_cube_overlap_enough_to_hide_their_seams(monkeypatch):
    monkeypatch.setattr(plan, "_BLOCK_SAMPLES", {2: 1})
    X = random_array((60, 60, 4))
    mixer = Mixer().fit(X)
    assert 0 < misfit(transform_blocks(mixer, X), mixer.transform(X)) < 0.01


@given(shapes, st.integers(3, 9), st.integers(0, 2))
def test_the_running_blend_is_the_weighted_sum(shape, size, overlap):
    running, total = np.full(shape, np.nan), np.zeros(shape)
    for seed, block in enumerate(Blocks.plan(shape, size, overlap)):
        box = block.tile.slices
        values = random_array(total[box].shape, seed)
        running[box] = blend(running[box], values, block.shares)
        total[box] += block.tile.weigh(values)
    np.testing.assert_allclose(running, total, atol=1e-6)


@given(st.integers(2000, 12_000))
def test_a_line_has_an_even_number_of_blocks_of_a_quick_length(n_traces):
    blocks = Blocks.plan((n_traces, 1501))
    assert len(blocks) % 2 == 0
    assert blocks.block_shape == (fft.next_fast_len(blocks.block_shape[0]),)
    assert len(blocks) * blocks.block_shape[0] < 1.08 * n_traces
