import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import MultipleFilter, io, plot
from skseis._signal.shifts import delay_traces
from skseis.datasets import (
    add_multiples,
    add_noise,
    make_corrected_gather,
    make_marine_shot,
    make_section,
)
from skseis.datasets._reflections import ricker
from skseis.metrics import snr
from tests.support import MIXES_TRACES, seeds
from tests.untidy import roughen, top_mute

DT, OFFSETS = 0.004, 100 + 70.0 * np.arange(40)


def pair(seed=0, offsets=OFFSETS, **options):
    clean = add_noise(make_corrected_gather(offsets, 350, random_state=seed), 25, random_state=seed)
    return clean, add_multiples(clean, dt=DT, offsets=offsets, random_state=seed + 1, **options)


def demultiple(X, offsets=OFFSETS, **settings):
    return MultipleFilter(DT, **settings).fit_transform(X, offsets=offsets)


@settings(max_examples=12)
@given(seeds, st.integers(20, 60), st.floats(0.12, 0.35))
def test_multiples_go_and_primaries_alone_stay_at_any_offsets(seed, n_traces, largest):
    offsets = 3000 * np.sqrt(np.random.default_rng(seed).random(n_traces))
    clean, noisy = pair(seed, offsets, moveouts=(0.06, largest))
    assert snr(clean, demultiple(noisy, offsets)) > 16
    np.testing.assert_array_equal(demultiple(clean, offsets), clean)


@settings(max_examples=5)
@given(st.permutations(range(40)))
def test_the_order_and_the_signs_of_offsets_do_not_matter(order):
    noisy, signs = pair()[1], (-1) ** np.arange(40)
    assert snr(demultiple(noisy)[order], demultiple(noisy[order], signs * OFFSETS[order])) > 50


def test_an_ungained_muted_gather_with_statics():
    fading, live = (0.15 + np.linspace(0, 1, 350)) ** -3, top_mute((40, 350))
    clean, noisy = (roughen(X) * live for X in pair())
    assert snr(clean, demultiple(noisy * fading) / fading) > 13


def test_the_cut_follows_primaries_that_are_poorly_corrected():
    clean, noisy = pair(moveouts=(0.15, 0.3))
    late = 0.04 / DT * (OFFSETS / OFFSETS[-1]) ** 2
    drifting = np.where(np.arange(350) < 175, clean, delay_traces(clean, late))
    model = MultipleFilter(DT)
    assert snr(drifting, model.fit_transform(drifting + noisy - clean, offsets=OFFSETS)) > 15
    assert np.interp(1.1, model.times_, model.cut_) > 0.055


def test_without_offsets_the_near_end_is_found():
    clean, noisy = pair()
    with pytest.warns(UserWarning, match="no offsets"):
        assert snr(clean[::-1], demultiple(noisy[::-1], None)) > 14


@pytest.mark.parametrize("seed", range(3))
def test_stretched_primaries_stay_beside_a_deep_mute(seed):
    rng, times, offsets = np.random.default_rng(seed), DT * np.arange(600), 2 * OFFSETS[:, None]
    recorded = np.hypot(times, offsets / (1500 + 400 * times))  # what the correction reads
    clean = sum(
        rng.laplace() * ricker(recorded - np.hypot(start, offsets / (1490 + 400 * start)), 25)
        for start in rng.uniform(0.4, 2.3, 30)
    ) * (recorded < 1.6 * times)
    assert snr(clean, demultiple(clean, 2 * OFFSETS)) > 30


def test_a_high_fold_is_dealt_into_several_fits():
    offsets = np.linspace(100, 3000, 150)
    clean, noisy = pair(0, offsets)
    assert snr(clean, demultiple(noisy, offsets)) > 20


def test_only_moveouts_from_the_cut_to_the_largest_go():
    clean, short = pair(moveouts=(0.06, 0.09))
    long = pair(moveouts=(0.2, 0.25))[1] - clean
    assert snr(short, demultiple(short + long, cut=0.15, max_moveout=0.3)) > 18


def test_the_score_rewards_multiples_and_not_primaries():
    clean, noisy = pair()
    model = MultipleFilter(DT).fit(noisy, offsets=OFFSETS)
    assert model.score(noisy) == pytest.approx(0.5, abs=0.2)
    assert model.score(clean, offsets=OFFSETS) == 0
    assert MultipleFilter(DT, cut=0.001).fit(clean, offsets=OFFSETS).score(clean) < 0


def test_the_picture_shows_the_cut():
    model = MultipleFilter(DT, cut=0.03).fit(pair()[1], offsets=OFFSETS)
    np.testing.assert_allclose(plot.radon(model).axes[0].lines[0].get_xdata(), 30)
    with pytest.raises(ValueError, match="fitted"):
        plot.radon(MultipleFilter(DT))


@pytest.mark.parametrize(
    ("X", "offsets", "message"),
    [
        (make_marine_shot((40, 400), random_state=0), 150 + 12.5 * np.arange(40), "not corrected"),
        (pair()[1], OFFSETS // 600, "8 different offsets"),
        (make_section((300, 100), random_state=0), None, "may be a stack"),
    ],
)
def test_what_does_not_suit_passes_through(X, offsets, message):
    with pytest.warns(UserWarning, match=message):
        np.testing.assert_array_equal(demultiple(X, offsets), X)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"cut": 30}, "in seconds"), ({"cut": 0.2, "max_moveout": 0.1}, "smaller cut")],
)
def test_bad_moveouts_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        demultiple(pair()[1], **settings)


def test_field_gathers_before_and_after_correction(field_data):
    raw, corrected = (io.read(field_data / name) for name in ("cdp700.su", "gom_cmp_nmo.su"))
    with pytest.warns(UserWarning, match="not corrected"):
        MultipleFilter(raw.dt).fit(raw.data, offsets=raw.header("offset"))
    for name in "cdp700.su", "oz16_shot.su":
        with pytest.warns(UserWarning, match="not corrected"):
            MultipleFilter(io.read(field_data / name).dt).fit(io.read(field_data / name).data)
    before, after = corrected.data, demultiple(corrected.data, corrected.header("offset"))
    assert after[:, 950:].var() < 0.3 * before[:, 950:].var()
    assert snr(before[:, 470:850].sum(axis=0), after[:, 470:850].sum(axis=0)) > 10


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([MultipleFilter(DT)], expected_failed_checks=lambda _: MIXES_TRACES)
def test_scikit_learn(estimator, check):
    check(estimator)
