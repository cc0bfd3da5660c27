"""Where the samples of an image lie: a raster's pixels, or a mesh's faces or vertices.

Noise belongs to the samples, and is blurred away on the surface. So it is measured and imitated here.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoseg.curves.partition import Partition
from geoseg.surface.nesting import lattice_weights
from geoseg.surface.surface import Surface

_AT_ONCE = 1 << 17
# Round the hub of a fan, so many neighbours tell as much as all.
_MOST_NEIGHBOURS = 12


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


class Layout(ABC):
    """Samples go by their row in the values, and -1 stands for none."""

    surface: Surface
    resolution: float
    """The size of the finest detail that the image on the surface can hold."""
    areas: NDArray[np.floating]
    order: NDArray[np.integer]
    """All samples. Whatever is random follows this order, so that the order in a file changes no result."""

    @abstractmethod
    def to_vertices(self, values: NDArray) -> tuple[NDArray, NDArray]:
        """Each vertex's coverage and mean values, from rows that are NaN where missing."""

    @abstractmethod
    def positions(self, samples: NDArray) -> NDArray[np.float64]: ...

    @abstractmethod
    def vertices_at(self, samples: NDArray) -> NDArray[np.integer]:
        """A vertex at or beside each sample, which must have an area."""

    @abstractmethod
    def patches_at(self, partition: Partition, samples: NDArray) -> NDArray[np.int32]: ...

    @abstractmethod
    def cut(self, partition: Partition) -> Cut: ...

    @abstractmethod
    def neighbours(self, samples: NDArray) -> NDArray[np.integer]:
        """A row for each sample, of those round it."""

    @abstractmethod
    def lines(self, starts: NDArray, length: int) -> NDArray[np.integer]:
        """A row for each start, of the samples on a straight way from it. The directions vary."""

    @abstractmethod
    def blurred(self, band: NDArray[np.float32], width: float) -> NDArray[np.float32]:
        """One band without gaps under a Gaussian whose deviation is so many samples."""

    @cached_property
    def typical_area(self) -> float:
        """Of the sample under a random point."""
        areas = self.areas[self.order[:: 1 + len(self.areas) // _AT_ONCE]].astype(float)
        return float(areas @ areas / areas.sum()) if areas.any() else float(self.areas.max())

    def on_a_mesh_like_its_samples(self) -> "Layout":
        """This layout, unless its surface is finer than the samples call for."""
        return self

    def observed(self, values: NDArray) -> NDArray[np.intp]:
        return np.flatnonzero(np.isfinite(values[:, 0]) & (self.areas > 0))

    def some_observed(self, values: NDArray, count: int) -> NDArray[np.intp]:
        """At most so many, scattered evenly. One more missing sample hardly changes the choice."""
        usable = np.isfinite(values[:, 0]) & (self.areas > 0)
        if (share := count / (int(usable.sum()) or 1)) >= 1:
            return self.order[usable[self.order]]
        places = np.sort(golden_sequence(int(share * len(usable)))) * len(usable)
        chosen = self.order[places.astype(np.intp)]
        return chosen[usable[chosen]]

    def white_noise(self, random: np.random.Generator) -> NDArray[np.float32]:
        drawn = np.empty(len(self.order), np.float32)
        drawn[self.order] = random.standard_normal(len(drawn), np.float32)
        return drawn


def golden_sequence(count: int) -> NDArray[np.float64]:
    """Numbers from 0 to 1, of which any run is spread more evenly than random ones."""
    return (np.arange(1, count + 1) * (np.sqrt(5) - 1) / 2) % 1


def in_blocks(samples: NDArray) -> Iterator[NDArray]:
    return (samples[start : start + _AT_ONCE] for start in range(0, len(samples), _AT_ONCE))


def values_at(values: NDArray, samples: NDArray) -> NDArray:
    """NaN where there is no sample."""
    found = values[samples]
    found[samples < 0] = np.nan
    return found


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

    def vertices_at(self, samples: NDArray) -> NDArray[np.integer]:
        return self.surface.faces[samples, samples % 3] if self._on_faces else samples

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
