"""Wherever an array is taken, its named axes and its times are heeded."""

import dascore
import numpy as np
import pytest
import xarray as xr

import skseis
from skseis import datasets, io, metrics, plot
from skseis._checks.axes import sample_interval
from skseis.exceptions import MismatchWarning
from skseis.noise import estimate_noise

CLEAN = datasets.make_section((32, 120), random_state=0)
NOISY = datasets.add_noise(CLEAN, 3, band=(8, 50), dt=0.004, random_state=0)


def array_of(X):
    return xr.DataArray(X.T, {"time": 0.004 * np.arange(X.shape[1])}, ("time", "distance"))


def patch_of(X):
    coords = {"time": 0.004 * np.arange(X.shape[1]), "distance": np.arange(len(X))}
    return dascore.Patch(X.T, coords, ("time", "distance"))


time_first = pytest.mark.parametrize("named", [array_of, patch_of])


@time_first
def test_estimators_and_noise_windows(named):
    result = skseis.FXDeconvolution().fit_transform(named(NOISY))
    assert result.dims == ("time", "distance")
    np.testing.assert_array_equal(result.data.T, skseis.FXDeconvolution().fit_transform(NOISY))
    np.testing.assert_array_equal(
        estimate_noise(named(NOISY)).spectrum, estimate_noise(NOISY).spectrum
    )
    window = NOISY - CLEAN
    first, second = (skseis.SeisletFilter(noise=w).fit(NOISY) for w in (window, array_of(window)))
    np.testing.assert_array_equal(first.noise_.spectrum, second.noise_.spectrum)


@time_first
def test_files_blocks_and_pictures(named, tmp_path):
    io.write(tmp_path / "a.sgy", named(NOISY))
    written = io.read(tmp_path / "a.sgy")
    assert written.dt == 0.004
    np.testing.assert_array_equal(written.data, NOISY)

    high_pass, out = skseis.HighPassFilter(0.004).fit(NOISY), np.empty_like(NOISY.T)
    result = skseis.transform_blocks(high_pass, named(NOISY), block_shape=16)
    skseis.transform_blocks(high_pass, named(NOISY), out=out)
    for values in result.data, out:
        np.testing.assert_allclose(values.T, high_pass.transform(NOISY), atol=1e-6)

    drawn, plain = plot.compare(named(NOISY), CLEAN.T), plot.compare(NOISY, CLEAN, dt=0.004)
    for ours, theirs in zip(drawn.axes[:3], plain.axes, strict=False):
        np.testing.assert_array_equal(ours.images[0].get_array(), theirs.images[0].get_array())
        assert ours.images[0].get_extent() == theirs.images[0].get_extent()


@time_first
def test_functions_that_return_plain_arrays_keep_the_order_of_the_axes(named):
    hum = datasets.add_hum(named(CLEAN), dt=0.004, random_state=0)
    np.testing.assert_array_equal(hum.T, datasets.add_hum(CLEAN, dt=0.004, random_state=0))
    similarity = metrics.local_similarity(named(NOISY), CLEAN.T, radius=(7, 3))
    assert type(hum) is type(similarity) is np.ndarray
    right = metrics.local_similarity(NOISY, CLEAN, radius=(3, 7))
    np.testing.assert_array_equal(similarity.T, right)
    for clean in CLEAN, CLEAN.T, array_of(CLEAN).T:
        assert metrics.snr(clean, named(NOISY)) == pytest.approx(3, abs=1e-3)


@time_first
def test_a_contradicted_interval_is_warned_of(named, tmp_path):
    high_pass, X = skseis.HighPassFilter(0.002).fit(NOISY), named(NOISY)
    for call in (
        lambda: high_pass.transform(X),
        lambda: skseis.reconstruct(high_pass, X),
        lambda: skseis.PerGather(high_pass).fit([X]),
        lambda: io.write(tmp_path / "a.sgy", X, dt=0.002),
        lambda: plot.compare(X, X, dt=0.002),
    ):
        with pytest.warns(MismatchWarning, match=r"dt=0\.002 contradicts .* 0\.004 s apart"):
            call()


@pytest.mark.parametrize("times", [np.arange(5), 4.0 * np.arange(5), list("abcde"), np.zeros(5)])
def test_counts_and_steps_of_unknown_unit_tell_no_interval(times):
    assert sample_interval(xr.DataArray(np.ones((2, 5)), {"time": times}, ("x", "time"))) is None
