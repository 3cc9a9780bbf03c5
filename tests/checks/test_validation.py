import numpy as np
import pytest
from scipy.sparse import csr_array
from sklearn.base import BaseEstimator

from skseis._accel import memory
from skseis._checks.validation import check_codes, check_data, check_estimator_data


@pytest.mark.parametrize(
    ("given", "expected"),
    [("f2", "f4"), ("f4", "f4"), (">f4", "f4"), ("f8", "f8"), (">f8", "f8"), (">i2", "f8")],
)
def test_any_real_array_becomes_native_and_c_ordered(given, expected):
    X = np.arange(24).reshape(2, 3, 4).astype(given, order="F")
    checked = check_data(X)
    assert checked.dtype == np.dtype(expected)
    assert checked.flags.c_contiguous
    np.testing.assert_array_equal(checked, X)


def test_a_fit_array_is_not_copied():
    X = np.ones((2, 3), np.float32)
    X.flags.writeable = False
    assert np.shares_memory(check_data(X), X)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.ones(3), r"reshape\(1, -1\)"),
        (np.ones((1,) * 6), "at most 5"),
        (np.ones((0, 3)), "empty"),
        (np.ones((2, 0, 3)), "empty"),
        ([[1, 2], [np.nan, np.inf]], r"NaN, first at index \(1, 0\)"),
        ([[1, -np.inf]], r"infinity, first at index \(0, 1\)"),
        (np.ma.masked_equal([[1.0, 2.0]], 2), r"filled\(0\)"),
        (np.ones((2, 2), complex), "Complex"),
    ],
)
def test_bad_data(X, message):
    with pytest.raises(ValueError, match=message):
        check_data(X)


def test_the_features_of_a_cube_are_its_samples():
    estimator = BaseEstimator()
    check_estimator_data(estimator, np.ones((2, 3, 4)), reset=True)
    check_estimator_data(estimator, np.ones((5, 6, 4)), reset=False)
    with pytest.raises(ValueError, match="expecting 4 features"):
        check_estimator_data(estimator, np.ones((2, 4, 3)), reset=False)


@pytest.mark.parametrize("kind", [np.array, csr_array])
def test_codes_need_one_column_to_a_component(kind):
    assert check_codes(kind(np.eye(3, dtype=int)), 3).dtype == float
    with pytest.raises(ValueError, match="3 columns, but the coder has 4"):
        check_codes(kind(np.eye(3)), 4)


def test_work_beyond_the_containers_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "allowed_memory", lambda: 2**29)
    monkeypatch.setattr(memory, "machine_memory", memory.machine_memory.__wrapped__)
    memory.require_memory(2**29, "This", "ask for less")
    with pytest.raises(ValueError, match=r"This would need 2.0 GiB .* 0.5 GiB: ask for less"):
        memory.require_memory(2**31, "This", "ask for less")
