import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skseis import (
    AutoDenoiser,
    EigensectionFilter,
    HumFilter,
    PatchDenoiser,
    TimeFrequencyMedianFilter,
    io,
    transform_file,
)
from skseis._auto import symptoms
from skseis._auto.evidence import Removal
from skseis._auto.screening import Screening
from skseis._auto.stationary import SteadyNoiseFilter
from skseis._findings import Finding, FindingCounts
from skseis.datasets import (
    add_hum,
    add_noise,
    add_swell,
    make_gather,
    make_marine_shot,
    make_section,
)
from skseis.metrics import snr
from skseis.model_selection import NoSplit
from tests.coherent.common_mode.test_common_mode import EVENT
from tests.coherent.ground_roll import test_ground_roll as land
from tests.support import MIXES_TRACES, misfit, random_array, seeds
from tests.untidy import band_noise

DT = 0.004
SHOT = make_marine_shot((48, 600), random_state=0)
NOISY = add_noise(SHOT, 5, random_state=0)


def auto(**parameters):
    return AutoDenoiser(DT, random_state=0, **parameters)


@pytest.mark.parametrize("dt", [DT, None])
def test_random_noise_alone_gets_the_patch_denoiser(dt):
    model, expected = AutoDenoiser(dt, strength=0.8, random_state=0), PatchDenoiser(strength=0.8)
    expected = expected.set_params(random_state=0).fit_transform(NOISY)
    np.testing.assert_array_equal(model.fit_transform(NOISY), expected)
    assert list(model.findings_) == ["random noise"]


@given(seeds, st.sampled_from([make_gather, make_section, make_marine_shot]), st.integers(-5, 40))
def test_no_false_alarm(seed, make, level):
    X = add_noise(make((48, 500), random_state=seed), level, band=(8, 60), dt=DT, random_state=seed)
    screening = Screening(DT, "auto").fit(X)
    assert not screening.filters_
    assert "ground roll" not in screening.findings_


def test_a_zone_of_low_reflections_is_no_swell():
    high, low = (
        make_section((100, 750), frequency=hz, n_events=100, random_state=hz) for hz in (30, 7)
    )
    is_shadow = np.abs(np.arange(100) - 50)[:, None] < 15
    X = add_noise(np.where(is_shadow, low, high), 25, random_state=0)
    assert not Screening(DT, "auto").fit(X).filters_


def test_swell_on_every_trace_is_found_above_the_lowest_band():
    swell = add_noise(SHOT, -15, band=(5, 10), dt=DT, random_state=0)
    assert "swell" in Screening(DT, "auto").fit(swell).findings_


def test_ground_roll_that_rings_is_reported(field_data):
    shot = np.load(field_data / "field" / "land_shot_vibroseis.npy")
    assert Screening(0.001, "auto").fit(shot).findings_["ground roll"].removed_by == "land"


def test_ground_roll_is_not_handed_to_the_filter_for_swell(monkeypatch):
    monkeypatch.setattr(symptoms, "has_swell", lambda *_: True)
    monkeypatch.setattr(TimeFrequencyMedianFilter, "_transform", lambda _, X: X / 2)
    monkeypatch.setattr(Removal, "_jump", lambda *_: np.nan)  # as if there were no silence
    monkeypatch.setattr(Removal, "unlike_swell", lambda *_: "")
    screening = Screening(DT, "auto").fit(land.CLEAN, offsets=land.OFFSETS)
    assert "swell" in screening.findings_
    np.testing.assert_array_equal(screening.transform(land.NOISY, offsets=land.OFFSETS), land.NOISY)


def test_a_low_band_that_dies_away_is_no_swell():
    low = add_noise(SHOT, -70, band=(2, 8), dt=DT, random_state=0) - SHOT
    low[8:] = 0
    assert symptoms.has_swell(NOISY + low, DT)
    assert not symptoms.has_swell(NOISY + low * np.exp(-np.arange(600) / 70), DT)


def test_hum_on_one_trace_among_many_is_removed():
    noisy = add_noise(make_section((128, 400), random_state=0), 5, random_state=0)
    noisy[9] += 3 * noisy.std() * np.sin(2 * np.pi * 50 * DT * np.arange(400))
    assert "on 1 of 128" in Screening(DT, "auto").fit(noisy).findings_["hum"].detail


def test_strength_reaches_every_stage():
    chain = auto(kind="das", strength=0.7).fit(EVENT + 0.1 * random_array(EVENT.shape)).pipeline_
    assert [step.strength for step in chain[-2:]] == [0.7, 0.7]


def test_a_file_reports_the_share_of_all_and_the_worst_gather():
    counts = FindingCounts()
    for share, detail in (0.1, "faint"), (0.6, "loud"), (0.2, "mild"):
        counts.add({"hum": Finding(share, detail)})
    pooled = counts.pooled(5, "gathers")["hum"]
    assert (pooled.share, pooled.detail) == (pytest.approx(0.18), "loud, in 3 of 5 gathers")


def test_the_chain_is_a_plain_pipeline():
    noisy = add_swell(add_hum(NOISY, 0, dt=DT, random_state=0), -10, dt=DT, random_state=0)
    noisy[40] += 8 * NOISY.std() * random_array(600, dtype=np.float32)
    model = auto()
    result = model.fit_transform(noisy)
    assert list(model.findings_) == ["hum", "swell", "bad channels", "random noise"]
    assert all(0 < finding.share < 1 for finding in model.findings_.values())
    assert snr(SHOT, result) > 11
    np.testing.assert_array_equal(clone(model.pipeline_).fit_transform(noisy), result)


