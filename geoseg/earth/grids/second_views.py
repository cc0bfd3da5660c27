"""Ground that a grid holds twice is observed if either of its cells has a value."""

import numpy as np

from geoseg.earth.grids.base import Grid


def completed(grid: Grid, bands: np.ndarray) -> np.ndarray | None:
    """A copy of values (bands, cells) in which missing cells have those of others there; None if none has.

    Ocean models often mask one copy of a repeated cell, and VIIRS deletes the pixels that overlap.
    """
    result = None
    for pairs in (grid.repeats[:, ::-1], grid.overlaps, grid.repeats):
        current = bands if result is None else result
        lacks, other_lacks = (np.isnan(current[:, cells]).any(axis=0) for cells in pairs.T)
        cells, others = pairs[lacks & ~other_lacks].T
        if len(cells):
            result = bands.copy() if result is None else result
            result[:, cells] = result[:, others]
    return result
