"""The pieces into which two maps cut the globe, and the tables of their areas."""

from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoseg.analysis.change.classified import Classified
from geoseg.analysis.change.outlines import outline_distances
from geoseg.analysis.scanlines import ring_edges
from geoseg.earth.body import Body
from geoseg.earth.polygons.lines import subdivide
from geoseg.earth.polygons.measure import areas_and_centroids
from geoseg.earth.polygons.patches import pieces_between
from geoseg.earth.polygons.tiling import Tiling

# Readers of GeoJSON may take a much longer edge the short way round the globe.
_LONGEST_DEGREES = 10.0


class Overlay:
    """Each piece lies in one region of each map, or in none (-1) where that map observed nothing."""

    def __init__(self, a: Classified, b: Classified, body: Body) -> None:
        self.a, self.b, self.body = a, b, body
        self.regions = sorted({*a.known, *b.known})
        edges = ring_edges(np.concatenate([a.polygons, b.polygons]))[0]
        pieces = pieces_between(subdivide(edges, _LONGEST_DEGREES)[0])
        inner = shapely.get_coordinates(shapely.point_on_surface(pieces)).T
        self._tiling = tiling = Tiling(pieces, np.arange(len(pieces)))
        areas, lon, lat = areas_and_centroids(tiling.segments, tiling.piece, len(pieces), body)
        columns = {"from_region": a.regions_at(*inner), "to_region": b.regions_at(*inner)}
        self._pieces = pd.DataFrame(
            columns | {"area_km2": areas.clip(0), "centroid_lon": lon, "centroid_lat": lat}
        )
        self._is_shared = (self._pieces[list(columns)] >= 0).all(axis=1).to_numpy()

    @property
    def shared_polygons(self) -> NDArray:
        """The ground that both observed."""
        return self._tiling.pieces[self._is_shared]

    @cached_property
    def observed_km2(self) -> dict[str, float]:
        areas = self._areas
        return {
            "both": float(areas[1:, 1:].sum()),
            "only_a": float(areas[1:, 0].sum()),
            "only_b": float(areas[0, 1:].sum()),
        }

    @cached_property
    def transitions(self) -> pd.DataFrame:
        """Every pair of a region of A and one of B."""
        pairs = pd.MultiIndex.from_product([self.a.known, self.b.known], names=["from_region", "to_region"])
        areas = self._pieces.groupby(pairs.names)["area_km2"].sum()
        return areas.reindex(pairs, fill_value=0.0).reset_index()

    @cached_property
    def scores(self) -> pd.DataFrame:
        shared = self._areas[1:, 1:]
        kept, before, after = shared.diagonal(), shared.sum(axis=1), shared.sum(axis=0)
        distances = [outline_distances(*self._outlines(region), self.body) for region in self.regions]
        with np.errstate(invalid="ignore"):  # a region that neither has
            iou = kept / (before + after - kept)
        columns = {"region": self.regions, "iou": iou, "area_a_km2": before, "area_b_km2": after}
        columns |= {"change_km2": after - before, "gained_km2": after - kept, "lost_km2": before - kept}
        columns |= dict(zip(("mean_distance_km", "p95_distance_km"), np.transpose(distances), strict=True))
        return pd.DataFrame(columns | {"only_a_km2": self._areas[1:, 0], "only_b_km2": self._areas[0, 1:]})

    @cached_property
    def changes(self) -> tuple[NDArray, pd.DataFrame]:
        """The polygons whose region differs, from the largest, and a row for each."""
        pieces = self._pieces[self._is_shared].query("from_region != to_region and area_km2 > 0")
        pieces = pieces.sort_values("area_km2", ascending=False, kind="stable")
        return self._tiling.pieces[pieces.index], pieces.reset_index(drop=True)

    @cached_property
    def _areas(self) -> NDArray[np.float64]:
        """By A's region and B's, with a first row and column for ground that was not observed."""
        places = np.searchsorted([-1, *self.regions], self._pieces[["from_region", "to_region"]].to_numpy())
        areas = np.zeros((len(self.regions) + 1,) * 2)
        np.add.at(areas, tuple(places.T), self._pieces["area_km2"].to_numpy())
        return areas

    def _outlines(self, region: int) -> tuple[NDArray, NDArray]:
        """Where the region meets another in A, and in B. The rim of the shared ground is no outline."""
        left, right = self._tiling.left, self._tiling.right
        inner = (right >= 0) & self._is_shared[left] & self._is_shared[right]
        held = self._pieces[["from_region", "to_region"]].to_numpy() == region
        in_a, in_b = (held[left] & ~held[right]).T & inner
        return self._tiling.segments[in_a], self._tiling.segments[in_b]
