import io

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from skseis import plot
from tests.support import random_array

NOISY, CLEAN = random_array((2, 12, 50))


def images(figure):
    return [image for axes in figure.axes for image in axes.images]


def test_panels_share_one_scale_with_time_running_down():
    muted = np.triu(CLEAN, 20)
    figure = plot.compare(NOISY, muted, dt=0.004, start_time=1.0, clip=90, similarity=-CLEAN)
    *amplitudes, similarity = images(figure)
    limit = np.percentile(np.abs(muted[muted != 0]), 90)
    for image, expected in zip(amplitudes, [NOISY, muted, NOISY - muted], strict=True):
        np.testing.assert_array_equal(image.get_array(), expected.T)
        assert image.get_clim() == pytest.approx((-limit, limit))
        assert image.axes.get_ylim() == pytest.approx((1.198, 0.998))
    np.testing.assert_array_equal(similarity.get_array(), np.abs(CLEAN.T))
    assert similarity.get_clim() == (0, 1)


@pytest.mark.parametrize(("kept", "label"), [(0.1, "2350"), (1e-9, "1170"), (0, "1170")])
def test_colours_suit_the_output_unless_it_is_nearly_empty(kept, label):
    X = np.full((3, 5), 23456.0)
    (strip,) = plot.compare(X, kept * X).axes[2].child_axes
    assert strip.get_yticklabels()[-1].get_text() == label


def test_spectra_are_in_hertz_and_decibels():
    tone = np.sin(2 * np.pi * 30 * 0.004 * np.arange(250))[None]
    figure = plot.compare(tone, 0.9 * tone, dt=0.004)
    peaks = [max(line.get_xydata(), key=lambda point: point[1]) for line in figure.axes[3].lines]
    np.testing.assert_allclose(peaks, [(30, 0), (30, -0.915), (30, -20)], atol=1e-3)
    assert figure.axes[2].get_title("right") == "1.00% of the energy"


def test_a_cube_is_cut_through_live_traces_and_its_strongest_event():
    cube = random_array((5, 7, 20))
    cube[..., 13] = 9
    cube[1:] = 0
    inputs = images(plot.compare(cube, cube))[::3]
    for image, expected in zip(inputs, [cube[0], cube[:, 3], cube[..., 13]], strict=True):
        np.testing.assert_array_equal(image.get_array(), expected.T)


