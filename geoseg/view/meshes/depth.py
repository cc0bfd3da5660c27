"""What a camera sees of a mesh, found with a depth buffer in numpy: no display and no GPU."""

import numpy as np

from geoseg._errors import InputError

# Pixels filled at once, which bounds the memory for meshes with many layers.
_BATCH = 2_000_000
_MARGIN = 4  # pixels
# Faces that turn further than this cosine from a vertex's normal keep a crease.
_CREASE = 0.75
_LIGHT = np.array([-0.35, 0.45, 0.82])


def camera(up: str, elevation: float, azimuth: float) -> np.ndarray:
    """Rows that point right, up and at the viewer. With z up, the angles are a latitude and a longitude."""
    if up not in ("x", "y", "z", "-x", "-y", "-z"):
        raise InputError(f"up is {up!r}. Give 'x', 'y' or 'z', with a minus sign for the other end.")
    pole, front, _ = np.roll(np.eye(3), -"xyz".index(up[-1]), axis=0)
    pole = -pole if up[0] == "-" else pole
    tilt, turn = np.radians([elevation, azimuth])
    level = np.cos(turn) * front + np.sin(turn) * np.cross(pole, front)
    right, eye = np.cross(pole, level), np.cos(tilt) * level + np.sin(tilt) * pole
    return np.array([right, np.cross(eye, right), eye])


def on_unit_sphere(vertices: np.ndarray) -> bool:
    """Whether a mesh is a globe or a part of one, rather than a solid with a few corners."""
    return len(vertices) > 20 and bool(np.allclose(np.einsum("ij,ij->i", vertices, vertices), 1))


