"""The fields.nc of a step on an unstructured grid."""

from pathlib import Path

import cftime
import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray

from geoseg.analysis.layers import MeshGround
from geoseg.analysis.scanlines import holders
from geoseg.api.results.mesh_globe import map_axes
from geoseg.api.saved import open_saved
from geoseg.earth.body import WGS84
from geoseg.earth.grids.base import digest
from geoseg.earth.grids.quads import triangle_areas
from geoseg.earth.locate import MeshLocator
from geoseg.io.decoding.dates import Date
from geoseg.io.meshes.open import open_mesh
from geoseg.io.netcdf_lock import netcdf_file
from geoseg.surface.mesh import Mesh, origin_of

_CANDIDATE_FACES = 12
_PLANE = ("lat", "lon")
_last_lookup: dict[str, tuple[NDArray, ...]] = {}


def add_areas_and_date(path: Path, mesh: Mesh, date: Date | None) -> None:
    """Tracks need the one and the batch's fields.nc the other, which a raster's step has already."""
    areas = np.abs(triangle_areas(*mesh.vertices[mesh.faces.T])) * (1000 * WGS84.radius_km) ** 2
    if (cells := origin_of(mesh).face_cells) is not None:
        areas = np.bincount(cells, areas)
    with netcdf_file(path, "a") as file:
        if "cell_area" not in file.variables:
            area = file.createVariable("cell_area", "f8", ("face",))
            area.setncatts({"standard_name": "cell_area", "units": "m2", "mesh": "mesh", "location": "face"})
            area[:] = areas
        if date is not None:
            calendar, units = getattr(date, "calendar", "proleptic_gregorian"), "days since 1970-01-01"
            moment = date.astype("datetime64[us]").item() if isinstance(date, np.datetime64) else date
            time = file.createVariable("time", "f8")
            time.setncatts({"standard_name": "time", "units": units, "calendar": calendar})
            time[...] = cftime.date2num(moment, units, calendar)


def fields_on_map(folder: Path) -> xr.Dataset:
    """The values and the labels at the pixels of a regular grid, as the pictures take them."""
    mesh, saved = open_mesh(folder / "fields.nc", nodata=np.nan), open_saved(folder)
    lon, lat, faces, vertices = _lookup(mesh)
    # The polygons follow the curves through the faces, as the labels in the file cannot.
    pieces, owners = shapely.get_parts(saved.shapes, return_index=True)
    east, north = np.meshgrid((lon + 180) % 360 - 180, lat)
    patches = np.append(owners, -1)[holders(pieces, east.ravel(), north.ravel())].reshape(east.shape)
    variables: dict[str, tuple] = {
        "patch": (_PLANE, patches, {}),
        "region": (_PLANE, np.append(saved.regions, -1)[patches], {}),
    }
    for name in ("original", "restored"):
        field = origin_of(mesh).fields[name]
        values = np.where(faces >= 0, field.values[faces if field.place == "face" else vertices], np.nan)
        variables[name] = _PLANE, values.reshape(east.shape), {"units": field.units}
    axes = {"lat": ("lat", lat, {"units": "degrees_north"}), "lon": ("lon", lon, {"units": "degrees_east"})}
    return xr.Dataset(variables, axes)


def mesh_ground(folder: Path) -> tuple[MeshGround, NDArray]:
    """The step's triangles, and the cell of the file that each is a part of."""
    mesh = open_mesh(folder / "fields.nc", nodata=np.nan)
    return MeshGround(mesh.vertices, mesh.faces, True, WGS84), _cells_of(mesh)


def cells_on_map(folder: Path) -> NDArray:
    """The cell of the file at each pixel of `fields_on_map`, or -1."""
    mesh = open_mesh(folder / "fields.nc", nodata=np.nan)
    return np.append(_cells_of(mesh), -1)[_lookup(mesh)[2]]


def _cells_of(mesh: Mesh) -> NDArray:
    cells = origin_of(mesh).face_cells
    return np.arange(len(mesh.faces)) if cells is None else cells


def _lookup(mesh: Mesh) -> tuple[NDArray, ...]:
    """The map's axes, and each pixel's face and nearest vertex. All steps of a batch have the same."""
    key = digest(mesh.vertices, mesh.faces)
    if (found := _last_lookup.get(key)) is None:
        lon, lat = map_axes(mesh.vertices, WGS84)
        points = WGS84.to_sphere(lon, lat[:, None]).reshape(-1, 3)
        faces, weights = MeshLocator(mesh.vertices, mesh.faces).locate(points, _CANDIDATE_FACES)
        found = lon, lat, faces, mesh.faces[faces, weights.argmax(axis=1)]
        _last_lookup.clear()
        _last_lookup[key] = found
    return found
