"""The noise model along a record."""

import numpy as np
import pytest

from skseis import PatchDenoiser, transform_file
from skseis._run.continuous import windows
from skseis.metrics import snr
from skseis.noise._ambient.model import QuietTimes
from tests.run.continuous.recording import cut, earthquake
from tests.support import random_array

SHAPE = (16, 12_000)
# A common mode, which nothing but a quiet time can tell from signal.
NOISE = (0.5 * random_array(SHAPE, 1) + random_array((1, SHAPE[1]), 2)).astype(np.float32)


@pytest.fixture
def denoise(tmp_path, monkeypatch):
    monkeypatch.setattr(windows, "_WINDOW", 3000)

    def run(noisy, suffix=".sgy"):
        paths = cut(tmp_path, noisy, 2000, suffix)
        targets = [path.with_suffix(".npy") for path in paths]
        summaries = transform_file(PatchDenoiser(random_state=0), paths, targets)
        details = [summary.findings["random noise"].detail for summary in summaries]
        return np.hstack([np.load(target) for target in targets]), details

    return run


@pytest.mark.filterwarnings("ignore:What PatchDenoiser removed")
@pytest.mark.parametrize(("onset", "decay"), [(1000, 4000), (-1, 1500)], ids=["before", "after"])
def test_files_inside_a_coda_get_the_noise_of_the_quiet(denoise, onset, decay):
    clean = earthquake(SHAPE, onset, decay)
    result, details = denoise(clean + NOISE)
    assert all("between events" in detail for detail in details)
    for coda in slice(2000, 4000), slice(4000, 6000):
        errors = (result - clean)[:, coda]
        assert errors.std() < 0.8 * NOISE.std()  # the common mode alone is 0.89 of it


@pytest.mark.filterwarnings("ignore:What PatchDenoiser removed")
def test_a_lasting_change_of_the_noise_is_followed(denoise):
    noise = NOISE * np.where(np.arange(SHAPE[1]) < 5000, 1, 4).astype(np.float32)
    result, _ = denoise(earthquake(SHAPE, 1000, 200) + noise)
    assert result[:, 5500:].std() < 0.2 * noise[:, 5500:].std()


def test_a_rise_of_the_noise_is_no_arrival_in_a_record_without_events(denoise):
    noise = random_array((16, 6000), 1, np.float32) * np.where(np.arange(6000) < 3500, 1, 3)
    assert denoise(noise.astype(np.float32))[0][:, 3700:].std() < 0.6


@pytest.mark.filterwarnings("ignore:Neighbouring traces have nothing in common")
def test_unrelated_stations_keep_their_codas_whatever_their_gains(denoise):
    gains = np.array([[1], [1000], [0.01]], np.float32)
    clean = np.vstack([earthquake((1, SHAPE[1]), 1500, 5000, seed) for seed in range(3)])
    noisy = clean + random_array(clean.shape, 5, np.float32)
    result = denoise(gains * noisy, ".mseed")[0] / gains
    for row in range(3):
        assert snr(clean[row], result[row]) > snr(clean[row], noisy[row]) + 3


def test_a_louder_quiet_takes_no_signal_from_a_coda_whose_empty_bands_show_less_noise():
    clean = np.pad(earthquake((1, 3000), -1, np.inf) / 4, [(0, 0), (1000, 0)])
    is_quiet = np.arange(4000)[None] < 1000
    noisy = clean + random_array(clean.shape, 4) * np.where(is_quiet, 8, 1)
    result = PatchDenoiser(noise=QuietTimes(is_quiet, True)).fit_transform(noisy)
    assert np.std((result - clean)[:, 1500:]) < 1


def test_a_microseism_is_kept_and_buries_no_arrival(denoise):
    since = np.arange(SHAPE[1]) - 5000
    arrival = 10 * (since > 0) * np.exp(-since.clip(0) / 4000) * np.sin(since / 9)
    clean = (arrival + 100 * np.sin(since / 110) * (1 + 0.3 * np.sin(since / 700)))[None]
    result = denoise((clean + random_array(clean.shape, 3)).astype(np.float32), ".sac")[0]
    assert np.std(result - clean) < 0.7


def test_signal_that_never_stops_is_not_taken_for_noise(denoise):
    clean = earthquake((16, 6000), -1, np.inf) / 10
    noisy = clean + random_array(clean.shape, 1, np.float32)
    result, details = denoise(noisy)
    assert not any("between events" in detail for detail in details)
    assert snr(clean, result) > snr(clean, PatchDenoiser(random_state=0).fit_transform(noisy)) - 0.5


@pytest.mark.filterwarnings("ignore:Neighbouring traces")
@pytest.mark.parametrize(
    ("suffix", "shape", "gain"),
    [(".mseed", (3, 3000), 1), (".mseed", (3, 3000), 0), (".h5", (16, 6000), 1)],
    ids=["stations", "no event", "fibre"],
)
def test_a_single_file_is_not_spoiled_by_its_long_periods(tmp_path, suffix, shape, gain):
    clean, noise = gain * earthquake(shape, 1200, 500), random_array(shape)
    phases = np.arange(shape[1]) / 100 + np.arange(shape[0])[:, None]
    slow = 300 * np.sin(phases) * np.sin(phases / 7.3)
    (path,) = cut(tmp_path, (clean + noise + slow).astype(np.float32), shape[1], suffix)
    transform_file(PatchDenoiser(random_state=0), path, tmp_path / "out.npy")
    errors = np.load(tmp_path / "out.npy") - clean - slow
    assert np.diff(errors)[:, 200:-200].std() < 0.6 * np.diff(noise).std()


@pytest.mark.filterwarnings("ignore:Neighbouring traces", "ignore:What PatchDenoiser removed")
@pytest.mark.parametrize("n_stations", [1, 8])
def test_stations_that_record_only_a_coda_keep_it(tmp_path, n_stations):
    clean = np.vstack([earthquake((1, 6000), -1, 4000, seed) for seed in range(n_stations)])
    noisy = (clean + random_array(clean.shape, 99)).astype(np.float32)
    (path,) = cut(tmp_path, noisy, 6000, ".mseed")
    transform_file(PatchDenoiser(random_state=0), path, tmp_path / "out.npy")
    assert snr(clean, np.load(tmp_path / "out.npy")) > snr(clean, noisy) + 2
