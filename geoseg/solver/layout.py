"""Where the samples of an image lie on its surface: a raster's pixels, or a mesh's faces or vertices."""

from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from geoseg.curves.partition import Partition
from geoseg.stats.neighbourhood import Neighbourhood, golden_sequence
from geoseg.surface.nesting import lattice_weights
from geoseg.surface.surface import Surface

# Round the hub of a fan, so many neighbours tell as much as all.
_MOST_NEIGHBOURS = 12
# In a random set of samples, the nearest few may touch. The next ones serve as context.
_TOO_NEAR, _CONTEXT = 3, 12


class Cut(NamedTuple):
    """Samples divided among patches. Those that a curve crosses have an entry for each of their parts."""

    centres: NDArray[np.int32]  # by sample, the patch at its middle
    samples: NDArray[np.integer]
    patches: NDArray[np.integer]
    fractions: NDArray[np.floating]

    def blend(self, by_patch: NDArray[np.floating]) -> NDArray:
        """What the samples would show if each patch had that row of values."""
        rows = by_patch[self.centres]
        excess = (by_patch[self.patches] - rows[self.samples]) * self.fractions[:, None].astype(rows.dtype)
        np.add.at(rows, self.samples, excess)
        return rows

    def own_shares(self) -> NDArray[np.float32]:
        """Of each sample, that lies in the patch at its middle."""
        others = self.fractions * (self.patches != self.centres[self.samples])
        return (1 - np.bincount(self.samples, others, len(self.centres))).astype(np.float32)

    def areas(self, regions: NDArray, sizes: NDArray, count: int) -> NDArray[np.float64]:
        """By region, from the region of each patch and the size of each sample."""
        parts, wholes = sizes[self.samples] * self.fractions, regions[self.centres]
        moved = np.bincount(regions[self.patches], parts, count) - np.bincount(
            wholes[self.samples], parts, count
        )
        return np.bincount(wholes, sizes, count) + moved


class Layout(Neighbourhood):
    surface: Surface
    resolution: float
    """The size of the finest detail that the image on the surface can hold."""

    @abstractmethod
    def to_vertices(self, values: NDArray) -> tuple[NDArray, NDArray]:
        """Each vertex's coverage and mean values, from rows that are NaN where missing."""

    @abstractmethod
    def positions(self, samples: NDArray) -> NDArray[np.float64]: ...

    @abstractmethod
    def patches_at(self, partition: Partition, samples: NDArray) -> NDArray[np.int32]: ...

    @abstractmethod
    def cut(self, partition: Partition) -> Cut: ...


