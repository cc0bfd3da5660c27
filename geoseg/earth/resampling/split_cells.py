"""A raster's cells as a lattice, with one node for each part of a cell that lies in one patch."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel, unsigned, vector_kernel
from geoseg.earth.grids.base import Grid
from geoseg.restoration.lattice import Lattice, add_link, add_links, blank_lattice
from geoseg.restoration.values import usable_rows
from geoseg.surface.graph import sum_rows

Mixed = tuple[NDArray, NDArray, NDArray]

_LEAST_SHARE = 1e-6  # a smaller part of a cell is rounding
_UNMIXING_REACH = 3  # cells, within which a part looks for whole cells of its patch

_whole_lattices: WeakKeyDictionary[Grid, Lattice] = WeakKeyDictionary()


class _Parts(NamedTuple):
    """Crossed cell c has the parts `starts[c]:starts[c + 1]`."""

    starts: NDArray[np.intp]
    places: NDArray[np.int32]  # the crossed cell of each
    patches: NDArray[np.int32]
    shares: NDArray[np.float64]
    nodes: NDArray[np.intp]


class SplitCells:
    """A cell's own node is the part at its centre. The other parts are the lattice's extra nodes."""

    def __init__(self, grid: Grid, values: NDArray[np.floating], centres: NDArray, mixed: Mixed) -> None:
        whole = _whole_lattice(grid)
        self._cells = slice(whole.width, whole.grid_end)
        self.usable = usable_rows(values) & (whole.masses[self._cells] > 0)
        cells, patches, fractions = (np.asarray(each) for each in mixed)
        kept = self.usable[cells.astype(np.intp)] & (fractions > _LEAST_SHARE) & (patches >= 0)
        cells, patches, fractions = (
            cells[kept].astype(np.intp),
            patches[kept].astype(np.int32),
            fractions[kept],
        )
        firsts, extra = np.diff(cells, prepend=-1) > 0, patches != centres[cells]
        homes, places = cells + whole.width, np.cumsum(firsts, dtype=np.int32) - 1
        self._crossed, self.homes = homes[firsts], homes[extra]
        self._parts = _Parts(
            starts=np.append(np.flatnonzero(firsts), len(cells)),
            places=places,
            patches=patches,
            shares=fractions / np.bincount(places, fractions)[places],
            nodes=np.where(extra, whole.grid_end - 1 + np.cumsum(extra), homes),
        )
        self.usable &= centres >= 0
        self.usable[cells] = True

        size, unused = len(whole.masses) + len(self.homes), whole.width + np.flatnonzero(~self.usable)
        self.patches, self.values = (
            np.full(size, -1, np.int32),
            np.zeros((size, values.shape[1]), values.dtype),
        )
        self.patches[self._cells], self.values[self._cells] = centres, values
        self.patches[unused], self.values[unused] = -1, 0
        # While links are made, each crossed cell shows its place among them instead of a patch.
        self.patches[self._crossed] = -2 - np.arange(len(self._crossed))
        self.lattice, neighbours = self._link(grid, whole)
        self.patches[self._parts.nodes] = patches
        self.masses = self.lattice.masses if values.dtype == np.float32 else self._precise_masses(grid)
        if len(cells):
            self._unmix(values[cells], *neighbours)

    def joined(self, by_node: NDArray[np.floating]) -> NDArray[np.floating]:
        """A view of the cells' values, after each crossed one has mixed its parts by area."""
        by_node[self._crossed] = self._mix(by_node[self._parts.nodes])
        return by_node[self._cells]

    def _link(self, grid: Grid, whole: Lattice) -> tuple[Lattice, NDArray[np.int32]]:
        """Link whole cells of one patch, and then the parts. Also returns pairs of a part and a neighbour."""
        parts, beside = self._parts, whole.links_at(self._crossed)
        room = int(np.diff(parts.starts)[beside[0]].sum())
        lattice = blank_lattice(*grid.shape, len(self.homes), len(whole.ends) + room)
        _keep_within_patches(whole, self.patches, lattice)
        masses = whole.masses[self._crossed[parts.places]] * parts.shares
        lattice.masses[parts.nodes] = np.maximum(masses, np.finfo(np.float32).tiny)
        first, second = self.patches[whole.ends.T]
        kept = (first == second) & (first >= 0)
        links = add_links(lattice, (whole.ends[kept, 0], whole.ends[kept, 1], whole.conductances[kept]))
        pairs = np.empty((2, room), np.int32)
        links, count = _link_parts(*beside, self.patches, parts, lattice, links, pairs)
        return lattice.trimmed(lattice.grid_end + len(self.homes), links), pairs[:, :count]

    def _precise_masses(self, grid: Grid) -> NDArray[np.float64]:
        masses = np.zeros(len(self.values))
        masses[self._cells] = grid.cell_areas.ravel()
        masses[self._parts.nodes] = masses[self._crossed[self._parts.places]] * self._parts.shares
        return masses * (self.lattice.masses > 0)

    def _mix(self, by_part: NDArray[np.floating]) -> NDArray[np.float64]:
        return sum_rows(by_part * self._parts.shares[:, None], self._parts.places, len(self._crossed))

    def _unmix(self, observed: NDArray[np.floating], here: NDArray, there: NDArray) -> None:
        """Set the parts of each crossed cell as far apart as their patches are nearby, keeping their mix."""
        nodes, nearby, known = self._parts.nodes, observed.astype(float), np.ones(len(self.values), bool)
        known[nodes] = False
        for _ in range(_UNMIXING_REACH):
            reached = np.flatnonzero(known.take(there))
            parts, seen = here.take(reached), self.values.take(there.take(reached), axis=0).astype(float)
            counts = np.bincount(parts, minlength=len(nodes))
            found = np.flatnonzero(counts)
            means = sum_rows(seen, parts, len(nodes)).take(found, axis=0) / counts[found, None]
            nearby[found] = self.values[nodes[found]] = means
            known[nodes[found]] = True
            waiting = np.flatnonzero((counts == 0).take(here))
            here, there = here.take(waiting), there.take(waiting)
        self.values[nodes] = nearby + (observed - self._mix(nearby).take(self._parts.places, axis=0))


