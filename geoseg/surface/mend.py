"""Turn a mesh as people have it into the oriented manifold that curves can move on."""

from dataclasses import dataclass

import numpy as np

from geoseg._errors import InputError
from geoseg.surface.mesh import Mesh, is_known_sound, once_per_mesh, origin_of
from geoseg.surface.stitch import Stitched, components, edge_keys, equal_rows, pair_up, place, stitch

# A face has no area when its height is below this share of its longest side: single precision's rounding.
FLAT = 1e-6
# Rounds of closing up flat faces, after which any that are left are simply dropped.
CAREFUL_ROUNDS = 4
FLIP_ROUNDS = 50


@dataclass(frozen=True, eq=False)
class Mended:
    """An oriented manifold with no empty face or unused vertex, and how it relates to the caller's mesh.

    Take values in with `values[face_source]` or `values[vertex_source]`, and results back with the maps.
    """

    vertices: np.ndarray
    faces: np.ndarray
    vertex_map: np.ndarray  # the caller's vertex -> mended, or -1 if dropped
    vertex_source: np.ndarray  # mended -> one of the caller's vertices
    face_map: np.ndarray  # the caller's face -> mended, or -1 if it has no area
    face_source: np.ndarray  # mended -> the caller's face, which is in two parts if a flat face lay along it
    notes: tuple[str, ...]


@once_per_mesh
def mended(mesh: Mesh) -> Mended:
    """Mend a mesh, once. What is kept stays in the caller's order, so a sound mesh comes back as it is."""
    if is_known_sound(mesh):
        vertices, faces = (np.arange(len(rows), dtype=np.int32) for rows in (mesh.vertices, mesh.faces))
        result = Mended(mesh.vertices, mesh.faces, vertices, vertices, faces, faces, ())
    else:
        result = _Mending(mesh).run()
    for array in vars(result).values():
        if isinstance(array, np.ndarray):
            array.setflags(write=False)
    return result


