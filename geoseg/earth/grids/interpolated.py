"""A projection at every pixel from its values at a few knots, which is ten times as fast and as exact.

The knots lie at fixed places of the plane and each point is worked out on its own, so that two windows of a
raster agree to the last bit on the corners that they share.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from geoseg.earth.grids.curved import norm

Exact = Callable[[NDArray, NDArray], NDArray]
"""Unit vectors (..., 3) for arrays of x and y, and NaN off the globe."""

# In radii of the body, or about a kilometre. A cubic's error goes with its fourth power, far below rounding.
_KNOT_SPACING = 1.6e-4
_LEAST_POINTS_A_KNOT = 3  # a side; with fewer, nothing is saved
_TOLERANCE = 2e-14  # radians, or 0.1 µm: some tens of roundings
_ROWS_AT_ONCE = 16  # so that temporaries stay in the cache


def on_lattice(exact: Exact, x: NDArray, y: NDArray, radius: float) -> NDArray:
    """`exact` for each y by each x, shaped (y, x, 3). `radius` is the body's, in the units of x and y.

    Between knots where cubics do not match it, as at the rim of a map, `exact` itself is asked.
    """
    spacing = 2.0 ** np.round(np.log2(_KNOT_SPACING * radius))
    if any(len(axis) < 2 or _LEAST_POINTS_A_KNOT * abs(axis[1] - axis[0]) > spacing for axis in (x, y)):
        return exact(*np.meshgrid(x, y))
    knots = [
        np.arange(np.floor(axis.min() / spacing) - 1, np.floor(axis.max() / spacing) + 3) for axis in (x, y)
    ]
    known = exact(*np.meshgrid(*(each * spacing for each in knots)))
    middles = [each[1:-2] + 0.5 for each in knots]
    error = norm(_cubic(known, knots, *middles) - exact(*np.meshgrid(*(each * spacing for each in middles))))
    points = _cubic(known, knots, x / spacing, y / spacing)
    if not (is_smooth := error < _TOLERANCE).all():
        across, down = (
            np.floor(axis / spacing - own[1]).astype(int) for axis, own in zip((x, y), knots, strict=True)
        )
        rows, columns = np.nonzero(~is_smooth[down[:, None], across])
        points[rows, columns] = exact(x[columns], y[rows])
    return points


def _cubic(known: NDArray, knots: list[NDArray], x: NDArray, y: NDArray) -> NDArray:
    along_rows = np.ascontiguousarray(_along(known.swapaxes(0, 1), knots[0], x).swapaxes(0, 1))
    return _along(along_rows, knots[1], y)


def _along(known: NDArray, knots: NDArray, places: NDArray) -> NDArray:
    """Newton's form of the cubic through the two knots on each side, along the first axis."""
    cells = np.floor(places)
    share, index = (places - cells)[:, None, None], (cells - knots[0]).astype(int)
    first, second, third = (np.diff(known, order, axis=0) for order in (1, 2, 3))
    found = np.empty((len(places), *known.shape[1:]))
    for start in range(0, len(places), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        at, t = index[part], share[part]
        bend = second[at - 1] + (t + 1) / 3 * third[at - 1]
        found[part] = known[at] + t * (first[at] + (t - 1) / 2 * bend)
    return found
