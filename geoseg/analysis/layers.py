"""Values on the globe that can be looked up at any point, whether a grid or a mesh holds them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.earth.body import Body
from geoseg.earth.grids.curved import triangle_areas
from geoseg.earth.grids.recognise import Grid, LonLatGrid
from geoseg.earth.locate import MeshLocator

_POINTS_AT_ONCE = 1 << 19
_CANDIDATE_FACES = 24


class Points(NamedTuple):
    """Points in degrees, with the area in steradians that each stands for and the sample that it is in."""

    lon: NDArray[np.float64]
    lat: NDArray[np.float64]
    areas: NDArray[np.float64]
    samples: NDArray[np.intp]


class Ground(ABC):
    """Where samples lie: in the cells of a grid, or on the faces or round the vertices of a mesh."""

    body: Body
    key: object
    """Equal for grounds that are the same."""

    @property
    @abstractmethod
    def pixel_degrees(self) -> float: ...

    @abstractmethod
    def samples_at(self, lon: NDArray, lat: NDArray) -> NDArray:
        """The sample at each point, or -1."""

    @abstractmethod
    def points(self, chosen: NDArray[np.bool_], a_side: int) -> Iterator[Points]:
        """Points spread evenly over the chosen samples, `a_side` by `a_side` in each cell or face."""

    def edges(self) -> tuple[NDArray, NDArray] | None:
        """The rising longitudes and latitudes between which values are constant, if there are such."""
        return None


class Layer(NamedTuple):
    name: str
    values: NDArray[np.floating]  # one for each sample, NaN where missing
    ground: Ground

    def of_samples(self, samples: NDArray) -> NDArray[np.float64]:
        """NaN for sample -1."""
        return np.where(samples >= 0, self.values[samples], np.float64("nan"))


class GridGround(Ground):
    def __init__(self, grid: Grid) -> None:
        self.grid, self.body, self.key = grid, grid.body, grid.key

    @property
    def pixel_degrees(self) -> float:
        return self.grid.pixel_degrees

    def samples_at(self, lon: NDArray, lat: NDArray) -> NDArray:
        return self.grid.cells_at(lon, lat)

    def points(self, chosen: NDArray[np.bool_], a_side: int) -> Iterator[Points]:
        grid = self.grid
        areas = grid.cell_areas.ravel() / (1000 * self.body.radius_km * a_side) ** 2
        u, v = (np.indices((a_side, a_side)).reshape(2, -1) + 0.5) / a_side
        weights = np.column_stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])
        for cells in _blocks(np.flatnonzero(chosen & (areas > 0)), len(weights)):
            lon, lat = self.body.to_lonlat((weights @ grid.corners(cells)).reshape(-1, 3))
            yield Points(lon, lat, areas[cells].repeat(len(weights)), cells.repeat(len(weights)))

    def edges(self) -> tuple[NDArray, NDArray] | None:
        if isinstance(self.grid, LonLatGrid):
            return np.unique((self.grid.lon.edges + 180) % 360 - 180), self.grid.lat.edges
        return None


class MeshGround(Ground):
    """Vertices are unit vectors. A value at a vertex holds for the nearest third of each of its faces."""

    def __init__(self, vertices: NDArray, faces: NDArray, on_faces: bool, body: Body) -> None:
        self.vertices, self.faces, self.on_faces = vertices, faces, on_faces
        self.body, self.key = body, (id(faces), on_faces)

    @cached_property
    def pixel_degrees(self) -> float:
        return float(np.degrees(np.sqrt(np.median(self._areas) * (1 if self.on_faces else 2))))

    def samples_at(self, lon: NDArray, lat: NDArray) -> NDArray:
        faces, weights = self._locator.locate(self.body.to_sphere(lon, lat), _CANDIDATE_FACES)
        return faces if self.on_faces else np.where(faces < 0, -1, self.faces[faces, weights.argmax(axis=1)])

    def points(self, chosen: NDArray[np.bool_], a_side: int) -> Iterator[Points]:
        weights = triangle_points(a_side if self.on_faces else 2 * a_side)
        wanted = chosen if self.on_faces else chosen[self.faces].any(axis=1)
        for faces in _blocks(np.flatnonzero(wanted), len(weights)):
            corners = self.faces[faces]
            lon, lat = self.body.to_lonlat((weights @ self.vertices[corners]).reshape(-1, 3))
            samples = (
                faces.repeat(len(weights)) if self.on_faces else corners[:, weights.argmax(axis=1)].ravel()
            )
            yield Points(lon, lat, self._areas[faces].repeat(len(weights)) / len(weights), samples)

    @cached_property
    def _areas(self) -> NDArray[np.float64]:
        return np.abs(triangle_areas(*self.vertices[self.faces.T]))

    @cached_property
    def _locator(self) -> MeshLocator:
        return MeshLocator(self.vertices, self.faces)


def triangle_points(a_side: int) -> NDArray[np.float64]:
    """The barycentric weights of the middles of a triangle's `a_side` squared equal parts."""
    middles = [
        (i + shift, j + shift, a_side - i - j - 2 * shift)
        for shift, rows in ((1 / 3, a_side), (2 / 3, a_side - 1))
        for i in range(rows)
        for j in range(rows - i)
    ]
    return np.array(middles) / a_side


def _blocks(items: NDArray, points_each: int) -> list[NDArray]:
    return np.array_split(items, len(items) * points_each // _POINTS_AT_ONCE + 1)
