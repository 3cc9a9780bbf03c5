from pathlib import Path

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skseis import (
    EigensectionFilter,
    HighPassFilter,
    PatchDenoiser,
    PatchExtractor,
    SGKDictionary,
    io,
    reconstruct,
    transform_file,
)
from skseis._run import plan
from skseis._traits import Traits
from skseis.base import Filter
from skseis.datasets import add_noise, make_section
from skseis.metrics import sure_scorer
from skseis.model_selection import NoSplit
from tests.io.builders import patched, segy_bytes
from tests.support import misfit, random_array

NOISY = add_noise(make_section((60, 100), n_events=8, random_state=0), 3, random_state=0)
SHOTS = np.repeat([7, 8, 9], 20)


@pytest.fixture(autouse=True)
def line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    io.write("in.sgy", NOISY, dt=0.004, headers={"fldr": SHOTS})


def filtered(estimator, **options):
    summary = transform_file(estimator, "in.sgy", "out.sgy", **options)
    return summary, io.read("out.sgy").data


@pytest.mark.parametrize(
    "build",
    [
        lambda: make_pipeline(HighPassFilter(0.004, cutoff=20), PatchDenoiser(random_state=0)),
        lambda: make_pipeline(
            HighPassFilter(0.004),
            PatchExtractor(4),
            SGKDictionary(n_nonzero_coefs=2, random_state=0),
        ),
        lambda: GridSearchCV(
            EigensectionFilter(), {"n_components": [2, 9]}, scoring=sure_scorer, cv=NoSplit()
        ),
    ],
    ids=["filters", "coder", "search"],
)
@pytest.mark.filterwarnings("ignore:.*looks like signal")
def test_a_small_file_gives_what_its_array_does(build):
    estimator = build()
    unfitted = repr(vars(estimator))
    _, result = filtered(estimator)
    assert repr(vars(estimator)) == unfitted
    assert misfit(result, reconstruct(build().fit(NOISY), NOISY)) < 1e-6


@pytest.mark.filterwarnings("ignore:.*looks like signal")
def test_a_fitted_estimator_is_used_as_it_is():
    fitted = EigensectionFilter(3).fit(NOISY[:10])
    np.testing.assert_array_equal(filtered(fitted)[1], fitted.transform(NOISY))


@pytest.mark.filterwarnings("ignore:.*looks like signal")
def test_an_awkward_gather_passes_through_and_is_named():
    io.write("in.sgy", NOISY, dt=0.004, headers={"cdp": np.repeat([1, 2, 3], [29, 2, 29])})
    with pytest.warns(UserWarning, match="did not suit 1 of 3"):
        summary, result = filtered(EigensectionFilter(5), gather_by="cdp")
    np.testing.assert_array_equal(result[29:31], NOISY[29:31])
    np.testing.assert_array_equal(result[:29], EigensectionFilter(5).fit_transform(NOISY[:29]))
    assert (summary.n_passed_through, "cdp 2" in str(summary)) == (1, True)


def test_a_gather_of_fewer_traces_than_a_filter_asks_for_passes_through():
    class Choosy(HighPassFilter):
        def _traits(self):
            return Traits(fewest_traces=3)

    io.write("in.sgy", NOISY, dt=0.004, headers={"cdp": np.repeat([1, 2], [58, 2])})
    with pytest.warns(UserWarning, match="needs 3 live traces"):
        np.testing.assert_array_equal(filtered(Choosy(0.004), gather_by="cdp")[1][58:], NOISY[58:])


def test_a_run_in_which_no_gather_suits_is_refused():
    with pytest.raises(ValueError, match=r"samples|features"):
        filtered(HighPassFilter(0.004).fit(NOISY[:, :50]), gather_by="fldr")
    assert not Path("out.sgy").exists()


def test_the_median_trace_is_not_ruled_by_a_loud_one():
    class Levelling(Filter):
        def _fit(self, X):
            pass

        def _transform(self, X):
            return X * np.where(np.abs(X).max(axis=1, keepdims=True) > 100, 0.01, 0.8)

    io.write("in.sgy", NOISY * np.where(np.arange(60) == 5, 1e5, 1)[:, None], dt=0.004)
    summary, _ = filtered(Levelling())
    assert summary.removed_share == pytest.approx(0.99**2, rel=1e-4)
    assert summary.median_removed_share == pytest.approx(0.2**2, rel=1e-2)


