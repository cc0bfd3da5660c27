"""A mesh's patches, parted at gaps and with the small ones joined."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geoseg.analysis.nearness import chains
from geoseg.api.results.gaps_and_specks import parted_numbers
from geoseg.curves.contours import contours_of
from geoseg.curves.partition import Partition
from geoseg.surface.stitch import components

_TOUCHING = 1e-6  # of an edge


@dataclass(frozen=True, eq=False)
class Regrouping:
    """From a face and one of the partition's patches in it to the patch that is reported."""

    partition: Partition
    regions: NDArray[np.int32]
    homes: NDArray  # for each patch, the one that it has joined, or itself
    # The shares of faces that a gap has parted from their patch, in rising order, and the new patch of each.
    keys: NDArray = field(default_factory=lambda: np.empty(0, np.int64))
    numbers: NDArray = field(default_factory=lambda: np.empty(0, np.int32))

    @classmethod
    def of(cls, partition: Partition) -> "Regrouping":
        return cls(partition, partition.patch_regions, np.arange(len(partition.patch_regions)))

    @property
    def is_changed(self) -> bool:
        return bool(len(self.keys) or np.any(self.homes != np.arange(len(self.homes))))

    def parted(self, faces: NDArray, patches: NDArray, valid_faces: NDArray, reach: float) -> "Regrouping":
        """Where missing faces are wider than `reach`, through space. Every share of a face must be listed."""
        surface = self.partition.surface
        keys = np.unique(_keys(faces, patches)[valid_faces[faces]])
        faces, patches = keys >> 32, keys & 0xFFFFFFFF
        beyond = surface.geometry.twins.reshape(-1, 3)[faces] // 3
        neighbours = _find(keys, _keys(beyond, patches[:, None]))
        share, side = np.nonzero(neighbours >= 0)
        pieces = components(len(keys), np.column_stack([share, neighbours[share, side]]))
        drawn = patches[np.unique(pieces, return_index=True)[1]]

        share, side = np.nonzero((beyond >= 0) & ~valid_faces[beyond])
        shore = surface.faces[faces[share, None], np.add.outer(side, np.arange(2)) % 3].ravel()
        reach += _TOUCHING * surface.edge_length
        groups = chains(surface.vertices[shore], pieces[share].repeat(2), drawn, reach)
        numbers, regions = parted_numbers(drawn, groups, self.regions)
        moved = numbers[pieces] != patches
        return Regrouping(
            self.partition, regions, np.arange(len(regions)), keys[moved], numbers[pieces[moved]]
        )

    def joined(self, homes: NDArray) -> "Regrouping":
        return replace(self, homes=homes)

    def renumbered(self, faces: NDArray, patches: NDArray) -> NDArray[np.int32]:
        if len(self.keys):
            found = _find(self.keys, _keys(faces, patches))
            patches = np.where(found < 0, patches, self.numbers[found])
        return np.append(self.homes, -1).astype(np.int32)[patches]

    def at(self, faces: NDArray, weights: NDArray) -> NDArray[np.int32]:
        """The patch at points given by face and barycentric weights, or -1 where the face is -1."""
        return self.renumbered(faces, self.partition.patch_at(faces, weights))

    def of_vertices(self, valid_faces: NDArray) -> NDArray[np.int32]:
        surface, chosen = self.partition.surface, np.flatnonzero(valid_faces)
        faces = np.full(len(surface.vertices), -1)
        faces[surface.faces[chosen]] = chosen[:, None]
        return self.renumbered(faces, self.partition.vertex_patches)

    def sides(self) -> NDArray[np.int32]:
        """The patches on the left and on the right of each piece of the curves."""
        pieces = self.partition.front.pieces
        return self.renumbered(
            pieces.faces[:, None], self.partition.side_patches.reshape(-1, 2)[pieces.segments]
        )

    def contours(self) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.int32]]:
        """Points, offsets, and the patches on the two sides, of what is still between two patches."""
        points, offsets, firsts = contours_of(self.partition.front)
        if not self.is_changed or not len(points):
            return points, offsets, self.partition.side_patches[firsts[:, None] ^ [0, 1]]
        pieces, surface = self.partition.front.pieces, self.partition.surface
        contour = np.arange(len(firsts)).repeat(np.diff(offsets) - 1)
        tails = np.arange(len(contour)) + contour
        middles = np.einsum(
            "pc,pcx->px", pieces.starts + pieces.stops, surface.vertices[surface.faces[pieces.faces]]
        )
        faces = pieces.faces[KDTree(middles).query(points[tails] + points[tails + 1])[1]]
        sides = self.renumbered(faces[:, None], self.partition.side_patches[firsts[contour, None] ^ [0, 1]])
        kept = self.regions[sides[:, 0]] != self.regions[sides[:, 1]]
        tails, sides = tails[kept], sides[kept]
        starts = np.flatnonzero(
            (np.diff(tails, prepend=-2) != 1) | np.diff(sides, axis=0, prepend=-1).any(axis=1)
        )
        chosen = np.insert(tails + 1, starts, tails[starts])
        return points[chosen], np.append(starts + np.arange(len(starts)), len(chosen)), sides[starts]


def _keys(faces: NDArray, patches: NDArray) -> NDArray[np.int64]:
    return (faces.astype(np.int64) << 32) + patches


def _find(rising: NDArray, keys: NDArray) -> NDArray[np.intp]:
    places = np.searchsorted(rising, keys).clip(max=len(rising) - 1)
    return np.where(rising[places] == keys, places, -1)
