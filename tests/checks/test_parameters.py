import numpy as np
import pytest

from skseis._checks import parameters
from skseis._signal.subsets import training_rows


def test_numpy_values_become_plain():
    assert type(parameters.check_int(np.int8(3), "n", maximum=3)) is int
    assert type(parameters.check_float(np.float32(1), "x", minimum=1, maximum=1)) is float
    assert parameters.check_bool(np.True_, "flag") is True
    assert parameters.check_per_axis(np.array([2, 3]), "shape", 2) == (2, 3)
    assert parameters.check_per_axis(4, "shape", 3) == (4, 4, 4)


@pytest.mark.parametrize("value", [0, 6, 2.0, True, "2", None])
def test_bad_whole_numbers(value):
    with pytest.raises(ValueError, match=f"n={value!r} is not valid: .* from 1 to 5"):
        parameters.check_int(value, "n", maximum=5)


@pytest.mark.parametrize("value", [0, 2, np.nan, np.inf, True, "1", None])
def test_bad_numbers(value):
    with pytest.raises(ValueError, match="finite number that is above 0 and below 2"):
        parameters.check_float(value, "x", above=0, below=2)


def test_other_bad_values():
    with pytest.raises(ValueError, match="True or False"):
        parameters.check_bool("no", "flag")
    with pytest.raises(ValueError, match="one of 'a', 'b'"):
        parameters.check_choice(np.ones(2), "kind", ["a", "b"])
    with pytest.raises(ValueError, match="3 entries but the data has 2 axes"):
        parameters.check_per_axis((1, 2, 3), "shape", 2)
    with pytest.raises(ValueError, match="shape='12'"):
        parameters.check_per_axis("12", "shape", 2)


def test_only_the_word_is_auto():
    assert [parameters.is_auto(v) for v in ("auto", "Auto", np.ones(2))] == [True, False, False]


@pytest.mark.parametrize("seeded", [int, np.random.RandomState, np.random.default_rng])
def test_every_kind_of_seed_repeats(seeded):
    first, again, other = (parameters.make_rng(seeded(seed)).random() for seed in (1, 1, 2))
    assert first == again != other


def test_training_rows_are_distinct_and_in_order():
    X, rng = np.arange(100)[:, None], np.random.default_rng(0)
    rows = training_rows(X, 60, rng).ravel()
    assert len(rows) == 60
    assert (np.diff(rows) > 0).all()
    assert training_rows(X, None, rng) is training_rows(X, 100, rng) is X
