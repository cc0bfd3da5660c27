"""How a map agrees with labelled points. They are only counted, since they stand for no known area."""

from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoseg.analysis.change.classified import Classified
from geoseg.earth.body import Body


class Agreement:
    """As `Overlay`, where one side has points in place of polygons."""

    def __init__(self, a: Classified, b: Classified, points_are_a: bool, body: Body) -> None:
        self.a, self.b, self.body = a, b, body
        self.regions = sorted({*a.known, *b.known})
        points, self.map = (a, b) if points_are_a else (b, a)
        lon, lat = shapely.get_coordinates(points.polygons).T
        table = pd.DataFrame({"lon": lon, "lat": lat, "region": self.map.regions_at(lon, lat)})
        self.is_outside = (table["region"] < 0).to_numpy()
        self.points = table.assign(reference=points.regions).query("region >= 0 and reference >= 0")
        sides = ["reference", "region"] if points_are_a else ["region", "reference"]
        self._pairs = self.points[sides].set_axis(["from_region", "to_region"], axis=1)

    @cached_property
    def transitions(self) -> pd.DataFrame:
        pairs = pd.MultiIndex.from_product([self.a.known, self.b.known], names=["from_region", "to_region"])
        return self._pairs.value_counts().reindex(pairs, fill_value=0).rename("points").reset_index()

    @cached_property
    def scores(self) -> pd.DataFrame:
        held = self._pairs.to_numpy()[..., None] == np.array(self.regions)
        (before, after), kept = held.sum(axis=0), held.all(axis=1).sum(axis=0)
        with np.errstate(invalid="ignore"):  # a region that neither has
            iou = kept / (before + after - kept)
        return pd.DataFrame({"region": self.regions, "iou": iou, "points_a": before, "points_b": after})

    @cached_property
    def changes(self) -> tuple[NDArray, pd.DataFrame]:
        """The points where the two differ, and a row for each."""
        rows = self._pairs.join(self.points[["lon", "lat"]]).query("from_region != to_region")
        return shapely.points(rows[["lon", "lat"]].to_numpy()), rows.reset_index(drop=True)
