"""The labels and the values of a result, read back from its folder."""

import shutil
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.analysis.layers import Layer, MeshGround
from geoseg.analysis.scanlines import holders
from geoseg.api.other_fields import layers_of
from geoseg.api.results.mesh_fields import SurfaceFields
from geoseg.api.results.mesh_globe import MapOfMesh
from geoseg.api.results.parts import TablesPart, globe
from geoseg.api.results.raster_fields import GridFields, Writer, labels_like
from geoseg.earth.body import WGS84, Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.meshes.read_vtu import read_vtu
from geoseg.io.raster import open_raster, open_windows
from geoseg.io.writers.netcdf import read_netcdf
from geoseg.surface.mesh import Field, Mesh

_MAP_SIDE = 2000  # pixels, of the coarser copy from which a raster beyond memory is drawn
_MESH_FILES = ("surface.vtu", "surface.ply", "contours.vtu", "fields.nc")


class SavedRasterFields(GridFields):
    def __init__(self, folder: Path, run: Mapping[str, Any], body: Body | None, tables: TablesPart) -> None:
        self._path, self._body, self.legend = folder / "fields.nc", globe(body), tables.legend
        self._name, self._fields = run["input"]["variable"], read_netcdf(self._path)
        self._is_lazy = self._fields["region"].chunks is not None

    @cached_property
    def grid(self) -> Any:  # type: ignore[override]
        if not self._is_lazy:
            return grid_of(self._decoded(), self._body)
        from geoseg.chunks.frame import frame_for

        with open_windows(self._path, {"variable": "region"}) as windows:
            return frame_for(windows, self._body).whole

    def labels(self) -> xr.DataArray:
        return labels_like(self._like(), self._fields["region"].data.copy())

    def restore(self, smooth: ArrayLike | None) -> xr.DataArray:
        _refuse_another_length(smooth)
        return self._like().copy(data=self._fields["restored"].data.copy()).rename(self._name)

    def dataset(self) -> xr.Dataset:
        return self._fields.copy(deep=True)

    def original(self) -> xr.DataArray:
        return self._fields["original"].copy()

    def for_maps(self) -> xr.Dataset:
        if not self._is_lazy:
            return self.dataset()
        sizes = self._fields["region"].sizes
        stride = -(-max(sizes.values()) // _MAP_SIDE)
        return self._fields.thin({dim: min(stride, size // 2) for dim, size in sizes.items()}).compute()

    def writers(self, formats: set[str]) -> dict[str, Writer]:
        # One NetCDF file cannot be read while another is written.
        return super().writers(formats) | ({"fields.nc": partial(_copy, self._path)} if self._is_lazy else {})

    def bands(self) -> list[Layer]:
        return layers_of("mean", self._decoded(), self._body)

    def _like(self) -> xr.DataArray:
        """The input with the coordinates that a fresh result has, the edges of uneven cells among them."""
        return self._fields["original"] if self._is_lazy else self._decoded()

    def _decoded(self) -> xr.DataArray:
        return open_raster(self._fields, variable="original", nodata=np.nan)


class SavedMeshFields(SurfaceFields):
    def __init__(self, folder: Path, run: Mapping[str, Any], body: Body | None, tables: TablesPart) -> None:
        self._body, self._tables, self.legend = body, tables, tables.legend
        self._files = {
            name: (folder / name).read_bytes() for name in _MESH_FILES if name in run["written_files"]
        }
        surface, lines = read_vtu(folder / "surface.vtu"), read_vtu(folder / "contours.vtu")
        self._by_face, self._values = surface.cell_data, surface.point_data or surface.cell_data
        self.mesh = Mesh(surface.points, surface.corners.reshape(-1, 3))
        name, units = run["input"]["variable"], run["input"]["units"]
        self.field = Field(
            name, self._values["original"], "vertex" if surface.point_data else "face", units=units
        )
        sides = np.column_stack([lines.cell_data["left"], lines.cell_data["right"]])
        self._lines = lines.points, np.append(0, lines.ends), sides

    @cached_property
    def contours(self) -> tuple[NDArray, NDArray, NDArray]:
        return self._lines

    def labels(self) -> NDArray[np.int16]:
        return self._by_face["region"].astype(np.int16)

    def confidence(self) -> NDArray[np.float32] | None:
        return self._by_face["confidence"].copy() if "confidence" in self._by_face else None

    def restore(self, smooth: ArrayLike | None) -> NDArray[np.float64]:
        _refuse_another_length(smooth)
        return self._values["restored"].astype(np.float64)

    def for_maps(self) -> xr.Dataset:
        """The polygons follow the curves through the faces, as the labels in the file cannot."""
        shapes, patches = self._tables.layer("regions")
        on_map = MapOfMesh(self.mesh.vertices, self.mesh.faces, globe(self._body))
        pieces, owners = shapely.get_parts(shapes, return_index=True)
        east, north = np.meshgrid((on_map.lon + 180) % 360 - 180, on_map.lat)
        found = np.append(owners, -1)[holders(pieces, east.ravel(), north.ravel())]
        labels = {"patch": found, "region": np.append(patches["region"], -1)[found]}
        return on_map.dataset(self.field, self._values["restored"], labels, self.confidence())

    def prepare(self, formats: set[str]) -> None:
        pass

    def write(self, folder: Path, formats: set[str]) -> None:
        for name, content in self._files.items():
            (folder / name).write_bytes(content)

    def bands(self) -> list[Layer]:
        ground = MeshGround(self.mesh.vertices, self.mesh.faces, self.field.place == "face", WGS84)
        names = [name for name in self._tables.regions() if name.startswith("mean")]
        columns = self.field.values.reshape(len(self.field.values), -1).T
        return [Layer(name, band, ground) for name, band in zip(names, columns, strict=False)]


def _copy(path: Path, _: xr.Dataset, folder: Path) -> None:
    shutil.copyfile(path, folder / path.name)


def _refuse_another_length(smooth: ArrayLike | None) -> None:
    if smooth is not None:
        raise InputError("A saved result holds one restored field. Segment again for another length.")