def test_transform_finds_what_fit_did_not_see():
    model = auto().fit(NOISY)
    hummed = add_hum(NOISY, -5, dt=DT, random_state=0)
    assert snr(SHOT, model.transform(hummed)) > snr(SHOT, model.transform(NOISY)) - 1


def test_ground_roll_is_reported_and_removed_only_on_request():
    kept, removed = auto(), auto(kind="land")
    assert misfit(kept.fit_transform(land.NOISY, offsets=land.OFFSETS), land.NOISY) < 0.2
    assert 'kind="land" removes it' in kept.findings_["ground roll"].describe()
    assert snr(land.CLEAN, removed.fit_transform(land.NOISY, offsets=land.OFFSETS)) > 10
    assert not removed.findings_["ground roll"].removed_by


def test_what_lasts_is_noise_only_on_a_fibre():
    common = np.outer(1 + 0.2 * random_array(64), random_array(400, 1))
    waves = np.stack([random_array(464, 2)[i : i + 400] for i in range(64)])
    noisy = EVENT + 2 * common + 0.5 * waves + 0.3 * band_noise(EVENT.shape)
    kept = auto()
    assert snr(EVENT, kept.fit_transform(noisy)) < 0
    assert kept.findings_["common mode"].removed_by == "das"
    assert snr(EVENT, auto(kind="das").fit_transform(noisy)) > 14


def test_a_coda_that_fills_most_of_a_record_is_not_taken_for_noise():
    source = band_noise((1, 900))[0] * (np.arange(900) > 170)
    coda = np.stack([source[64 - i : 864 - i] for i in range(64)])
    noisy = coda + 0.05 * random_array(coda.shape)
    assert snr(coda, SteadyNoiseFilter().fit_transform(noisy)) > 20


def test_another_denoiser():
    model = auto(denoiser=EigensectionFilter(3))
    assert misfit(model.fit_transform(NOISY), EigensectionFilter(3).fit_transform(NOISY)) < 1e-6


def test_a_blind_search_is_not_misled_by_hum():
    search = GridSearchCV(auto(), {"strength": [0.3, 1, 4]}, cv=NoSplit())
    assert search.fit(add_hum(NOISY, -5, dt=DT, random_state=0)).best_params_ == {"strength": 1}


@pytest.mark.parametrize("is_fitted", [False, True])
def test_a_file_with_hum_in_one_gather(tmp_path, is_fitted):
    shots = np.concatenate([NOISY, NOISY, add_hum(NOISY, -5, dt=DT, random_state=0)])
    io.write(tmp_path / "in.sgy", shots, dt=DT, headers={"fldr": np.repeat([1, 2, 3], 48)})
    model = auto().fit(NOISY) if is_fitted else auto()
    summary = transform_file(model, tmp_path / "in.sgy", tmp_path / "out.sgy", gather_by="fldr")
    assert summary.n_found == {"hum": 1}
    assert ("humfilter" in summary.estimator.pipeline_.named_steps) != is_fitted
    of_file, of_sample = summary.findings, summary.estimator.findings_
    of_rest = [
        found["random noise"].share / (1 - getattr(found.get("hum"), "share", 0))
        for found in (of_file, of_sample)
    ]
    assert of_rest[0] == pytest.approx(of_rest[1], rel=0.01)
    assert of_file["random noise"].detail.endswith("in 3 of 3 gathers")
    assert "in 1 of 3 gathers" in str(summary)
    result = io.read(tmp_path / "out.sgy").data
    assert snr(SHOT, result[96:]) > snr(SHOT, result[:48]) - 1
    np.testing.assert_array_equal(summary.estimator.transform(NOISY), result[:48])


@pytest.mark.parametrize("model", [auto(), make_pipeline(HumFilter(DT), PatchDenoiser())])
def test_random_noise_in_a_file_is_learned_after_the_hum_is_gone(tmp_path, model):
    io.write(tmp_path / "in.sgy", add_hum(NOISY, -10, dt=DT, fraction=1, random_state=0), dt=DT)
    fitted = transform_file(model, tmp_path / "in.sgy", tmp_path / "out.sgy").estimator
    learned = getattr(fitted, "pipeline_", fitted)[-1].noise_.local_std()
    assert np.median(learned) == pytest.approx(np.std(NOISY - SHOT), rel=0.15)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"kind": "fibre"}, "'das'"),
        ({"strength": 0}, "strength"),
        ({"dt": 4}, "in seconds"),
        ({"dt": None, "kind": "land"}, "dt is missing"),
        ({"denoiser": PatchDenoiser}, "an instance"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(ValueError, match=message):
        auto().set_params(**parameters).fit(NOISY)


@pytest.mark.parametrize(
    "name", ["npra_31_81.sgy", "penobscot_xl1155.sgy", "gom_cmp_nmo.su", "f3_crop_23x18x75.sgy"]
)
def test_field_stacks_and_gathers_need_no_coherent_filter(field_data, name):
    assert not Screening(DT, "auto").fit(io.read(field_data / name).data).filters_


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([auto()], expected_failed_checks=lambda _: MIXES_TRACES)
def test_scikit_learn_contract(estimator, check):
    check(estimator)
