import math
import pickle

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import MDLBestBasis
from skseis._accel import memory
from skseis.datasets import add_noise, make_cube, make_section
from skseis.metrics import snr
from tests.support import MIXES_TRACES, dtypes, misfit, random_array, scales, seeds

FEW = {"wavelets": ["haar", "db3"], "n_threads": 1}
BLOCKS = pywt.data.demo_signal("Blocks", 1024)[None]
shapes = st.sampled_from([(1, 1), (1, 128), (1, 77), (9, 1), (6, 35), (3, 4, 21), (2, 1, 3, 2, 16)])


def noisy_walk(shape, seed=0, dtype=np.float64):
    walk = np.cumsum(random_array(shape, seed), axis=-1)
    return (walk + random_array(shape, seed + 1)).astype(dtype)


@given(seeds)
def test_the_criterion_is_equation_4_14(seed):
    X = noisy_walk((1, 64), seed)
    coefs = np.hstack(pywt.wavedec(X[0] / np.linalg.norm(X), "haar"))
    falling = coefs[np.argsort(-np.abs(coefs))]
    curve = [1.5 * k * 6 + 32 * math.log2(np.sum(falling[k:] ** 2)) for k in range(33)]
    model = MDLBestBasis(bases="wavelets", wavelets="db1")
    result = model.fit_transform(X)
    np.testing.assert_allclose(model.curve_lengths_, curve, atol=1e-9)
    assert model.n_terms_ == np.argmin(curve)
    assert model.description_lengths_ == {"haar wavelets": pytest.approx(min(curve))}
    assert misfit(result, X) == pytest.approx(np.linalg.norm(falling[model.n_terms_ :]))


@given(shapes, seeds, scales, dtypes)
def test_the_choice_does_not_change_with_amplitude(shape, seed, scale, dtype):
    X = noisy_walk(shape, seed, dtype)
    plain, scaled = MDLBestBasis(**FEW), MDLBestBasis(**FEW)
    expected, result = plain.fit_transform(X), scaled.fit_transform(X * scale)
    assert (scaled.basis_, scaled.n_terms_) == (plain.basis_, plain.n_terms_)
    np.testing.assert_allclose(result / scale, expected, atol=1e-4)


@given(shapes, seeds, dtypes, st.booleans(), st.integers(1, 3))
def test_decompress_rebuilds_the_filtered_data_exactly(shape, seed, dtype, per_trace, n_shifts):
    X = noisy_walk(shape, seed, dtype)
    X[..., : seed % 4] = 0
    model = MDLBestBasis(per_trace=per_trace, n_shifts=n_shifts, **FEW)
    filtered = model.fit_transform(X)
    compressed = pickle.loads(pickle.dumps(model.compress(X)))
    for result in (MDLBestBasis().decompress(compressed), model.transform(X)):
        np.testing.assert_array_equal(result, filtered, strict=True)
    assert not filtered[..., : seed % 4].any()
    assert n_shifts > 1 or compressed.n_terms == model.n_terms_


def test_blocks_choose_haar_and_shifts_remove_the_ringing():
    noisy = add_noise(BLOCKS, 17, random_state=0)
    model = MDLBestBasis()
    once = snr(BLOCKS, model.fit_transform(noisy))
    assert model.basis_.startswith("haar")
    assert model.compression_ratio_ == 1024 / model.n_terms_
    assert model.compress(noisy).nbytes < noisy.nbytes / 8
    assert once > 22
    assert snr(BLOCKS, model.set_params(n_shifts=8).transform(noisy)) > once + 2


@pytest.mark.parametrize(
    "clean",
    [
        make_section((61, 125), n_events=6, random_state=0),
        make_cube((9, 20, 45), n_events=3, random_state=0),
    ],
)
def test_sections_and_cubes_of_odd_size(clean):
    noisy = add_noise(clean, 5, random_state=0)
    model = MDLBestBasis()
    once = snr(clean, model.fit_transform(noisy))
    assert once > 8
    assert snr(clean, model.set_params(n_shifts=8).transform(noisy)) > max(once, 10)


@pytest.mark.parametrize("muted", [0, 0.6])
def test_white_noise_is_not_kept_even_beside_a_mute(muted):
    X = random_array((51, 301))
    X[:, : int(muted * 301)] = X[:7] = 0
    model = MDLBestBasis(**FEW).fit(X)
    assert model.n_terms_ <= 1


def test_each_trace_alone(monkeypatch):
    monkeypatch.setattr("skseis._random.best_basis.criterion._BATCH_SAMPLES", 2048)
    tone = np.sin(0.3 * np.arange(1024))
    X = np.vstack([BLOCKS, tone, 1e-9 * BLOCKS, 0 * tone, tone])
    X += 0.1 * X.std(axis=1, keepdims=True) * random_array(X.shape)
    model, alone = MDLBestBasis(per_trace=True, **FEW), [MDLBestBasis(**FEW) for _ in X]
    for trace, result, single in zip(X, model.fit_transform(X), alone, strict=True):
        expected = single.fit_transform(trace[None])[0]
        np.testing.assert_allclose(result, expected, atol=1e-9 * trace.std())
    assert len({single.basis_ for single in alone}) == 3
    assert model.n_terms_ == sum(single.n_terms_ for single in alone)
    np.testing.assert_allclose(
        model.curve_lengths_, sum(s.curve_lengths_ for s in alone), atol=1e-6
    )


def test_other_data_gets_the_fitted_basis_and_its_own_terms():
    model = MDLBestBasis(**FEW).fit(add_noise(BLOCKS, 17, random_state=0))
    wavelet, kind = model.basis_.split()
    other = noisy_walk((5, 1024))
    expected = MDLBestBasis(bases=kind, wavelets=wavelet).fit_transform(other)
    np.testing.assert_array_equal(model.transform(other), expected)