def _whole_lattice(grid: Grid) -> Lattice:
    """The grid's cells before anything parts them, with areas in steradians."""
    if grid not in _whole_lattices:
        lattice, width, irregular = blank_lattice(*grid.shape, 0, 0), grid.shape[1], []
        lattice.masses[width:-width] = grid.cell_areas.ravel() / (1000 * grid.body.radius_km) ** 2
        for first, second, conductances in grid.links_in_blocks():
            ends, rest = np.empty((len(first), 2), np.uint32), np.empty(len(first), np.float32)
            count = add_links(
                lattice._replace(ends=ends, conductances=rest), (first + width, second + width, conductances)
            )
            irregular.append((ends[:count].copy(), rest[:count].copy()))
        ends, conductances = map(np.concatenate, zip(*irregular, strict=True))
        _whole_lattices[grid] = lattice._replace(ends=ends, conductances=conductances)
    return _whole_lattices[grid]


@vector_kernel
def _keep_within_patches(whole: Lattice, patches: NDArray, lattice: Lattice) -> None:
    width, end, none = whole.width, whole.grid_end, np.float32(0)
    for index in range(end - width):
        node, left, upper = unsigned(index + width), unsigned(index + width - 1), unsigned(index)
        patch, mass, before, above = patches[node], whole.masses[node], whole.before[node], whole.above[node]
        lattice.masses[node] = mass if patch >= 0 else none
        lattice.before[node] = before if (patch >= 0) & (patch == patches[left]) else none
        lattice.above[node] = above if (patch >= 0) & (patch == patches[upper]) else none


@kernel
def _link_parts(
    here: NDArray,
    there: NDArray,
    conductances: NDArray,
    patches: NDArray,
    parts: _Parts,
    lattice: Lattice,
    links: int,
    pairs: NDArray,
) -> tuple[int, int]:
    """Join each part to the one of its patch in every neighbouring cell, by the smaller of their shares."""
    count = 0
    for link in range(len(here)):
        place = -2 - patches[there[link]]
        for part in range(parts.starts[here[link]], parts.starts[here[link] + 1]):
            node, share = there[link], 1.0 * (patches[there[link]] == parts.patches[part])
            if place >= 0:
                for other in range(parts.starts[place], parts.starts[place + 1]):
                    if parts.patches[other] == parts.patches[part]:
                        node, share = parts.nodes[other], parts.shares[other]
            if share > 0:
                pairs[0, count], pairs[1, count] = part, node
                count += 1
                if place < here[link]:  # two crossed cells meet twice
                    conductance = conductances[link] * min(share, parts.shares[part])
                    links = add_link(lattice, links, parts.nodes[part], node, conductance)
    return links, count
