import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import PatchExtractor
from tests.support import MIXES_TRACES, dtypes, random_array


@st.composite
def layouts(draw):
    shape = draw(st.lists(st.integers(1, 7), min_size=2, max_size=5))
    patch_shape = [draw(st.integers(1, length)) for length in shape]
    stride = [draw(st.integers(1, 8)) for _ in shape]
    return shape, patch_shape, stride


def naive_windows(shape, patch_shape, stride):
    axes = []
    for length, size, step in zip(shape, patch_shape, stride, strict=True):
        starts = sorted({*range(0, length - size + 1, min(step, size)), length - size})
        axes.append([slice(start, start + size) for start in starts])
    return list(itertools.product(*axes))


@given(layouts(), dtypes)
def test_round_trip_is_exact(layout, dtype):
    shape, patch_shape, stride = layout
    X = random_array(shape, dtype=dtype)
    extractor = PatchExtractor(patch_shape, stride=stride)
    back = extractor.inverse_transform(extractor.fit_transform(X))
    assert back.dtype == dtype
    np.testing.assert_allclose(back, X, rtol=1e-14)


@given(layouts())
def test_kernels_match_slicing(layout):
    shape, patch_shape, stride = layout
    X, windows = random_array(shape), naive_windows(*layout)
    extractor = PatchExtractor(patch_shape, stride=stride).fit(X)
    np.testing.assert_array_equal(extractor.transform(X), [X[w].ravel() for w in windows])

    patches = random_array((len(windows), np.prod(patch_shape)), seed=1)
    total, count = np.zeros(shape), np.zeros(shape)
    for window, patch in zip(windows, patches, strict=True):
        total[window] += patch.reshape(patch_shape)
        count[window] += 1
    np.testing.assert_allclose(extractor.inverse_transform(patches), total / count)


def test_another_number_of_traces_needs_its_shape():
    extractor = PatchExtractor(4, stride=2).fit(random_array((10, 20)))
    other = random_array((15, 20))
    patches = extractor.transform(other)
    np.testing.assert_allclose(extractor.inverse_transform(patches, other.shape), other)
    with pytest.raises(ValueError, match=r"shape=X\.shape"):
        extractor.inverse_transform(patches)


def test_auto_shrinks_to_fit():
    assert PatchExtractor().fit(random_array((3, 50))).patch_shape_ == (3, 8)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"patch_shape": 12}, r"larger than the data.*patch_shape=\(10, 12\)"),
        ({"patch_shape": (2, 2, 2)}, "3 entries but the data has 2 axes"),
        ({"stride": 0}, "stride=0.*at least 1"),
        ({"patch_shape": 2.5}, "whole number"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(ValueError, match=message):
        PatchExtractor(**parameters).fit(random_array((10, 20)))


def test_a_patch_matrix_beyond_memory_is_refused():
    with pytest.raises(ValueError, match=r"GiB.*raise stride"):
        PatchExtractor(1500).fit_transform(np.ones((3000, 3000), np.float32))


def changes_rows(extractor):
    checks = [
        "check_transformer_general",
        "check_transformer_data_not_an_array",
        *MIXES_TRACES,
    ]
    return dict.fromkeys(checks, "the rows of the output are patches, not traces")


@parametrize_with_checks([PatchExtractor()], expected_failed_checks=changes_rows)
def test_scikit_learn_contract(estimator, check):
    check(estimator)