def test_a_fit_that_saw_no_signal_does_not_bind_the_basis():
    model = MDLBestBasis(**FEW).fit(np.zeros((2, 1024)))
    assert model.compression_ratio_ == math.inf
    assert misfit(model.transform(BLOCKS), BLOCKS) < 1e-12


@given(shapes, st.sampled_from([0, 3.7, -1e-20]), dtypes, st.sampled_from([None, "wavelets"]))
def test_zero_and_constant_data_come_back(shape, value, dtype, bases):
    X = np.full(shape, value, dtype)
    result = MDLBestBasis(bases=bases, wavelets="db6").fit_transform(X)
    np.testing.assert_allclose(result, X, rtol=1e-12)


@pytest.mark.parametrize(
    "X",
    [BLOCKS, BLOCKS[:, :777], np.arange(500.0)[None], np.sin(np.arange(999)[None] / 9), np.eye(40)],
    ids=["blocks", "odd blocks", "ramp", "sine", "spikes"],
)
def test_noise_free_signals_come_back(X):
    assert misfit(MDLBestBasis().fit_transform(X), X) < 1e-8


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ({"max_terms": 5}, 5),
        ({"max_terms": 0}, 0),
        ({"min_terms": 700}, 700),
        ({"min_terms": 10**9}, 1024),
    ],
)
def test_bounds_on_the_terms(bounds, expected):
    X = add_noise(BLOCKS, 17, random_state=0)
    model = MDLBestBasis(**bounds, **FEW).fit(X)
    assert model.n_terms_ == model.compress(X).n_terms == expected


def test_a_loose_bound_changes_nothing():
    X = noisy_walk((1, 200))
    assert MDLBestBasis(max_terms=200, **FEW).fit(X).n_terms_ == MDLBestBasis(**FEW).fit(X).n_terms_


def test_preference_costs_bits_and_zero_rules_out():
    X = add_noise(BLOCKS, 17, random_state=0)
    plain = MDLBestBasis(**FEW).fit(X).description_lengths_
    model = MDLBestBasis(preference={"haar": 0, "packets": 2, "db3 packets": 4}, **FEW).fit(X)
    extra = {name: bits - plain[name] for name, bits in model.description_lengths_.items()}
    others = dict.fromkeys(["standard", "db3 wavelets", "local cosine", "local sine"], 3)
    assert extra == pytest.approx({"db3 packets": 0, **others})
    assert model.basis_.startswith("db3")


def test_a_short_trace_drops_the_long_filters():
    model = MDLBestBasis(bases="packets").fit(noisy_walk((1, 7)))
    assert list(model.description_lengths_) == [
        f"{w} packets" for w in ("haar", "db2", "db3", "coif1")
    ]


def test_a_long_curve_is_thinned_and_keeps_its_minimum():
    model = MDLBestBasis(bases="standard").fit(
        random_array((1, 60_000)) * np.tile([1e3] + [1] * 19, 3000)
    )
    assert len(model.curve_terms_) < 2048 + 600
    assert model.curve_terms_[model.curve_lengths_.argmin()] == model.n_terms_ > 2048


@pytest.mark.parametrize("per_trace", [False, True])
def test_same_result_for_any_number_of_threads(per_trace):
    X = noisy_walk((70, 1000))
    model = MDLBestBasis(
        bases=["wavelets", "packets"], wavelets="db2", per_trace=per_trace, n_shifts=3
    )
    one, three = (model.set_params(n_threads=n).fit_transform(X) for n in (1, 3))
    np.testing.assert_array_equal(one, three)


def test_the_well_log_compresses_as_the_papers_did(field_data):
    log = np.load(field_data / "f3_well_F03-2_gamma.npy")[None]
    model = MDLBestBasis()
    assert misfit(model.fit_transform(log), log) < 0.1
    assert model.compression_ratio_ > 13


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"wavelets": "db99"}, "'db99'.*'haar', 'db1' to 'db38', 'coif1' to"),
        ({"wavelets": ["db2", "bior2.2"]}, "'bior2.2', which is not .* orthogonal"),
        ({"wavelets": "dmey"}, "orthogonal"),
        ({"wavelets": []}, "is empty"),
        ({"bases": "fourier"}, "one of 'standard', 'wavelets'"),
        ({"preference": {"sym4": 2}}, "not in the library"),
        ({"preference": {"haar": -1}}, "at least 0"),
        ({"preference": "haar"}, "pass a dict"),
        ({"bases": "packets", "preference": {"packets": 0}}, "every basis"),
        ({"min_terms": 5, "max_terms": 4}, "max_terms=4"),
        ({"n_shifts": 0}, "n_shifts=0"),
        ({"per_trace": "no"}, "True or False"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(ValueError, match=message):
        MDLBestBasis(**parameters).fit(random_array((4, 16)))


def test_decompress_takes_only_what_compress_gave():
    with pytest.raises(ValueError, match="what compress returned"):
        MDLBestBasis().decompress(BLOCKS)


def test_data_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 10_000)
    with pytest.raises(ValueError, match="use WindowedFilter"):
        MDLBestBasis().fit(BLOCKS)


@parametrize_with_checks(
    [MDLBestBasis(wavelets="haar"), MDLBestBasis(wavelets="haar", per_trace=True)],
    expected_failed_checks=lambda model: {} if model.per_trace else MIXES_TRACES,
)
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize("mute", [slice(40, 181), slice(0, 226)], ids=["inner", "top"])
def test_a_long_mute_does_not_pass_noise_off_as_signal(mute):
    X = np.random.default_rng(0).standard_normal((64, 256))
    X[:, mute] = 0
    assert not MDLBestBasis(wavelets="db4").fit_transform(X).any()
