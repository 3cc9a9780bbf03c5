import numpy as np
import pytest

from skseis import io
from tests.support import random_array


@pytest.fixture
def draw(skseis, monkeypatch):
    """Return the figure that the command draws of some traces with these headers."""
    figures = []
    monkeypatch.setattr(
        "skseis._cli.picture.save_picture", lambda figure, _: figures.append(figure)
    )

    def run(flags, gain=1, **headers):
        io.write("in.sgy", gain * random_array((24, 300)), dt=0.004, headers=headers)
        skseis(f"denoise in.sgy out.sgy --method highpass --qc qc.png {flags}")
        return figures.pop()

    return run


@pytest.mark.parametrize(
    ("flags", "headers", "label", "tick"),
    [
        (
            "--gather-by fldr",
            {"fldr": [7] * 12 + [8] * 12, "tracf": [*range(1, 13)] * 2},
            "Shot / Channel",
            "8\n2",
        ),
        (
            "--gather-by cdp",
            {"cdp": [7] * 12 + [8] * 12, "tracf": [0] * 24},
            "CDP / Trace",
            "8\n14",
        ),
        ("--line", {"cdp": range(500, 548, 2)}, "CDP", "526"),
        ("--line", {"cdp": [0] * 24, "tracf": [0] * 24}, "Trace", "14"),
    ],
)
def test_axes_show_the_numbers_of_the_file(draw, flags, headers, label, tick):
    axis = draw(flags, **{key: np.array(values) for key, values in headers.items()}).axes[2].xaxis
    assert (axis.get_label_text(), axis.get_major_formatter()(13)) == (label, tick)


def test_a_cube_is_cut_at_its_own_lines(draw):
    figure = draw("--cube", iline=np.repeat([10, 20, 30, 40], 6), xline=np.tile(range(71, 77), 4))
    assert [figure.axes[i].get_title("right") for i in (0, 4)] == ["inline 30", "crossline 74"]


@pytest.mark.parametrize(("flags", "has_agc"), [("", True), ("--qc-gain none", False)])
def test_gain_and_clip(draw, flags, has_agc):
    figure = draw(f"--line --qc-clip 80 {flags}", np.geomspace(1, 1e-4, 300))
    assert ("AGC" in figure.axes[3].child_axes[0].get_ylabel()) == has_agc
    (output,) = figure.axes[1].images
    assert output.get_clim()[1] == pytest.approx(np.percentile(abs(output.get_array().data), 80))