def test_removed_signal_gets_a_warning_and_removed_noise_none(recwarn):
    filtered(PatchDenoiser(random_state=0))
    assert not recwarn
    io.write("in.sgy", make_section((60, 100), n_events=8, random_state=0), dt=0.004)
    with pytest.warns(UserWarning, match="looks like signal"):
        filtered(EigensectionFilter(1))


def test_offsets_reach_a_filter_that_asks_for_them_in_metres():
    seen = []

    class Asking(HighPassFilter):
        def _traits(self):
            return Traits(headers=("offsets",))

        def _fit(self, X, offsets):
            super()._fit(X)

        def _transform(self, X, offsets):
            seen.append(offsets)
            return X

    feet = 100 * np.arange(60)
    for headers in {"offset": feet}, {"fldr": 1, "sx": 500, "gx": 500 + feet}:
        seen.clear()
        io.write("in.sgy", NOISY, dt=0.004, headers=headers)
        Path("in.sgy").write_bytes(patched(Path("in.sgy").read_bytes(), 3255, ">h", 2))  # feet
        filtered(Asking(0.004))
        np.testing.assert_allclose(seen, [0.3048 * feet])


def test_nulls_stay_exact_where_blocks_overlap(monkeypatch):
    monkeypatch.setattr(plan, "_BLOCK_SAMPLES", {1: 10_000})
    data = random_array((300, 100), dtype=np.float32)
    data[:, :10] = -999.25
    io.write("in.sgy", data, dt=0.004)
    assert np.all(filtered(HighPassFilter(0.004))[1][:, :10] == -999.25)


@pytest.mark.parametrize(
    "part", [{"traces": slice(20, 40)}, {"gathers": slice(1, 2), "gather_by": "fldr"}]
)
@pytest.mark.filterwarnings("ignore:.*never changes")
def test_a_trial_writes_its_part_alone(part):
    _, result = filtered(HighPassFilter(0.004), **part)
    np.testing.assert_array_equal(result, HighPassFilter(0.004).fit_transform(NOISY[20:40]))
    assert io.read("out.sgy").header("tracl").tolist() == list(range(21, 41))


@pytest.mark.parametrize("encoding", ["cp037", "ascii"])
def test_history_takes_a_blank_line_and_no_other_byte(encoding):
    Path("in.sgy").write_bytes(segy_bytes(NOISY, encoding=encoding))
    filtered(HighPassFilter(0.004), history=True)
    before, after = io.read("in.sgy"), io.read("out.sgy")
    assert after.text.splitlines()[1].endswith("HighPassFilter(dt=0.004)")
    for untouched in np.s_[:80], np.s_[160:]:
        assert after.file_header[untouched] == before.file_header[untouched]


def test_history_never_writes_over_text():
    Path("in.sgy").write_bytes(b"full " * 640 + segy_bytes(NOISY)[3200:])
    with pytest.warns(UserWarning, match="no blank line"):
        filtered(HighPassFilter(0.004), history=True)
    assert io.read("out.sgy").file_header == io.read("in.sgy").file_header


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": "in.sgy"}, "it is the input"),
        ({"noise": "out.sgy"}, "two outputs"),
        ({"gather_by": "fldr", "cube": True}, "gather_by or cube"),
        ({"gather_by": "fldr", "line": True}, "one of the three"),
        ({"traces": slice(60, 70)}, "has 60 traces"),
        ({"gathers": slice(2)}, "not taken as gathers"),
        ({"tune": {"strength": [1]}}, "lacks"),
        ({"client": 5}, "Dask Client"),
        ({"sample_format": "text"}, "not a sample format"),
    ],
)
def test_bad_arguments_leave_no_file(options, message):
    with pytest.raises(ValueError, match=message):
        filtered(HighPassFilter(0.004), **options)
    assert list(Path().iterdir()) == [Path("in.sgy")]


@pytest.mark.parametrize("n_samples", [300, 800, 1501, 2500])
def test_a_denoiser_learns_from_eight_places_at_least(tmp_path, monkeypatch, n_samples):
    np.save(tmp_path / "in.npy", np.ones((1_200_000 // n_samples, n_samples), np.float32))

    def count_pieces(steps, pieces, *_):
        raise KeyError(len(pieces))

    monkeypatch.setattr("skseis._run.files.learn", count_pieces)
    with pytest.raises(KeyError, match="8"):
        transform_file(PatchDenoiser(), tmp_path / "in.npy", tmp_path / "out.npy")
