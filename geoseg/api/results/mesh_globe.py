"""A partition of a mesh in longitude and latitude, as polygons and on a grid for the maps."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg.api.results.mesh_regrouped import Regrouping
from geoseg.api.values import Values
from geoseg.curves.contours import contours_of
from geoseg.curves.partition import Partition
from geoseg.earth.body import Body
from geoseg.earth.locate import MeshLocator
from geoseg.earth.polygons.patches import Outlines, mesh_cover, outline_patches

_MAP_PIXELS = 500_000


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
        faces, weights = self._locator.locate(self._body.to_sphere(lon, lat).reshape(-1, 3), 12)
        faces[~self._valid_faces[faces]] = -1
        return faces, weights

    def on_map(
        self,
        values: Values,
        restored: NDArray,
        on_faces: bool,
        numbering: Regrouping,
        labels: Mapping[str, NDArray],
        confidence: NDArray | None,
    ) -> xr.Dataset:
        """The values, labels by patch and confidence by face, on a regular grid over the mesh."""
        lon, lat = map_axes(self._surface.vertices, self._body)
        faces, weights = self.places_at(lon, lat[:, None])
        rows = faces if on_faces else self._surface.faces[faces, weights.argmax(axis=1)]
        patches, shape = numbering.at(faces, weights), (len(lat), len(lon))
        attrs = {"long_name": values.name, "units": values.units}
        variables = {
            name: xr.Variable(("lat", "lon"), table[patches].reshape(shape)) for name, table in labels.items()
        }
        if confidence is not None:
            variables["confidence"] = xr.Variable(
                ("lat", "lon"), np.append(confidence, np.nan)[faces].reshape(shape)
            )
        for name, array in {"original": values.rows, "restored": restored}.items():
            bands = np.where(faces >= 0, array[rows].T, np.nan).reshape(-1, *shape)
            variables[name] = xr.Variable(("band", "lat", "lon"), bands, attrs).squeeze()
        return xr.Dataset(
            variables,
            {"lat": ("lat", lat, {"units": "degrees_north"}), "lon": ("lon", lon, {"units": "degrees_east"})},
        )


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
