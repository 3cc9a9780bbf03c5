"""A dictionary's atoms, as a mosaic."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from skseis._checks.parameters import check_int, check_per_axis
from skseis._checks.validation import MAX_AXES, check_data
from skseis._typing import Array, PerAxis, Shape
from skseis.plot._style import AMPLITUDE_COLOURS, prepare_figure, style_axes

_SIDE = 7.5  # inches
_TILE_PIXELS = 24  # the least along a tile's longer side, so that a gap of two is slim


def atoms(
    components: ArrayLike,
    patch_shape: PerAxis | None = None,
    *,
    max_atoms: int = 256,
    title: str | None = None,
    cmap: str | Colormap | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Show a dictionary's atoms in reading order, each scaled to its peak, with time running down.

    An atom of more than two axes is shown by its strongest section.

    Parameters
    ----------
    components : array-like of shape (n_atoms, patch_size) or (n_atoms, ...)
        The atoms, such as a fitted coder's ``components_``.
    patch_shape : int or sequence of int, optional
        The shape that each atom was flattened from; needed if they are flat.
    max_atoms : int, default=256
        The most atoms to draw, counted from the first.
    title : str, optional
        A heading, drawn as plain text.
    cmap : str or Colormap, optional
        The colours of amplitude, such as "gray"; blue through white to red by default.
    figure : matplotlib.figure.Figure or SubFigure, optional
        An empty figure to draw on.

    Returns
    -------
    matplotlib.figure.Figure
        The picture.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import plot
    >>> components = np.random.default_rng(0).standard_normal((12, 48))
    >>> plot.atoms(components, (6, 8)).axes[0].get_title("left")
    '12 atoms'
    """
    array = check_data(components, "components", max_axes=MAX_AXES + 1)
    shape = _atom_shape(array.shape[1:], patch_shape)
    shown = array[: check_int(max_atoms, "max_atoms")].astype(float)
    mosaic = _mosaic([_tile(atom.reshape(shape)) for atom in shown])

    width, height = (max(3.0, _SIDE * n / max(mosaic.shape)) for n in mosaic.shape[::-1])
    figure = prepare_figure(figure, (width, height + (0.6 if title else 0.3)), title)
    axes = figure.add_subplot()
    axes.imshow(mosaic, cmap=cmap or AMPLITUDE_COLOURS, vmin=-1, vmax=1, interpolation="nearest")
    axes.set_axis_off()
    count = f"{len(array):,} atom{'s' if len(array) > 1 else ''}"
    heading = count if len(shown) == len(array) else f"{len(shown):,} of {count}"
    style_axes(axes, heading, " \N{MULTIPLICATION SIGN} ".join(map(str, shape)))
    return figure


def _atom_shape(given: Shape, patch_shape: Any) -> Shape:
    size = math.prod(given)
    if patch_shape is None:
        candidates = [given] if len(given) > 1 else []
    else:
        counts = [len(patch_shape)] if np.ndim(patch_shape) else [*range(2, MAX_AXES + 1), 1]
        candidates = [check_per_axis(patch_shape, "patch_shape", ndim) for ndim in counts]
    for shape in candidates:
        if math.prod(shape) == size:
            return shape if len(shape) > 1 else (1, *shape)
    raise ValueError(
        f"patch_shape={patch_shape!r} does not give the {size} values of an atom: "
        "pass the length of a patch along each of its axes, such as (8, 8)."
    )


def _tile(atom: Array) -> Array:
    """Return the strongest section of `atom` as an enlarged image with a peak of 1."""
    sections = atom.reshape(-1, *atom.shape[-2:]) / (np.abs(atom).max() or 1)
    image = sections[np.square(sections).sum(axis=(1, 2)).argmax()].T
    zoom = math.ceil(_TILE_PIXELS / max(image.shape))
    return image.repeat(zoom, axis=0).repeat(zoom, axis=1)


def _mosaic(tiles: list[Array]) -> Array:
    """Lay the tiles out near a square, with NaN, which is drawn clear, between them."""
    gap = 2
    height, width = (n + gap for n in tiles[0].shape)
    n_columns = min(len(tiles), math.ceil(math.sqrt(len(tiles) * height / width)))
    mosaic = np.full((math.ceil(len(tiles) / n_columns), height, n_columns, width), np.nan)
    for number, tile in enumerate(tiles):
        row, column = divmod(number, n_columns)
        mosaic[row, :-gap, column, :-gap] = tile
    return mosaic.reshape(-1, n_columns * width)[:-gap, :-gap]
