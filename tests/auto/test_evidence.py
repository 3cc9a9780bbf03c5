"""A stage is skipped if what it removed is not the noise that it was chosen for."""

import numpy as np
import pytest

from benchmarks.drawn import draw
from skseis import (
    AutoDenoiser,
    GroundRollFilter,
    HumFilter,
    TimeFrequencyMedianFilter,
    io,
    transform_file,
)
from skseis._auto.screening import Screening
from skseis._auto.stationary import SteadyNoiseFilter
from skseis.datasets import add_air_blast, add_footprint, add_hum, add_noise, make_marine_shot
from skseis.metrics import snr
from tests.auto.test_auto import DT, NOISY
from tests.coherent.ground_roll import test_ground_roll as land


@pytest.mark.parametrize(
    ("name", "noise", "seed", "why"),
    [
        ("slow waves", None, 28, "comes with the first arrival"),
        ("network", None, 49, "comes with the first arrival"),
        ("slow waves", None, 125, "crosses the traces"),
        ("slow waves", None, 23, "dies away"),
        ("slow waves", "common mode", 14, "crosses the traces"),
    ],
)
def test_an_earthquake_is_no_swell(name, noise, seed, why):
    record = draw(name, noise, seed)
    with pytest.warns(UserWarning, match=f"like swell was kept, since it {why}"):
        result = Screening(record.dt, "auto").fit_transform(record.noisy)
    np.testing.assert_array_equal(result, record.noisy)


def test_swell_is_removed_after_a_gain():
    record = draw("marine shot", "swell", 0)
    gain = (0.1 + DT * np.arange(record.noisy.shape[1])) ** 2
    assert "swell" in Screening(DT, "auto").fit(record.noisy * gain).findings_


def test_ground_roll_is_no_swell_and_needs_no_warning(recwarn):
    record = draw("shot", "ground roll", 17)
    screening = Screening(DT, "auto").fit(record.noisy, offsets=record.offsets)
    assert list(screening.findings_) == ["ground roll"]
    assert not recwarn


def test_flat_reflections_are_no_common_mode():
    stack = add_noise(np.tile(land.CLEAN[40], (100, 1)), 10, random_state=0)
    assert not Screening(DT, "auto").fit(stack).findings_
    with pytest.warns(UserWarning, match="headers say that this is a stack"):
        assert not Screening(DT, "das", is_stack=True).fit(stack).filters_


def test_shots_side_by_side_are_no_cube():
    shots = np.stack([make_marine_shot((32, 96), random_state=seed) for seed in range(24)])
    striped = add_footprint(shots, 5, period=4, azimuth=90, random_state=0)
    offsets = 150 + 12.5 * np.arange(32)
    assert "footprint" not in Screening(DT, "auto").fit(striped, offsets=offsets).findings_
    with pytest.warns(UserWarning, match="no stacked cube"):
        assert not Screening(DT, "stack").fit(striped, offsets=offsets).filters_


def test_a_head_wave_is_no_interference():
    record = draw("shot", None, 137)
    with pytest.warns(UserWarning, match="fades away from the source"):
        assert not Screening(DT, "marine").fit(record.noisy, offsets=record.offsets).filters_


def test_a_fibre_record_that_starts_in_a_coda_keeps_it():
    record = draw("earthquake", None, 6)
    with pytest.warns(UserWarning, match="starts louder than it goes on"):
        result = SteadyNoiseFilter().fit_transform(record.noisy)
    np.testing.assert_array_equal(result, record.noisy)


def test_the_last_stage_on_a_fibre_passes_a_dead_gather():
    result = SteadyNoiseFilter().fit_transform(np.stack([0 * NOISY, NOISY]))
    assert not result[0].any()


def test_nothing_ahead_of_an_air_blast_is_changed():
    record = draw("shot", "air blast", 1)
    result = Screening(DT, "land").fit_transform(record.noisy, offsets=record.offsets)
    is_ahead = DT * np.arange(result.shape[1]) < np.abs(record.offsets)[:, None] / 500 - 0.1
    np.testing.assert_array_equal(result[is_ahead], record.noisy[is_ahead])


def test_a_bad_setting_is_refused_though_its_noise_is_absent():
    with pytest.raises(ValueError, match="threshold"):
        AutoDenoiser(DT, swell=TimeFrequencyMedianFilter(DT, threshold=0)).fit(NOISY)


