"""A mosaic of squares from all over a raster, small enough for memory, on which its model is fitted."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.chunks.frame import Frame
from geoseg.chunks.layers import OVERVIEW_STRIDE, Layers
from geoseg.chunks.plan import FITTED_WHOLE

_SIDE = 128  # of a square: room for the noise's longest correlation
_SQUARES_A_SIDE = 12


class Sample(NamedTuple):
    """Values by band, row and column, and the rows and columns of the file that they pass for."""

    values: NDArray[np.floating]
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]


def sample_of(layers: Layers, extremes: list[tuple[int, int]]) -> Sample:
    """`extremes` are the file's rows and columns of the least and the greatest value."""
    frame = layers.frame
    if np.prod(frame.shape) <= FITTED_WHOLE:
        rows, columns = map(np.arange, frame.places.shape)
        return Sample(layers.original(rows, columns), rows, columns)
    sides = [min(_SIDE, size) // OVERVIEW_STRIDE * OVERVIEW_STRIDE or size for size in frame.shape]
    down, across = (size // side for size, side in zip(frame.shape, sides, strict=True))
    height = min(down, max(_SQUARES_A_SIDE, _SQUARES_A_SIDE**2 // across))
    shape = height, min(across, _SQUARES_A_SIDE**2 // height)
    means = _square_means(layers, sides, down, across)
    areas = frame.row_areas[sides[0] // 2 :: sides[0]][:down].repeat(across)
    corners = np.column_stack(np.divmod(_spread(means, areas, shape[0] * shape[1]), across)) * sides
    if extremes and not np.nanmax(means, initial=-np.inf) > np.nanmin(
        means, initial=np.inf
    ):  # they show nothing
        places = [(frame.row_places[row], frame.column_places[column]) for row, column in extremes]
        corners = np.vstack([np.minimum(places, np.subtract(frame.shape, sides)), corners])

    mosaic = np.full((layers.bands, shape[0] * sides[0], shape[1] * sides[1]), np.nan, layers.dtype)
    for index, (top, left) in enumerate(corners[: shape[0] * shape[1]]):
        # Up and down the columns, so that like squares meet and few false edges arise.
        column, row = divmod(index, shape[0])
        row = shape[0] - 1 - row if column % 2 else row
        square = layers.original(*frame.in_file(range(top, top + sides[0]), range(left, left + sides[1])))
        mosaic[:, row * sides[0] : (row + 1) * sides[0], column * sides[1] : (column + 1) * sides[1]] = square
    return Sample(mosaic, *_home(frame, *mosaic.shape[1:]))


def _square_means(layers: Layers, sides: list[int], down: int, across: int) -> NDArray[np.floating]:
    rows, columns = layers.frame.in_file(range(down * sides[0]), range(across * sides[1]))
    steps = [1 if side % OVERVIEW_STRIDE else OVERVIEW_STRIDE for side in sides]
    sparse = layers.overview(rows[:: steps[0]], columns[:: steps[1]])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmean(sparse.reshape(down, sides[0] // steps[0], across, -1), axis=(1, 3)).ravel()


def _spread(means: NDArray, areas: NDArray, count: int) -> NDArray[np.intp]:
    """Squares from low to high at equal steps of area. One that stands far apart is taken too."""
    order = np.argsort(means)[: np.count_nonzero(~np.isnan(means))]
    if len(order) <= count:
        return order
    totals = np.cumsum(areas[order])
    chosen = np.searchsorted(totals, (np.arange(count) + 0.5) / count * totals[-1])
    span = means[order[chosen[-1]]] - means[order[chosen[0]]]
    for end, place in ((0, 0), (-1, len(order) - 1)):
        if abs(means[order[place]] - means[order[chosen[end]]]) > span:
            chosen[end] = place
    return order[np.unique(chosen)]


def _home(frame: Frame, height: int, width: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where the mosaic is laid: round the row whose cells are most like the typical one."""
    typical = (np.radians(frame.pixel_degrees) * 1000 * frame.body.radius_km) ** 2
    middle = int(np.abs(frame.row_areas - typical).argmin())
    top, left = min(max(middle - height // 2, 0), frame.shape[0] - height), (frame.shape[1] - width) // 2
    return frame.in_file(range(top, top + height), range(left, left + width))
