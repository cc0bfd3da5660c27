"""The paper's restoration on a mesh, by linear finite elements with lumped masses in each patch."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg.restoration.diffusion import Diffusion, Length, checked_length
from geoseg.restoration.network import Links, connected_pieces, link_nodes
from geoseg.restoration.values import Bounds, usable_rows
from geoseg.surface.surface import Surface

# The cotangent of 177°. A flatter triangle would tie its corners together with a stiffness without bound.
_FLATTEST = -20.0
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def restore_surface(
    surface: Surface, values: NDArray, on_faces: bool, patches: NDArray, length: ArrayLike
) -> NDArray[np.float64]:
    """Values (faces or vertices, bands) smoothed within their patches.

    The length is in the surface's units: one, or one for each patch.
    Rows that are missing or absurd in any band, or whose patch is negative, come back as they are.
    """
    chosen = checked_length(length, patches)
    restored = np.array(values, dtype=float)
    usable = usable_rows(restored) & (patches >= 0)
    if not usable.any() or not np.any(chosen):
        return restored
    labels, known = np.where(usable, patches, -1), restored[usable]
    problem = _FaceDiffusion(surface, labels) if on_faces else _vertex_diffusion(surface, labels)
    restored[usable] = problem.smooth(known, chosen if isinstance(chosen, float) else chosen[labels[usable]])
    return restored


def neighbours_on(surface: Surface, on_faces: bool) -> tuple[NDArray, NDArray]:
    """The pairs of faces, or of vertices, that share an edge."""
    twins = surface.geometry.twins
    if on_faces:
        sides = np.flatnonzero(twins > np.arange(len(twins)))
        return sides // 3, twins[sides] // 3
    once = twins < np.arange(len(twins))  # also on the rim, where there is no twin
    return surface.faces.ravel()[once], surface.faces[:, _NEXT].ravel()[once]


def _vertex_diffusion(surface: Surface, labels: NDArray) -> Diffusion:
    """A triangle that a contour or a gap cuts still conducts along its one side within a patch."""
    corners = labels[surface.faces]
    inside = (corners == corners[:, _NEXT]) & (corners >= 0)
    weights = _cotangent_weights(surface.vertices, surface.faces)
    weights = np.where(inside.all(axis=1, keepdims=True), weights, weights.clip(0, None))
    nodes = (np.cumsum(labels >= 0, dtype=np.int32) - 1)[surface.faces]
    links = nodes[inside], nodes[:, _NEXT][inside], weights[inside]
    return Diffusion(link_nodes(links, surface.vertex_areas[labels >= 0]))


class _FaceDiffusion:
    """Values on faces, smoothed by way of one unknown for each fan of a patch's faces round a vertex."""

    def __init__(self, surface: Surface, labels: NDArray) -> None:
        usable = labels >= 0
        self.vertices, self.faces = surface.vertices, surface.faces[usable]
        self.areas = surface.face_areas[usable]
        # The two half-edges of each edge within a patch, numbered among the usable faces.
        twins, own = surface.geometry.twins, np.repeat(labels, 3)
        first = np.flatnonzero((twins > np.arange(len(twins))) & (own >= 0) & (own == own[twins]))
        numbers = np.cumsum(np.repeat(usable, 3), dtype=np.int32) - 1
        self.first, self.second = numbers[first], numbers[twins[first]]

    def smooth(self, values: NDArray[np.float64], length: Length) -> NDArray[np.float64]:
        nodes, count = self._fans()
        thirds = np.repeat(self.areas / 3, 3)
        masses = np.bincount(nodes.ravel(), thirds)
        weights = _cotangent_weights(self.vertices, self.faces)
        problem = Diffusion(link_nodes((nodes.ravel(), nodes[:, _NEXT].ravel(), weights.ravel()), masses))
        before: NDArray = np.stack(
            [np.bincount(nodes.ravel(), thirds * np.repeat(band, 3)) for band in values.T], axis=1
        )
        before = before / masses[:, None]
        lengths = length
        if not isinstance(length, float):
            lengths = np.empty(count)
            lengths[nodes] = length[:, None]
        after = problem.smooth(before, lengths)

        # Detail that the vertices cannot hold has eigenvalues from 2π to 4π over a face's area (Weyl's law).
        with np.errstate(over="ignore"):
            removed = 1 - 1 / (1 + 3 * np.pi * np.square(length) / self.areas)
        pieces, piece_count = problem.pieces
        restored = np.empty_like(values)
        for band, old, new, out in zip(values.T, before.T, after.T, restored.T, strict=True):
            detail = band - old[nodes].mean(axis=1)
            smoothed = band + (new - old)[nodes].mean(axis=1) - removed * detail
            out[:] = Bounds(band, self.areas, pieces[nodes[:, 0]], piece_count).impose(smoothed)
        return np.where(removed[:, None] > 0, restored, values)

    def _fans(self) -> tuple[NDArray[np.int32], int]:
        """The unknown at each corner (faces, 3), and their number. Faces that only touch share none."""
        following = np.arange(self.faces.size, dtype=np.int32).reshape(-1, 3)[:, _NEXT].ravel()
        same: Links = (
            np.append(self.first, self.second),
            np.append(following[self.second], following[self.first]),
            np.ones(2 * len(self.first)),
        )
        fans, count = connected_pieces(link_nodes(same, np.zeros(self.faces.size)))
        return fans.reshape(-1, 3), count


def _cotangent_weights(vertices: NDArray, faces: NDArray) -> NDArray[np.float64]:
    """What each face (faces, 3) adds to the conductance of the side from each corner to the next."""
    sides = vertices[faces[:, _NEXT]] - vertices[faces]
    twice_areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1, keepdims=True)
    products = -np.einsum("fkj,fkj->fk", sides[:, _NEXT], sides[:, _LAST])
    return products / np.maximum(twice_areas, products.min(axis=1, keepdims=True) / _FLATTEST) / 2