class MeshLayout(Layout):
    def __init__(self, surface: Surface, on_faces: bool) -> None:
        self.surface, self.resolution, self._on_faces = surface, surface.edge_length, on_faces
        self.areas = surface.face_areas if on_faces else surface.vertex_areas
        self.order = np.arange(len(self.areas))

    def to_vertices(self, values: NDArray) -> tuple[NDArray, NDArray]:
        observed = np.isfinite(values[:, 0])
        values = np.where(observed[:, None], values, 0)
        if not self._on_faces:
            return observed, values
        corners, thirds = self.surface.faces.ravel(), observed * self.areas / 3
        areas = np.bincount(corners, np.repeat(thirds, 3))
        sums = np.column_stack([np.bincount(corners, np.repeat(thirds * band, 3)) for band in values.T])
        means = np.divide(sums, areas[:, None], out=np.zeros_like(sums), where=areas[:, None] > 0)
        return areas / self.surface.vertex_areas, means

    def positions(self, samples: NDArray) -> NDArray[np.float64]:
        vertices = self.surface.vertices
        if not self._on_faces:
            return vertices.take(samples, axis=0)
        return np.einsum("...cx->...x", vertices.take(self.surface.faces[samples], axis=0)) / 3

    def patches_at(self, partition: Partition, samples: NDArray) -> NDArray[np.int32]:
        if self._on_faces:
            return partition.patch_at(samples, np.full((len(samples), 3), 1 / 3))
        return partition.vertex_patches[samples]

    def cut(self, partition: Partition) -> Cut:
        """A vertex is a point, which no curve divides."""
        points = (lattice_weights(3) + 1 / 9) * 3 / 4
        faces = np.repeat(partition.cut_faces, len(points) if self._on_faces else 0)
        patches = partition.patch_at(faces, np.resize(points, (len(faces), 3)))
        return Cut(
            self.patches_at(partition, self.order), faces, patches, np.full(len(faces), 1 / len(points))
        )

    def neighbours(self, samples: NDArray) -> NDArray[np.integer]:
        near = self._adjacent(samples)
        if not self._on_faces:
            return near
        # Three faces are too few to outvote one, so those beyond them count too.
        beyond = self._adjacent(near.ravel()).reshape(len(samples), -1)
        beyond = np.sort(np.where(beyond == samples[:, None], -1, beyond), axis=1)[:, 3:]
        return np.hstack([near, beyond])

    def lines(self, starts: NDArray, length: int) -> NDArray[np.integer]:
        lines, rows = np.full((len(starts), length), -1), np.arange(len(starts))
        lines[:, 0], headings = starts, np.random.default_rng(0).normal(size=(len(starts), 3))
        for step in range(1, length):
            here, options = lines[:, step - 1], self._adjacent(lines[:, step - 1])
            moves = self.positions(options) - self.positions(here)[:, None]
            usable = (options >= 0) & (options != lines[:, step - 2, None])
            best = np.where(usable, np.einsum("nkx,nx->nk", moves, headings), -np.inf).argmax(axis=1)
            lines[:, step] = np.where(usable[rows, best], options[rows, best], -1)
            headings = self.positions(lines[:, step]) - self.positions(lines[:, max(step - 3, 0)])
        return lines

    def blurred(self, band: NDArray[np.float32], width: float) -> NDArray[np.float32]:
        # Each round adds a quarter of a step squared to the variance along an axis.
        for _ in range(round(4 * width**2)):
            band = (band + self._averaging @ band) / 2
        return band

    def squared_slopes(self, band: NDArray[np.float32]) -> NDArray[np.float32]:
        # Over all directions, the variance of the neighbours is half of the squared slope.
        offsets = band - band.mean()
        return 2 * (self._averaging @ offsets**2 - (self._averaging @ offsets) ** 2).clip(0)

    def tiles(self, side: int) -> NDArray[np.integer]:
        graphs, parents = self.surface.hierarchy
        tiles = self.surface.faces[:, 0] if self._on_faces else self.order
        for graph, coarser in zip(graphs, parents, strict=False):
            # The next cells are about seven times as large.
            if len(self.areas) / len(graph.areas) < side**2 / np.sqrt(7):
                tiles = coarser[tiles]
        return tiles

    def sublattices(self, samples: NDArray, spacing: int) -> tuple[NDArray[np.integer], NDArray[np.integer]]:
        """Near means through space here, which on a thin wing errs too rarely to matter."""
        sets = (golden_sequence(len(self.areas))[samples] * spacing**2).astype(np.intp)
        points = np.column_stack([self.positions(samples) / self.resolution, 1e6 * sets])
        ranks = np.arange(2 + _TOO_NEAR * (spacing > 2), 2 + _TOO_NEAR * (spacing > 2) + _CONTEXT)
        nearest = KDTree(points, balanced_tree=False).query(points, ranks, distance_upper_bound=1e5)[1]
        return sets, np.append(samples, -1)[nearest]

    def _adjacent(self, samples: NDArray) -> NDArray[np.integer]:
        if self._on_faces:
            found = self.surface.geometry.twins.reshape(-1, 3)[samples] // 3
        else:
            offsets, neighbours, _ = self.surface.adjacency
            links = offsets[samples, None] + np.arange(_MOST_NEIGHBOURS)
            found = np.where(links < offsets[samples + 1, None], neighbours.take(links, mode="clip"), -1)
        return np.where(samples[:, None] >= 0, found, -1)

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        count = len(self.areas)
        adjacent = self._adjacent(np.arange(count))
        rows, slots = np.nonzero(adjacent >= 0)
        shares = (1 / np.bincount(rows)[rows]).astype(np.float32)
        return sparse.csr_array((shares, (rows, adjacent[rows, slots])), (count, count))