def test_recorded_multiples_are_reported(field_data):
    file = io.read(field_data / "gom_cmp_nmo.su")
    assert list(Screening(DT, "auto").fit(file.data, offsets=file.header("offset")).findings_) == [
        "multiples"
    ]


def test_a_given_range_holds_for_the_air_blast_too():
    noisy = add_air_blast(land.CLEAN, dt=DT, offsets=land.OFFSETS, random_state=0)
    stage = GroundRollFilter(DT, velocities=(700, 1200))
    screening = Screening(DT, "land", ground_roll=stage).fit(noisy, offsets=land.OFFSETS)
    assert not screening.filters_


def test_a_stage_takes_the_settings_of_its_filter():
    other = add_hum(NOISY, 0, dt=DT, frequency=73, random_state=1)
    auto = AutoDenoiser(DT, hum=HumFilter(DT, frequency=50)).fit(
        add_hum(other, 0, dt=DT, random_state=0)
    )
    assert auto.pipeline_[0].frequencies_.round().tolist() == [50]
    with pytest.raises(ValueError, match="an instance of HumFilter"):
        AutoDenoiser(DT, hum=50).fit(NOISY)


def test_the_delay_comes_from_the_headers(tmp_path):
    headers = {"offset": land.OFFSETS.round().astype(int), "delrt": np.full(96, 400)}
    io.write(tmp_path / "in.sgy", land.NOISY[:, 100:], dt=DT, headers=headers)
    transform_file(GroundRollFilter(DT), tmp_path / "in.sgy", tmp_path / "out.sgy")
    assert snr(land.CLEAN[:, 100:], io.read(tmp_path / "out.sgy").data) > 10


def test_a_warning_is_given_once_with_its_places(tmp_path):
    gathers = [land.NOISY, land.NOISY[:5], land.NOISY, land.NOISY[:6]]
    numbers = np.repeat([11, 12, 13, 14], list(map(len, gathers)))
    io.write(tmp_path / "in.sgy", np.concatenate(gathers), dt=DT, headers={"fldr": numbers})
    with pytest.warns(UserWarning, match="needs 12 live traces") as caught:
        transform_file(
            GroundRollFilter(DT), tmp_path / "in.sgy", tmp_path / "out.sgy", gather_by="fldr"
        )
    (warning,) = caught
    assert str(warning.message).endswith("in 2 of 4 gathers or blocks: fldr 12; fldr 14.")


@pytest.mark.parametrize("kind", ["auto", "das"])
def test_the_shares_of_a_summary_add_up(tmp_path, kind):
    record = draw("borehole", "hum", 0)
    io.write(tmp_path / "in.sgy", record.noisy, dt=DT)
    summary = transform_file(AutoDenoiser(DT, kind=kind), tmp_path / "in.sgy", tmp_path / "out.sgy")
    shares = [found.share for name, found in summary.findings.items() if "reversed" not in name]
    assert sum(shares) == pytest.approx(summary.gained_removed_share, abs=0.1)


@pytest.mark.parametrize("seed", [3, 4])
def test_interference_ahead_of_the_sea_floor_is_no_head_wave(seed):
    record = draw("marine shot", "interference", seed)
    result = Screening(DT, "marine").fit_transform(record.noisy, offsets=record.offsets)
    assert snr(record.random, result) > 20


def test_the_kind_that_is_advised_for_ground_roll_removes_it(field_data):
    shot = np.load(field_data / "field" / "land_shot_vibroseis.npy")
    assert Screening(0.001, "land").fit(shot).findings_["ground roll"].share > 0.1


def test_hum_at_another_frequency_than_that_given_is_named():
    noisy = add_hum(NOISY, 0, dt=DT, frequency=60, random_state=0)
    with pytest.warns(UserWarning, match="no hum at frequency=50. There is some at 60 Hz"):
        assert not Screening(DT, "auto", hum=HumFilter(DT, frequency=50)).fit(noisy).filters_


def test_ground_roll_outside_the_range_given_is_named():
    stage = GroundRollFilter(DT, velocities=(1500, 1800))
    with pytest.warns(UserWarning, match=r"One of \d{3} m/s lies outside"):
        screening = Screening(DT, "land", ground_roll=stage).fit(land.NOISY, offsets=land.OFFSETS)
    assert not screening.filters_
