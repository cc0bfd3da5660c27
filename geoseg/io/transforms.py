"""The centres of the pixels of a grid that an affine transform places."""

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

Transform = tuple[float, float, float, float, float, float]
"""x = a·column + b·row + c and y = d·column + e·row + f, counted from the first pixel's outer corner."""


def plane_coordinates(transform: Transform, sizes: Mapping[Hashable, int]) -> dict[Hashable, xr.Variable]:
    """The x and y, given the sizes of the rows' and the columns' dimensions. A turned grid's have both."""
    a, b, c, d, e, f = transform
    (down, rows), (across, columns) = ((dim, np.arange(size) + 0.5) for dim, size in sizes.items())
    x, y = c + a * columns, f + e * rows
    if b == d == 0:
        return {across: xr.Variable(across, x, {"axis": "X"}), down: xr.Variable(down, y, {"axis": "Y"})}
    return {
        "easting": xr.Variable((down, across), x + b * rows[:, None], {"axis": "X"}),
        "northing": xr.Variable((down, across), y[:, None] + d * columns, {"axis": "Y"}),
    }
