"""What the headers suggest, checked against the samples."""

import numpy as np
import pytest
from hypothesis import given
from sklearn.preprocessing import FunctionTransformer

from skseis import io, transform_file
from skseis.datasets import add_noise, make_gather, make_section
from skseis.io._formats.open import open_traces
from skseis.io._survey.cube import line_steps
from skseis.io._survey.guess import guess_of
from skseis.io._survey.parts import Interleaving, find_interleaving
from skseis.io._survey.positions import get_coordinate, put_coordinate
from tests.plane_waves import plane_waves
from tests.support import seeds

LINES, PLACES = np.indices((6, 40)).reshape(2, -1)
SECTIONS = np.array([make_section((40, 256), random_state=seed) for seed in range(6)])


@pytest.fixture
def guessed(tmp_path):
    def guess(clean, **headers):
        noisy = add_noise(clean.reshape(-1, clean.shape[-1]), 5, random_state=0)
        io.write(tmp_path / "in.sgy", noisy, dt=0.004, headers=headers)
        with open_traces(tmp_path / "in.sgy") as source:
            return find_interleaving(source) or ((found := guess_of(source)) and found.how.flags)

    return guess


def test_unrelated_lines_are_no_cube_but_steep_dips_are(guessed):
    assert guessed(SECTIONS, iline=LINES, xline=PLACES) == "--gather-by iline"
    assert guessed(SECTIONS, iline=PLACES, xline=LINES) == "--gather-by xline"
    assert guessed(plane_waves((6, 40, 256), [(7, 0.2)]), iline=LINES, xline=PLACES) == "--cube"


def test_a_stack_is_no_shots_but_split_spreads_are(guessed):
    assert guessed(make_section((240, 256), random_state=0), fldr=1 + LINES, tracf=PLACES) is None
    half = make_gather((20, 256), random_state=0)
    shots = np.tile(np.vstack([half[::-1], half]), (6, 1))
    assert guessed(shots, fldr=1 + LINES, tracf=PLACES) == "--gather-by fldr"


def test_interleaved_sets_are_found_by_their_samples_or_their_headers(guessed):
    components, (cdps, turns) = SECTIONS[:3].swapaxes(0, 1), np.divmod(np.arange(120), 3)
    assert guessed(components) == Interleaving(3)
    assert guessed(components, cdpx=25 * np.arange(120)) is None  # footprint
    angles = SECTIONS[0][:, None] * np.array([[1], [0.7], [0.4]])
    assert guessed(angles, cdp=cdps, offset=10 + 15 * turns) == Interleaving(3, "offset")
    assert guessed(angles, cdp=cdps) == Interleaving(3)


class Sideways(FunctionTransformer):
    inverse_transform = property()  # a filter, not a coder


def test_interleaved_cubes_are_filtered_apart(tmp_path):
    cubes = np.stack([plane_waves((6, 40, 64), [(0.3, 0.2)], seed) for seed in (0, 1)], axis=2)
    inlines, crosslines, angles = np.indices(cubes.shape[:-1]).reshape(3, -1)
    headers = {"iline": inlines, "xline": crosslines, "offset": 30 * angles}
    io.write(tmp_path / "in.sgy", cubes, dt=0.004, headers=headers)
    mirror = Sideways(lambda X: X[::-1, ::-1])
    summary = transform_file(mirror, tmp_path / "in.sgy", tmp_path / "out.npy")
    assert summary.geometry == "--cube"
    result = np.load(tmp_path / "out.npy").reshape(cubes.shape)
    np.testing.assert_allclose(result, cubes[::-1, ::-1], atol=1e-5)


def test_the_footprint_of_a_real_cube_is_no_interleaving(field_data):
    with open_traces(field_data / "f3_crop_23x18x75.sgy") as source:
        assert (find_interleaving(source), guess_of(source).how.flags) == (None, "--cube")


@pytest.mark.parametrize(
    ("numbers", "steps"),
    [
        ([10, 20, 40, 60, 70, 90, 120], [1, 2, 2, 1, 2, 3]),
        ([0, 4, 8, 9, 12, 16, 24], [1, 1, 1, 1, 1, 2]),  # a stray line
        ([0, 12, 25, 37, 62, 75], [1, 1, 1, 2, 1]),  # rounded coordinates
    ],
)
def test_the_step_of_a_grid(numbers, steps):
    assert line_steps(np.array(numbers)).tolist() == steps


@given(seeds)
def test_packed_degrees_are_read_and_written(seed):
    degrees, minutes, hundredths = np.random.default_rng(seed).integers(0, [180, 60, 6000])
    headers = np.zeros((1, 240), np.uint8)
    headers[0, [70, 71, 89]] = 255, 156, 4  # a scalar of -100, and the unit
    seconds = -np.array([3600 * degrees + 60 * minutes + hundredths / 100])
    put_coordinate("sx", headers, "big", seconds)
    assert headers[0, 72:76].view(">i4") == -(10**6 * degrees + 10**4 * minutes + hundredths)
    assert get_coordinate("sx", headers, "big") == pytest.approx(seconds, abs=1e-6)
