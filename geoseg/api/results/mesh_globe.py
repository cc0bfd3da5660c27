"""A partition of a mesh in longitude and latitude, as polygons and on a grid for the maps."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg.api.results.mesh_regrouped import Regrouping
from geoseg.curves.contours import contours_of
from geoseg.curves.partition import Partition
from geoseg.earth.body import Body
from geoseg.earth.locate import MeshLocator
from geoseg.earth.polygons.patches import Outlines, mesh_cover, outline_patches
from geoseg.surface.mesh import Field

_MAP_PIXELS = 500_000
_CANDIDATES = 12  # faces, among which a point is looked for


class MeshOnGlobe:
    def __init__(self, partition: Partition, body: Body, valid_faces: NDArray[np.bool_]) -> None:
        self._partition, self._body, self._valid_faces = partition, body, valid_faces
        self._surface = partition.surface
        self._locator = MeshLocator(self._surface.vertices, self._surface.faces)

    def outlines(self, patches: Regrouping) -> Outlines:
        cover = mesh_cover(self._surface.vertices, self._surface.faces, self._valid_faces, self._body)
        lines = contours_of(self._partition.front)[:2]
        return outline_patches(lines, lambda points: patches.at(*self._locator.locate(points, 256)), cover)

    def places_at(self, lon: NDArray, lat: NDArray) -> tuple[NDArray, NDArray]:
        """The valid face at each point or -1, and the barycentric weights."""
        faces, weights = self._locator.locate(self._body.to_sphere(lon, lat).reshape(-1, 3), _CANDIDATES)
        faces[~self._valid_faces[faces]] = -1
        return faces, weights


class MapOfMesh:
    """A regular grid over a mesh, with the face and the barycentric weights of each pixel."""

    def __init__(self, vertices: NDArray, faces: NDArray, body: Body) -> None:
        self.lon, self.lat = map_axes(vertices, body)
        points = body.to_sphere(self.lon, self.lat[:, None]).reshape(-1, 3)
        self.faces, self.weights = MeshLocator(vertices, faces).locate(points, _CANDIDATES)
        self._vertices = faces[self.faces, self.weights.argmax(axis=1)]

    def dataset(
        self, field: Field, restored: NDArray, labels: Mapping[str, NDArray], confidence: NDArray | None
    ) -> xr.Dataset:
        """`labels` are by pixel and `confidence` by face."""
        plane, shape = ("lat", "lon"), (len(self.lat), len(self.lon))
        if confidence is not None:
            labels = {**labels, "confidence": np.append(confidence, np.nan)[self.faces]}
        variables = {name: xr.Variable(plane, each.reshape(shape)) for name, each in labels.items()}
        rows = self.faces if field.place == "face" else self._vertices
        for name, array in {"original": field.values, "restored": restored}.items():
            bands = np.where(self.faces >= 0, array[rows].T, np.nan).reshape(-1, *shape)
            attrs = {"long_name": field.name, "units": field.units}
            variables[name] = xr.Variable(("band", *plane), bands, attrs).squeeze()
        north, east = ({"units": f"degrees_{way}"} for way in ("north", "east"))
        return xr.Dataset(variables, {"lat": ("lat", self.lat, north), "lon": ("lon", self.lon, east)})


def map_axes(vertices: NDArray, body: Body) -> tuple[NDArray, NDArray]:
    """The whole globe, or the mesh's own extent, which leaves out the widest gap in longitude."""
    lon, lat = body.to_lonlat(vertices)
    lon = np.sort(lon)
    gaps = np.diff(lon, append=lon[0] + 360)
    west, width = lon[(gaps.argmax() + 1) % len(lon)], 360 - gaps.max()
    south, north = lat.min(), lat.max()
    if width > 300:
        west, width = -180, 360
        south, north = -90 if south < -60 else south, 90 if north > 60 else north
    step = np.sqrt(width * (north - south) / _MAP_PIXELS)
    columns, rows = (max(2, round(span / step)) for span in (width, north - south))
    across, up = ((np.arange(count) + 0.5) / count for count in (columns, rows))
    return west + across * width, south + up * (north - south)
