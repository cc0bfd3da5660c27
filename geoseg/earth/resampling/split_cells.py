"""A raster's cells as a network, with one node for each part of a cell that lies in one patch."""

import numpy as np
from numpy.typing import NDArray

from geoseg.earth.grids.base import Grid
from geoseg.restoration.network import Links, link_nodes, running_total, select_links
from geoseg.restoration.values import usable_rows
from geoseg.surface.graph import sum_rows

Mixed = tuple[NDArray, NDArray, NDArray]

_LEAST_SHARE = 1e-6  # a smaller part of a cell is rounding
_UNMIXING_REACH = 3  # cells, within which a part looks for whole cells of its patch


class SplitCells:
    """The nodes follow the order of the usable cells, and within a cell that of `mixed`."""

    def __init__(self, grid: Grid, values: NDArray[np.floating], centres: NDArray, mixed: Mixed) -> None:
        areas = grid.cell_areas.ravel() / (1000 * grid.body.radius_km) ** 2
        usable = usable_rows(values) & (areas > 0)
        cells, patches, fractions = (np.asarray(each) for each in mixed)
        kept = usable[cells.astype(np.intp)] & (fractions > _LEAST_SHARE) & (patches >= 0)
        cells, patches, fractions = cells[kept].astype(np.intp), patches[kept], fractions[kept]
        self._crossed = np.zeros(len(values), bool)
        self._crossed[cells] = True
        self._counts = np.where(
            self._crossed, np.bincount(cells, minlength=len(values)), usable & (centres >= 0)
        )
        self._starts = running_total(self._counts)
        self.usable = self._counts > 0

        self._homes = np.arange(len(values), dtype=np.int32).repeat(self._counts)
        parts = np.flatnonzero(self._crossed[self._homes])
        self.patches, self._shares = centres[self._homes], np.ones(len(self._homes))
        self.patches[parts], self._shares[parts] = patches, fractions / np.bincount(cells, fractions)[cells]
        self.values = values[self._homes].astype(float)
        whole, split = self._links(grid.links(), centres)
        first, second, conductances = map(np.concatenate, zip(whole, split, strict=True))
        self.network = link_nodes((first, second, conductances), areas[self._homes] * self._shares)
        if len(parts):
            self._unmix(parts, split)

    def joined(self, by_node: NDArray[np.float64]) -> NDArray[np.float64]:
        """By cell: its parts mixed by area."""
        return sum_rows(by_node * self._shares[:, None], self._homes, len(self.usable))

    def _links(self, links: Links, centres: NDArray) -> tuple[Links, Links]:
        """Between whole cells of one patch, and between its parts by the smaller of their shares."""
        first, second, conductances = links
        usable, split = self.usable[first] & self.usable[second], self._crossed[first] | self._crossed[second]
        one, other, weights = select_links(links, usable & ~split & (centres[first] == centres[second]))
        whole = self._starts[one], self._starts[other], weights

        first, second, conductances = select_links(links, usable & split)
        pairs = self._counts[first] * self._counts[second]
        link = np.arange(len(pairs)).repeat(pairs)
        here, there = np.divmod(np.arange(len(link)) - running_total(pairs)[link], self._counts[second][link])
        one, other = self._starts[first[link]] + here, self._starts[second[link]] + there
        weights = conductances[link] * np.minimum(self._shares[one], self._shares[other])
        ends = one.astype(np.uint32), other.astype(np.uint32), weights
        return whole, select_links(ends, self.patches[one] == self.patches[other])

    def _unmix(self, parts: NDArray, links: Links) -> None:
        """Set the parts of each crossed cell as far apart as their patches are nearby, keeping their mix."""
        observed, known = self.values[parts], ~self._crossed[self._homes]
        here, there = np.append(links[0], links[1]), np.append(links[1], links[0])
        for _ in range(_UNMIXING_REACH):
            reached = ~known[here] & known[there]
            found, places, counts = np.unique(here[reached], return_inverse=True, return_counts=True)
            sums = sum_rows(self.values[there[reached]], places.astype(np.int32), len(found))
            self.values[found], known[found] = sums / counts[:, None], True
        self.values[parts] += observed - self.joined(self.values)[self._homes[parts]]
