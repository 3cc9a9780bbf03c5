import numpy as np
import pytest

from skseis import io
from skseis._cli.qc import plot
from tests.support import random_array

TRACES = random_array((48, 100), dtype=np.float32)
CUBE = {"iline": np.repeat([10, 20, 30, 40, 50, 60], 8), "xline": np.tile(range(71, 79), 6)}
SHOTS = {"fldr": np.repeat([7, 8, 9], 16), "tracf": np.tile(range(1, 17), 3)}


@pytest.fixture
def draw(skseis, monkeypatch):
    figures = []
    monkeypatch.setattr(plot, "save_picture", lambda figure, _: figures.append(figure))

    def run(flags, headers):
        io.write("in.sgy", TRACES, dt=0.004, headers=headers)
        skseis(f"plot in.sgy out.png --gain none {flags}")
        return [(axes.get_title("left"), axes.images[0]) for axes in figures.pop().axes[:-2]]

    return run


def test_chosen_gathers_and_times_are_drawn(draw):
    ((title, image),) = draw("--gathers 2-2 --times 0.1,0.2", SHOTS)
    assert title == "Shot 8"
    np.testing.assert_array_equal(image.get_array().T, TRACES[16:32, 25:51])
    assert image.get_extent()[2:] == pytest.approx([0.202, 0.098])


def test_a_long_line_is_thinned(draw, monkeypatch):
    monkeypatch.setattr(plot, "_MOST_TRACES", 16)
    ((_, image),) = draw("--line", {})
    np.testing.assert_array_equal(image.get_array().T, TRACES[::3])
    assert image.axes.xaxis.get_major_formatter()(5) == "16"


def test_a_cube_is_cut_where_asked(draw):
    titles, images = zip(*draw("--cube --at 20,76,0.3", CUBE), strict=True)
    assert titles == ("Inline 20", "Crossline 76", "Slice at 0.3 s")
    cube = TRACES.reshape(6, 8, -1)
    for image, expected in zip(images, [cube[1], cube[:, 5], cube[..., 75]], strict=True):
        np.testing.assert_array_equal(image.get_array().T, expected)


@pytest.mark.parametrize("shape", [(100,), (48, 100), (6, 8, 100), (2, 3, 8, 100), (1, 48, 100)])
def test_an_array_of_any_shape_is_drawn(skseis, tmp_path, shape):
    np.save("in.npy", TRACES.ravel()[: np.prod(shape)].reshape(shape))
    skseis("plot in.npy out.png --style wiggle")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "headers", "words"),
    [
        ("--cube --at 25", CUBE, "inline 25, which the cube lacks"),
        ("--at 1", SHOTS, "not taken as one"),
        ("--gathers 4-5", SHOTS, "has 3"),
        ("--gathers 1", {}, "not taken as gathers"),
        ("--times 1,2", {}, "outside the record"),
    ],
)
def test_mistakes_are_named(skseis, tmp_path, flags, headers, words):
    io.write("in.sgy", TRACES, dt=0.004, headers=headers)
    assert words in skseis(f"plot in.sgy out.png {flags}", status=1).err
    assert not (tmp_path / "out.png").exists()
