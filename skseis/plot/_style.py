"""The look that all pictures share. It is set on each figure, never in ``rcParams``."""

from io import BytesIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure, SubFigure
from matplotlib.layout_engine import ConstrainedLayoutEngine

INK = "#22272e"
GREY = "#6b7480"
FAINT = "#d9dde3"
BLUE = "#1d5c9b"
RED = "#c2452d"

AMPLITUDE_COLOURS = LinearSegmentedColormap.from_list(
    "amplitude", ["#0b2545", "#2f6ea5", "#a3c3dc", "#fbfaf7", "#efb999", "#c2452d", "#5c0f14"], 255
)
POWER_COLOURS = LinearSegmentedColormap.from_list(
    "power", ["#fbfaf7", "#dbe7ef", "#a3c3dc", "#2f6ea5", "#0b2545"]
)


class _NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        buffer = BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def prepare_figure(figure: Figure | None, size: tuple[float, float], title: str | None) -> Figure:
    """Put `title` on the caller's figure, or on a new one of `size` inches, unknown to pyplot."""
    if figure is None:
        layout = ConstrainedLayoutEngine(w_pad=0.07, h_pad=0.08, wspace=0, hspace=0)
        figure = _NotebookFigure(size, dpi=110, facecolor="white", layout=layout)
    elif not isinstance(figure, Figure | SubFigure):
        raise ValueError(f"figure={figure!r} is not valid: pass a matplotlib Figure, or None.")
    if title:
        # The bytes of a file name that are not UTF-8 arrive as surrogates, which cannot be drawn.
        text = str(title).encode(errors="replace").decode()
        figure.suptitle(
            text, x=0.005, ha="left", color=INK, size=14, weight="bold", parse_math=False
        )
    return figure


def style_axes(axes: Axes, heading: str = "", note: str = "", *, frame: bool = True) -> None:
    """Quieten the frame and ticks, and write `heading` above on the left, `note` on the right."""
    axes.set_title(heading, loc="left", color=INK, size=11, weight="bold", parse_math=False)
    axes.set_title(note, loc="right", color=GREY, size=9, parse_math=False)
    axes.tick_params(color=FAINT, labelcolor=GREY, labelsize=9, length=3)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(color=GREY, size=9.5)
        axis.get_offset_text().set(color=GREY, size=9)
    axes.spines[:].set_color(FAINT)
    axes.spines[["top", "right"]].set_visible(frame)


def add_colour_bar(
    axes: Axes,
    image: ScalarMappable,
    label: str,
    span: tuple[float, float] = (0, 1),
    width: float = 0.035,
) -> None:
    """Draw a slim key to `image` on the right of `axes`, along a `span` of its height."""
    strip = axes.inset_axes((1.005 + width, span[0], width, span[1] - span[0]))
    ticks = np.linspace(*image.get_clim(), 3).tolist()
    bar = Colorbar(strip, image, ticks=ticks, label=label)
    bar.set_ticklabels([_three_digits(tick) for tick in ticks])
    style_axes(strip)


def _three_digits(value: float) -> str:
    """Round `value`, and write thousands without an exponent."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:g}".replace("-", "\N{MINUS SIGN}")
