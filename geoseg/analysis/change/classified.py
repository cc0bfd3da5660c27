"""A map of numbered regions, from a result or a reference."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import NDArray

from geoseg.analysis.scanlines import holders
from geoseg.earth.grids.recognise import Grid
from geoseg.earth.polygons.patches import grid_cover, outline_patches


@dataclass(frozen=True, eq=False)
class Classified:
    """Valid polygons in longitude and latitude. Where they overlap, the last one counts."""

    polygons: NDArray
    regions: NDArray[np.int64]  # of each polygon
    known: list[int]  # all its regions, also those that have no ground
    rest: int = -1  # the region outside the polygons; -1 if nothing was observed there
    names: Mapping[int, str] = field(default_factory=dict)  # of the regions that have one

    @classmethod
    def of_shapes(cls, shapes: NDArray, regions: NDArray, known: list[int], rest: int = -1, names: Mapping[int, str] | None = None) -> "Classified":
        """Each shape may have several parts."""
        polygons, owner = shapely.get_parts(shapes, return_index=True)
        return cls(polygons, np.asarray(regions, np.int64)[owner], known, rest, names or {})

    @classmethod
    def of_grid(cls, grid: Grid, labels: NDArray) -> "Classified":
        """The outlines of the cells of each class. `labels` are negative where missing."""
        known = np.unique(labels[labels >= 0]).tolist()
        no_lines = np.empty((0, 3)), np.zeros(1, int)
        shapes = [
            outline_patches(
                no_lines, lambda at: np.zeros(len(at), int), grid_cover(grid, labels == each)
            ).polygons
            for each in known
        ]
        return cls.of_shapes(np.concatenate(shapes), np.repeat(known, list(map(len, shapes))), known)

    def regions_at(self, lon: NDArray, lat: NDArray) -> NDArray[np.int64]:
        return np.append(self.regions, self.rest)[holders(self.polygons, lon, lat)]
