import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import RankReductionFilter
from skseis._random.rank_reduction.hankel import RankReducer
from skseis._random.rank_reduction.kernels import diagonalise
from skseis._signal.slices import PACK_SIZE
from skseis.datasets import add_noise, make_gather
from skseis.metrics import snr
from tests.plane_waves import plane_waves, random_slices
from tests.support import MIXES_TRACES, misfit, random_array, seeds

windows = st.sampled_from([(9,), (32,), (6, 7), (12, 12), (4, 5, 4), (3, 4, 3, 4)])


def reduce_exactly(x, rank, damping):
    """Return the filtered slice, and the ratio of the last singular value kept to the next."""
    box = [(length + 1) // 2 for length in x.shape]
    places = np.lib.stride_tricks.sliding_window_view(np.arange(x.size).reshape(x.shape), box)
    places = places.reshape(-1, math.prod(box))
    u, values, v = np.linalg.svd(x.ravel().astype(complex)[places], full_matrices=False)
    gains = 1 - (values[rank] / values[:rank]) ** damping if damping else 1
    total = np.zeros(x.size, complex)
    np.add.at(total, places, (u[:, :rank] * values[:rank] * gains) @ v[:rank])
    return total / np.bincount(places.ravel()), values[rank - 1] / values[rank]


@given(windows, st.integers(1, 3), st.sampled_from([None, 2, 4]), seeds)
def test_it_agrees_with_an_exact_svd(window, rank, damping, seed):
    places = np.indices(window).reshape(len(window), -1).T
    wavenumbers = 2 * random_array((4, len(window), rank), seed)
    waves = np.exp(1j * places @ wavenumbers).sum(axis=-1).T
    slices = waves + 0.3 * random_slices(len(places), 4, seed)
    for x, result in zip(slices.T, RankReducer(window, rank, damping)(slices).T, strict=True):
        expected, gap = reduce_exactly(x.reshape(window), rank, damping)
        if gap > 1.1:  # near a tie the truncation itself is ill-posed
            assert np.linalg.norm(result - expected) < 0.01 * np.linalg.norm(x)


def test_equal_singular_values_are_all_found():
    waves = np.exp(2j * np.pi * np.outer(np.arange(31), [1, 5, 9]) / 16).sum(axis=1)[:, None]
    np.testing.assert_allclose(RankReducer((31,), 3, 3)(waves), waves, atol=1e-3)


@given(st.integers(1, 12), seeds)
def test_tridiagonal_matrices_are_diagonalised_even_if_they_split(n, seed):
    diagonal = 0.1 * random_array((n, PACK_SIZE), seed, np.float32)
    below = 0.1 * random_array((n - 1, PACK_SIZE), seed + 1, np.float32).clip(0)
    values = diagonal.copy()
    vectors = diagonalise(values, below.copy())
    for s in range(5):
        matrix = np.diag(diagonal[:, s]) + np.diag(below[:, s], 1) + np.diag(below[:, s], -1)
        rotated = vectors[..., s] @ matrix @ vectors[..., s].T
        np.testing.assert_allclose(rotated, np.diag(values[:, s]), atol=1e-5)


@given(st.sampled_from([((12, 40), 6), ((5, 4, 20), 6), ((3, 3, 3, 3, 9), 16)]), seeds)
def test_full_rank_is_the_identity(case, seed):
    X = random_array(case[0], seed)
    assert misfit(RankReductionFilter(case[1]).fit_transform(X), X) < 1e-4


@pytest.mark.parametrize("shape", [(64, 96), (12, 12, 96), (6, 6, 6, 64), (5, 5, 5, 5, 64)])
def test_noise_is_removed_along_all_axes(shape):
    clean = plane_waves(shape, [0.3, -0.4])
    assert snr(clean, RankReductionFilter().fit_transform(add_noise(clean, 0, random_state=0))) > 11


def test_the_automatic_rank_beats_fixed_ones_and_spares_clean_data():
    clean = make_gather(random_state=0)
    noisy = add_noise(clean, 0, band=(8, 55), dt=0.004, random_state=0)
    auto, *fixed = (snr(clean, RankReductionFilter(n).fit_transform(noisy)) for n in ("auto", 1, 3))
    assert auto > max(fixed)
    assert snr(clean, RankReductionFilter().fit_transform(clean)) > 30


def test_a_small_array_shrinks_the_window():
    assert RankReductionFilter().fit(random_array((7, 20))).window_shape_ == (7, 20)


def test_too_few_traces_are_left_alone():
    with pytest.warns(UserWarning, match="too few traces"):
        result = RankReductionFilter().fit_transform(random_array((4, 50)))
    np.testing.assert_array_equal(result, random_array((4, 50)))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"n_components": 11}, "10 at most. Pass a lower rank"),
        ({"n_components": 5, "window_shape": 8}, "larger window_shape"),
        ({"n_components": 0.5}, "whole number"),
        ({"damping": 0}, "above 0"),
    ],
)
def test_bad_parameters_name_the_remedy(parameters, message):
    with pytest.raises(ValueError, match=message):
        RankReductionFilter(**parameters).fit(random_array((20, 50)))


@pytest.mark.filterwarnings("ignore:RankReductionFilter left")
@parametrize_with_checks([RankReductionFilter()], expected_failed_checks=lambda _: MIXES_TRACES)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_the_automatic_rank_does_not_take_dead_traces_for_events():
    clean = make_gather((96, 200), random_state=8)
    noisy, is_live = add_noise(clean, 10, random_state=0), random_array((96, 1)) < 0.6
    whole = RankReductionFilter().fit_transform(noisy) * is_live
    holed = RankReductionFilter().fit_transform(noisy * is_live)
    assert snr(clean * is_live, holed) > snr(clean * is_live, whole) - 3.5
