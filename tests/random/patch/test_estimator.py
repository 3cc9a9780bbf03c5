import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import (
    KSVDDictionary,
    PatchDenoiser,
    PatchExtractor,
    SGKDictionary,
    SparseCodeShrinkage,
    reconstruct,
)
from skseis.datasets import add_noise, make_cube, make_section
from skseis.metrics import snr
from tests.support import MIXES_TRACES, misfit, random_array, seeds

CLEAN = make_section((96, 192), n_events=16, random_state=0)
NOISY = add_noise(CLEAN, 0, band=(8, 55), dt=0.004, growth=3, random_state=0)


def denoise(X, *args, **parameters):
    return PatchDenoiser(*args, random_state=0, **parameters).fit_transform(X)


@parametrize_with_checks([PatchDenoiser()], expected_failed_checks=lambda _: MIXES_TRACES)
def test_scikit_learn_contract(estimator, check):
    check(estimator)


def test_each_step_of_the_recipe_helps():
    steps = [{"noise": "white", "refine": False}, {"refine": False}, {}]
    white, measured, refined = (snr(CLEAN, denoise(NOISY, **step)) for step in steps)
    assert white + 1 < measured < refined - 0.5
    assert refined > 11


def test_a_cube_is_cleaner_than_its_lines_one_by_one():
    clean = make_cube((16, 32, 96), random_state=0)
    noisy = add_noise(clean, 0, random_state=0)
    assert snr(clean, denoise(noisy)) > 3 + snr(clean, [denoise(line) for line in noisy])


@pytest.mark.parametrize(
    "coder",
    [
        KSVDDictionary(max_iter=3),
        SGKDictionary(),
        SparseCodeShrinkage(),
        PCA(20),
    ],
    ids=lambda coder: type(coder).__name__,
)
def test_any_coder_works_under_the_noise_model(coder):
    assert snr(CLEAN, denoise(NOISY, coder)) > 9


def test_a_coder_gets_a_bound_on_its_codes_unless_it_has_one():
    fitted = [PatchDenoiser(SGKDictionary(n_nonzero_coefs=n)).fit(CLEAN) for n in (None, 30)]
    assert [model.coder_.n_nonzero_coefs for model in fitted] == [12, 30]


def test_strength_trades_noise_against_signal_smoothly():
    results = [denoise(NOISY, strength=strength) for strength in (0.5, 0.7, 0.85, 1, 1.2, 1.5, 2)]
    removed = [np.linalg.norm(NOISY - result) for result in results]
    scores = np.array([snr(CLEAN, result) for result in results])
    assert removed == sorted(removed)
    assert np.all(np.diff(scores[:4]) > 0)
    assert np.all(np.diff(scores[4:]) < 0)
    assert scores[3] > scores.max() - 0.3


def test_a_given_noise_level_is_used():
    noisy = add_noise(CLEAN, 0, random_state=0)
    std = float(np.std(noisy - CLEAN))
    assert snr(CLEAN, denoise(noisy, noise=std)) > 13
    assert misfit(denoise(noisy, noise=0), noisy) < 1e-3


def test_with_no_noise_model_it_is_the_method_of_the_paper():
    pipeline = make_pipeline(PatchExtractor(6), KSVDDictionary(n_nonzero_coefs=2, random_state=0))
    expected = reconstruct(pipeline.fit(NOISY), NOISY)
    frozen = FrozenEstimator(pipeline[-1])
    result = denoise(NOISY, frozen, patch_shape=6, stride=1, noise=None, refine=False)
    assert misfit(result, expected) < 1e-3


@pytest.mark.parametrize("n_traces", [1, 3, 40])
def test_a_fitted_denoiser_takes_other_traces(n_traces):
    model = PatchDenoiser(random_state=0).fit(NOISY[48:])
    clean, noisy = CLEAN[:n_traces], NOISY[:n_traces]
    assert snr(clean, model.transform(noisy)) > snr(clean, noisy) + 1


@pytest.mark.parametrize("shape", [(12, 500), (16, 500), (24, 100), (8, 8, 128)], ids=str)
def test_the_noise_of_a_small_array_is_not_learned(shape):
    make = make_section if len(shape) == 2 else make_cube
    whole = make(
        (*(4 * n for n in shape[:-1]), shape[-1]), n_events=shape[-1] // 12, random_state=0
    )
    clean = whole[tuple(map(slice, shape))]
    assert snr(clean, denoise(add_noise(clean, 0, random_state=0))) > 11.5


@settings(max_examples=20)
@given(st.lists(st.integers(1, 7), min_size=1, max_size=4), st.integers(1, 40), seeds)
def test_any_small_shape_gives_finite_values_and_no_new_energy(traces, n_samples, seed):
    X = random_array((*traces, n_samples), seed)
    result = denoise(X)
    assert result.shape == X.shape
    assert np.linalg.norm(result) < 1.05 * np.linalg.norm(X)


@pytest.mark.parametrize("value", [0.0, 7.0])
def test_constant_data_comes_back(value):
    np.testing.assert_allclose(denoise(np.full((30, 80), value)), value, rtol=1e-3)


@pytest.mark.parametrize(
    "parameters",
    [
        {"strength": 0},
        {"noise": "pink"},
        {"noise": -1},
        {"refine": "no"},
        {"coder": "ksvd"},
        {"patch_shape": (200, 8)},
        {"patch_shape": (8, 8, 8)},
        {"stride": 0},
        {"n_threads": 0},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(parameters):
    with pytest.raises(ValueError, match=next(iter(parameters))):
        denoise(NOISY, **parameters)


def test_a_cube_is_refused_after_fitting_a_line():
    with pytest.raises(ValueError, match="3 axes"):
        PatchDenoiser().fit(NOISY).transform(NOISY.reshape(8, 12, -1))


@pytest.mark.parametrize(("n_traces", "is_own"), [(64, False), (512, True)])
def test_a_large_record_is_refined_by_its_own_period(monkeypatch, n_traces, is_own):
    def waves(period, n_traces):
        return 2 * np.sin(2 * np.pi * np.arange(512) / period) + random_array((n_traces, 512))

    denoiser, periods = PatchDenoiser(noise=1.0, random_state=0).fit(waves(8, 64)), []
    monkeypatch.setattr(
        "skseis._random.patch.estimator.refine",
        lambda noisy, pilot, spectrum, period, *_: periods.append(period) or pilot,
    )
    denoiser.transform(waves(16, n_traces))
    assert periods == [pytest.approx(16 if is_own else 8, rel=0.1)]