class Sight:
    """A mesh seen from one side, without perspective. Its coordinates are pixels: right, up and nearer."""

    def __init__(self, vertices: np.ndarray, faces: np.ndarray, axes: np.ndarray, pixels: int) -> None:
        used = vertices[np.flatnonzero(np.bincount(faces.ravel()))] @ axes.T
        extent = np.ptp(used, axis=0)
        self._axes, self._low = axes, used.min(axis=0)
        self._zoom = (pixels - 2 * _MARGIN) / (max(extent[:2].max(), 1e-3 * extent[2]) or 1)
        self.width, self.height = np.ceil(extent[:2] * self._zoom + 2 * _MARGIN).astype(int)
        self._faces, self._corners = faces, self.project(vertices)[faces]
        sides = self._corners[:, 1:] - self._corners[:, :1]
        self._normals = np.cross(sides[:, 0], sides[:, 1])  # as long as twice the area

        # The far side of a globe stays hidden where the land is cut out of the near side.
        self._horizon = self.project(np.zeros(3))[2] if on_unit_sphere(used) else -np.inf
        self.seen = self._nearest_faces()  # by pixel; -1 for the background
        rows, columns = np.nonzero(self.seen >= 0)
        self._shown = self.seen[rows, columns]
        self._shown_corners = faces.take(self._shown, 0)
        x, y = (np.column_stack([columns, rows]) + 0.5 - self._corners[self._shown, 0, :2]).T
        (ux, uy), (vx, vy) = sides[self._shown, :, :2].transpose(1, 2, 0) / self._normals[self._shown, 2]
        second, third = x * vy - y * vx, y * ux - x * uy
        self._weights = np.column_stack([1 - second - third, second, third])
        self._shade = self._lighting()

    def project(self, points: np.ndarray) -> np.ndarray:
        return (points @ self._axes.T - self._low) * self._zoom + _MARGIN

    def image(self, colours: np.ndarray) -> np.ndarray:
        """Shade colours given by face, or else by vertex. Rows run upwards; the background is transparent."""
        if len(colours) == len(self._faces):
            paint = colours.take(self._shown, 0)
        else:
            paint = np.einsum("pc,pck->pk", self._weights, colours.take(self._shown_corners, 0))
        covered = self.seen >= 0
        image = np.full((self.height, self.width, 4), 255, np.uint8)
        for channel in range(3):
            image[:, :, channel][covered] = np.clip(255 * paint[:, channel] * self._shade + 0.5, 0, 255)
        image[:, :, 3] *= covered
        return image

    def visible_parts(self, points: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The parts in view of polylines whose nodes lie on the surface, as (x, y) with NaN at the gaps."""
        nodes = self.project(np.reshape(points, (-1, 3)))
        last = np.isin(np.arange(len(nodes)), np.asarray(offsets)[1:] - 1)
        steps = np.where(last[:, None], 0, np.roll(nodes, -1, axis=0) - nodes)
        lengths = np.linalg.norm(steps, axis=1)
        counts = np.where(last, 2, np.ceil(lengths / 2).clip(1, 1000).astype(int))
        segment, index = _expand(counts)
        share = index / counts[segment]
        samples = nodes[segment] + share[:, None] * steps[segment]
        # Between two nodes a chord dips under a convex surface, so a node in view vouches for it.
        in_view = self._cover(nodes) < 0.5
        slack = 0.3 * np.minimum(share, 1 - share) * (lengths * (in_view | np.roll(in_view, -1)))[segment]
        samples[(self._cover(samples) >= 0.5 + slack) | (last[segment] & (index == 1))] = np.nan
        samples[samples[:, 2] < self._horizon] = np.nan
        return samples[:, :2]

    def _cover(self, points: np.ndarray) -> np.ndarray:
        """How deep each point lies behind the planes of the faces that are seen around it, at the least."""
        columns, rows = np.clip(points[:, :2], 1, [self.width - 2, self.height - 2]).astype(int).T
        around = self.seen[
            rows[:, None] + np.repeat([-1, 0, 1], 3), columns[:, None] + np.tile([-1, 0, 1], 3)
        ]
        normals = _unit(self._normals[around]) * np.sign(self._normals[around, 2:])
        depths = np.sum((self._corners[around, 0] - points[:, None]) * normals, axis=2)
        return np.where(around.max(axis=1) < 0, 0, np.where(around < 0, np.inf, depths).min(axis=1))

    def _nearest_faces(self) -> np.ndarray:
        """Fill triangles row by row. A pixel keeps the greatest nearness, whose low bits are the face."""
        near = self._corners[:, :, 2].max(axis=1) > self._horizon
        drawn = np.flatnonzero(near & (np.abs(self._normals[:, 2]) > 1e-9))
        corners = self._corners[drawn]
        ranked: np.ndarray = np.take_along_axis(corners, corners[:, :, 1:2].argsort(axis=1), axis=1).swapaxes(
            0, 1
        )
        low, middle, high = ranked[0], ranked[1], ranked[2]
        first_row = np.ceil(low[:, 1] - 0.5).astype(int)
        owner, step = _expand(np.ceil(high[:, 1] - 0.5).astype(int) - first_row)
        row, low, middle, high, face = (
            first_row[owner] + step,
            low[owner],
            middle[owner],
            high[owner],
            drawn[owner],
        )

        def crossing(start: np.ndarray, end: np.ndarray) -> np.ndarray:
            return start[:, 0] + (row + 0.5 - start[:, 1]) / (end[:, 1] - start[:, 1]) * (
                end[:, 0] - start[:, 0]
            )

        below = row[:, None] + 0.5 < middle[:, 1:2]
        ends = [crossing(low, high), crossing(np.where(below, low, middle), np.where(below, middle, high))]
        left, right = np.ceil(np.sort(ends, axis=0) - 0.5).astype(int)
        slopes = -self._normals[face, :2] / self._normals[face, 2:]
        nearness = low[:, 2] + np.sum(slopes * (np.column_stack([left, row]) + 0.5 - low[:, :2]), axis=1)

        buffer, grain = np.full(self.width * self.height, -1), 2**30 / self._corners[:, :, 2].max()
        for spans in np.array_split(np.arange(len(row)), np.sum(right - left) // _BATCH + 1):
            span, step = _expand((right - left)[spans])
            span = spans[span]
            level = np.clip((nearness[span] + step * slopes[span, 0]) * grain, 0, 2**30).astype(np.int64)
            np.maximum.at(buffer, row[span] * self.width + left[span] + step, level << 32 | face[span])
        return np.where(buffer < 0, -1, buffer & 0xFFFFFFFF).reshape(self.height, self.width)

    def _lighting(self) -> np.ndarray:
        """Brightness for each covered pixel, from a lamp above the viewer's left shoulder."""
        smooth = np.column_stack([np.bincount(self._faces.ravel(), np.repeat(n, 3)) for n in self._normals.T])
        flat, corners = _unit(self._normals).take(self._shown, 0), _unit(smooth).take(self._shown_corners, 0)
        creased = np.einsum("pck,pk->pc", corners, flat)[:, :, None] < _CREASE
        normals = _unit(np.einsum("pc,pck->pk", self._weights, np.where(creased, flat[:, None], corners)))
        return 0.42 + 0.62 * np.clip(np.sign(flat[:, 2]) * (normals @ _LIGHT), 0, 1)


def _expand(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For items that each have so many parts: every part's item, and its place among that item's parts."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.sqrt(np.einsum("...k,...k", vectors, vectors)), 1e-300)[..., None]