@pytest.mark.parametrize("shape", [(12, 600), (5, 12, 600)])
def test_an_ungained_record_gets_one_gain_for_all_panels(shape):
    X = random_array(shape) * np.geomspace(1, 1e-4, 600)
    X[..., 500:] = 0
    drawn = [image.get_array() for image in images(plot.compare(X, 0.8 * X))]
    for part in (drawn[1][:100], drawn[1][400:500]):
        assert part.std() == pytest.approx(1, rel=0.1)
    assert 0.7 < drawn[-2].std() < 2.5  # of a cube, the time slice
    assert not drawn[1][500:].any()
    np.testing.assert_allclose(drawn[2], drawn[1] / 4)
    plain = images(plot.compare(X, X, gain="none"))[0].get_array()
    np.testing.assert_array_equal(plain, X.reshape(-1, 12, 600)[len(shape) // 3 * 2].T)


def test_a_plane_wave_lies_at_its_frequency_and_wavenumber():
    wave = np.cos(2 * np.pi * (30 * 0.004 * np.arange(250) - 0.2 * np.arange(40)[:, None]))
    first, _, removed = images(plot.compare(wave, 0.9 * wave, dt=0.004, fk=True))[3:]
    left, right, bottom, top = first.get_extent()
    levels = first.get_array()
    row, column = np.unravel_index(levels.argmax(), levels.shape)
    assert bottom + (row + 0.5) / levels.shape[0] * (top - bottom) == pytest.approx(30)
    assert left + (column + 0.5) / levels.shape[1] * (right - left) == pytest.approx(0.2)
    assert removed.get_array().max() == pytest.approx(levels.max() - 20)


def test_numbers_go_on_the_axis_along_which_they_change():
    cube = random_array((3, 4, 20))
    lines, points = np.meshgrid([10.0, 20, 30], [5.0, 6, 7, 8], indexing="ij")
    lines[0, 0] = points[0, 0] = np.nan
    axes = plot.compare(cube, cube, numbers={"Line": lines, "Point": points}).axes[-2]
    assert [axes.xaxis.get_major_formatter()(i) for i in (-1, 0, 2)] == ["", "10", "30"]
    assert axes.yaxis.get_major_formatter()(3) == "8"


def test_a_long_line_is_thinned_but_keeps_its_numbering():
    line = random_array((9000, 4))
    image = images(plot.compare(line, line))[0]
    assert image.get_array().shape == (4, 1800)
    assert image.axes.get_xlim() == (-0.5, 8999.5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "X",
    [
        np.zeros((1, 1), int),
        (1e-20 * NOISY).astype(np.float32),
        np.full((1, 1, 2, 3), 3e38, np.float32),
    ],
    ids=["one zero", "faint", "loud"],
)
def test_awkward_data_and_titles_are_drawn(X):
    figure = plot.compare(X, -X, fk=True, title="$\\line_$ \udcff.sgy")
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert images(figure)[0].get_clim()[1] == pytest.approx(np.abs(X).max() or 1, rel=0.5, abs=0)


def test_pictures_go_on_a_given_figure():
    figure = Figure(layout="constrained")
    left, right = figure.subfigures(1, 2)
    assert plot.compare(NOISY, CLEAN, title="Left", cmap="gray", figure=left) is left
    assert plot.atoms(NOISY, (5, 10), figure=right) is right
    assert [image.get_cmap().name for image in images(left)] == ["gray"] * 3
    figure.set_size_inches(20, 8)
    figure.savefig(io.BytesIO(), dpi=20)


def test_no_global_state_is_left():
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        before = matplotlib.rcParams.copy()
        figures = plot.compare(NOISY, CLEAN), plot.atoms(NOISY, (5, 10))
        assert all(matplotlib.rcParams[key] == before[key] for key in before if key != "backend")
    assert all(figure.canvas.manager is None for figure in figures)  # pyplot does not hold them


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"after": CLEAN[1:]}, "same shape"),
        ({"similarity": CLEAN[1:]}, "similarity has"),
        ({"dt": 0}, "dt=0"),
        ({"clip": 101}, "clip=101"),
        ({"gain": True}, "'auto', 'agc', 'none'"),
        ({"numbers": {"Shot": [1, 2]}}, "one number for each trace"),
        ({"figure": "qc.png"}, "pass a matplotlib Figure"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        plot.compare(**{"before": NOISY, "after": CLEAN, **arguments})


@pytest.mark.parametrize("loudness", [30, 3000])
def test_no_hole_is_drawn_where_strong_noise_was_removed(loudness):
    signal, noise = random_array((2, 40, 600))
    noise[:, :200] = noise[:, 400:] = noise[:8] = 0
    output = images(plot.compare(signal + loudness * noise, signal, gain="agc"))[1]
    assert output.get_array()[250:350, 8:].std() == pytest.approx(1, rel=0.1)
    assert output.get_clim()[1] <= 3


def test_wiggles_follow_the_traces_and_the_removed_part_is_scaled_up():
    X = random_array((6, 50)).clip(-1, 1)
    figure = plot.compare(X, 0.9 * X, style="wiggle", gain="none", clip=100, removed_gain=4.5)
    output, removed = (np.array(axes.collections[1].get_segments()) for axes in figure.axes[1:3])
    swings = output[..., 0] - np.arange(6)[:, None]
    np.testing.assert_allclose(swings[:, ::40], 1.3 * X, atol=1e-9)
    np.testing.assert_allclose(output[0, ::40, 1], np.arange(50))
    np.testing.assert_allclose(removed[..., 0] - np.arange(6)[:, None], swings / 2, atol=1e-9)
    assert figure.axes[2].get_title("left") == "Removed \N{MULTIPLICATION SIGN}4.5"


@pytest.mark.parametrize("style", ["image", "wiggle"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (300, 40), (4, 5, 40)])
def test_any_record_is_drawn(shape, style):
    for X in random_array(shape), np.zeros(shape):
        assert len(plot.record(X, style=style).axes) == (5 if len(shape) > 2 else 3)
    plot.compare(X, X, style=style, leakage=X).draw_without_rendering()
