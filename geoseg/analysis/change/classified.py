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
    """Valid polygons, or points, in longitude and latitude. Where they overlap, the last one counts."""

    polygons: NDArray
    regions: NDArray[np.int64]  # of each polygon
    known: list[int]  # all its regions, also those that have no ground
    rest: int = -1  # the region outside the polygons; -1 if nothing was observed there
    names: Mapping[int, str] = field(default_factory=dict)  # of the regions that have one

    @classmethod
    def of_shapes(
        cls,
        shapes: NDArray,
        regions: NDArray,
        known: list[int],
        rest: int = -1,
        names: Mapping[int, str] | None = None,
    ) -> "Classified":
        """Each shape may have several parts."""
        polygons, owner = shapely.get_parts(shapes, return_index=True)
        return cls(polygons, np.asarray(regions, np.int64)[owner], known, rest, names or {})

    @classmethod
    def of_grid(cls, grid: Grid, labels: NDArray, names: Mapping[int, str]) -> "Classified":
        """The outlines of the cells of each class. `labels` are negative where missing."""
        known = np.unique(labels[labels >= 0]).tolist()
        no_lines = np.empty((0, 3)), np.zeros(1, int)
        shapes = [
            outline_patches(
                no_lines, lambda at: np.zeros(len(at), int), grid_cover(grid, labels == each)
            ).polygons
            for each in known
        ]
        return cls.of_shapes(
            np.concatenate(shapes), np.repeat(known, list(map(len, shapes))), known, names=names
        )

    def renumbered(self, numbers: Mapping[int, int]) -> "Classified":
        """Regions that `numbers` leaves out keep theirs, and -1 makes one unobserved."""
        new = {each: numbers.get(each, each) for each in (-1, *self.known)}
        regions = np.array(list(new.values()))[np.searchsorted(list(new), self.regions)]
        names = {new[each]: name for each, name in self.names.items() if new.get(each, -1) >= 0}
        return Classified(self.polygons, regions, sorted(set(new.values()) - {-1}), new[self.rest], names)

    def regions_at(self, lon: NDArray, lat: NDArray) -> NDArray[np.int64]:
        return np.append(self.regions, self.rest)[holders(self.polygons, lon, lat)]