class _Mending:
    """The mesh part-way through, with the maps to the caller's numbers kept up to date."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.points, self.faces = mesh.vertices, mesh.faces.astype(np.int64)
        self.vertex_map = self.vertex_source = np.arange(len(self.points))
        self.face_source = np.arange(len(self.faces))
        self.turned = np.zeros(len(self.faces), bool)
        self.repeats: list[np.ndarray] = []  # of each round: the caller's faces dropped, over those kept
        self.cut_note = ""

    def run(self) -> Mended:
        rounds = 0
        while True:
            self.collapse_needles()
            self.drop_repeats()
            stitched = stitch(self.points, self.faces, self.face_source)
            self.renumber(stitched)
            self.orient(stitched)
            flat = _shapes(self.points, self.faces)[1]
            if not flat.any():
                return self.result()
            if (rounds := rounds + 1) < CAREFUL_ROUNDS:
                self.flip_caps()
            else:
                self.keep(~flat)

    def keep(self, kept: np.ndarray) -> None:
        if not kept.any():
            raise InputError("No face of the mesh has any area. Check that its vertices are not all in line.")
        self.faces, self.face_source, self.turned = (
            self.faces[kept],
            self.face_source[kept],
            self.turned[kept],
        )

    def collapse_needles(self) -> None:
        """Merge the ends of edges of no length, so that the faces on either side close up."""
        lengths = _shapes(self.points, self.faces)[0]
        face, side = np.nonzero(lengths <= FLAT * lengths.max(axis=1, keepdims=True))
        if len(face):
            ends = np.column_stack([self.faces[face, side], self.faces[face, (side + 1) % 3]])
            groups = components(len(self.points), ends)
            merged = np.unique(groups, return_index=True)[1][groups]
            self.faces, self.vertex_map = merged[self.faces], np.append(merged, -1)[self.vertex_map]
            self.keep(np.all(self.faces != np.roll(self.faces, 1, axis=1), axis=1))

    def drop_repeats(self) -> None:
        """Keep the first of the faces that have the same corners, by number or, in a soup, by position."""
        names = np.arange(len(self.points))
        alone = np.bincount(self.faces.ravel(), minlength=len(names)) == 1
        soup = self.faces[alone[self.faces].all(axis=1)].ravel()
        names[soup] = soup[equal_rows(self.points[soup])]
        twins = equal_rows(np.sort(names[self.faces], axis=1))
        first = twins == np.arange(len(self.faces))
        self.repeats.append(self.face_source[[np.flatnonzero(~first), twins[~first]]])
        self.keep(first)

    def renumber(self, stitched: Stitched) -> None:
        """Make each fan of faces a vertex."""
        if len(stitched.cut) and not self.cut_note:
            self.cut_note = (
                f"Cut the mesh along {_count(len(stitched.cut), 'edge')} shared by three or more faces, "
                f"one of them at {place(self.points[stitched.cut[0]])}."
            )
        source = np.full(stitched.corners.max() + 1, len(self.points))
        np.minimum.at(source, stitched.corners.ravel(), self.faces.ravel())
        order = np.argsort(source, kind="stable")
        faces = np.argsort(order)[stitched.corners]
        forward = np.full(len(self.points) + 1, -1)  # the spare entry keeps -1 as -1
        forward[self.faces.ravel()[::-1]] = faces.ravel()[::-1]
        self.points, self.faces = self.points[source[order]], faces
        self.vertex_map, self.vertex_source = forward[self.vertex_map], self.vertex_source[source[order]]

    def orient(self, stitched: Stitched) -> None:
        """Face closed pieces and the globe outwards. An open piece follows most of its own faces."""
        pieces, sign = stitched.pieces, np.where(stitched.backwards, -1.0, 1.0)
        outward = np.bincount(pieces, stitched.on_boundary) == 0
        votes = np.bincount(pieces, sign)
        on_globe = origin_of(self.mesh).globe is not None
        if on_globe or outward.any():
            corners = self.points[self.faces]
            if not on_globe:  # volumes measured from a point of the piece keep their digits
                anchors = np.empty((len(votes), 1, 3))
                anchors[pieces] = corners[:, :1]
                corners = corners - anchors[pieces]
            volumes = np.einsum("ij,ij->i", np.cross(corners[:, 0], corners[:, 1]), corners[:, 2])
            votes = np.where(outward | on_globe, np.bincount(pieces, sign * volumes), votes)
        turn = stitched.backwards ^ (votes < 0)[pieces]
        self.faces[turn] = self.faces[turn][:, [0, 2, 1]]
        self.turned ^= turn

    def flip_caps(self) -> None:
        """Remove faces whose corners are in line by splitting the neighbour across their long side."""
        for _ in range(FLIP_ROUNDS):
            lengths, flat = _shapes(self.points, self.faces)
            keys = edge_keys(self.faces, np.roll(self.faces, -1, axis=1)).ravel()
            pairs, twins = pair_up(keys), np.full(len(keys), -1)
            twins[pairs] = pairs[:, ::-1]
            caps = np.flatnonzero(flat & (lengths.min(axis=1) > FLAT * lengths.max(axis=1)))
            long = 3 * caps + lengths[caps].argmax(axis=1)
            if np.any(twins[long] < 0):  # these lie along the boundary, so nothing opens
                self.keep(~np.isin(np.arange(len(flat)), caps[twins[long] < 0]))
                continue
            others, side = np.divmod(twins[long], 3)
            b, a, far = (self.faces[others, (side + step) % 3] for step in range(3))
            middle = self.faces[caps, (long + 2) % 3]
            new_keys = edge_keys(middle, far)
            ready = ~flat[others] | (lengths[others].argmax(axis=1) == side) & (caps < others)
            chosen = np.flatnonzero(ready & ~np.isin(new_keys, keys))
            for claim in (others, new_keys):
                chosen = chosen[np.unique(claim[chosen], return_index=True)[1]]
            if len(chosen) == 0:
                return
            caps, others = caps[chosen], others[chosen]
            self.faces[caps] = np.column_stack([a, far, middle])[chosen]
            self.faces[others] = np.column_stack([far, b, middle])[chosen]
            self.face_source[caps], self.turned[caps] = self.face_source[others], self.turned[others]

    def result(self) -> Mended:
        face_map = np.full(len(self.mesh.faces), -1)
        face_map[self.face_source] = np.arange(len(self.faces))
        dropped, repeats = np.count_nonzero(face_map < 0), sum(each.shape[1] for each in self.repeats)
        for again, first in reversed(self.repeats):
            face_map[again] = np.where(face_map[again] < 0, face_map[first], face_map[again])
        kept = self.vertex_map[self.vertex_map >= 0]
        distinct = int(np.count_nonzero(np.bincount(kept)))
        done: list[tuple[str, int | np.integer, str]] = [
            ("Dropped {} that no face uses.", len(self.vertex_map) - len(kept), "vertex"),
            ("Welded {} to others at the same place.", len(kept) - distinct, "vertex"),
            ("Dropped {} with no area.", dropped - repeats, "face"),
            ("Dropped {} given more than once.", repeats, "face"),
            ("Added {} to part sheets that meet at a point or a cut.", len(self.points) - distinct, "vertex"),
            ("Turned over {} to orient the surface.", np.count_nonzero(self.turned), "face"),
        ]
        notes = [line.format(_count(int(number), noun)) for line, number, noun in done if number]
        return Mended(
            vertices=self.points,
            faces=np.ascontiguousarray(self.faces, np.int32),
            vertex_map=self.vertex_map.astype(np.int32),
            vertex_source=self.vertex_source.astype(np.int32),
            face_map=face_map.astype(np.int32),
            face_source=self.face_source.astype(np.int32),
            notes=tuple(filter(None, [*notes, self.cut_note])),
        )


def _shapes(points: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The length of each side, and whether each face is flat."""
    corners = points[faces]
    sides = np.roll(corners, -1, axis=1) - corners
    lengths = np.sqrt(np.einsum("ijk,ijk->ij", sides, sides))
    twice_area = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    return lengths, twice_area <= FLAT * lengths.max(axis=1) ** 2


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun if number == 1 else 'vertices' if noun == 'vertex' else noun + 's'}"
