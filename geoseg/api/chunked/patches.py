"""The patches of a run in chunks, once they are merged. They and their polygons are in memory."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg.analysis.layers import Layer
from geoseg.analysis.tally import Tally
from geoseg.api.chunked.merge import Merged
from geoseg.api.results.patches import Patches
from geoseg.api.results.statistics import Statistics
from geoseg.chunks.ground import SpooledBand
from geoseg.chunks.layers import Layers
from geoseg.earth.polygons.patches import Outlines, simplify


class ChunkedPatches(Patches):
    def __init__(self, run: Any, merged: Merged, layers: Layers) -> None:
        super().__init__(run, run.observed.values)
        self.merged, self.layers = merged, layers
        self.counted_shares = merged.counted_km2 / self.measured_area if self.measured_area else None

    @property
    def regions(self) -> NDArray[np.int32]:
        return self.merged.regions

    @property
    def statistics(self) -> Statistics:
        return self.merged.statistics

    @property
    def measured_area(self) -> float:
        return float(self.merged.counted_km2.sum())

    @cached_property
    def outlines(self) -> Outlines:
        with self.journal.stage("polygons"):
            return simplify(self.merged.outlines, self.run.observed.options["simplify_km"])

    @property
    def bands(self) -> list[SpooledBand]:
        return [SpooledBand(self.layers, None, band) for band in range(self.layers.bands)]

    def extremes(self) -> NDArray[np.float64]:
        return self.merged.extremes

    def tally(self, layer: Layer) -> Tally:
        return self.merged.others.tallies[layer.name]
