"""The area of interest: a box, a mask or both. A cell or a face is inside if its centre is."""

import dataclasses
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import GeosegWarning, InputError
from geoseg.analysis.scanlines import lattice_inside, points_inside
from geoseg.api.beside import Beside
from geoseg.api.options.paths import BUILT_IN_MASKS, file_and_variable
from geoseg.api.other_fields import layers_of, open_other
from geoseg.earth.body import WGS84, Body
from geoseg.earth.box import Box
from geoseg.earth.grids.recognise import coordinate
from geoseg.earth.land import land_polygons
from geoseg.io.paths import checked_path
from geoseg.io.places import Places
from geoseg.io.polygons.read import holds_polygons, read_polygons
from geoseg.surface.mend import Mended, mended
from geoseg.surface.mesh import Mesh, origin_of

_SEVERAL_CODES = (
    "The mask holds several codes, and all but 0 count as inside, so a quality band's clouds do too. "
    'Give such a band as an input, and name the good codes, as in SCL=FILE --valid "SCL in (4, 5, 6)".'
)


@dataclasses.dataclass(frozen=True, eq=False)
class Area:
    box: Box | None
    mask: Any
    repairs: list[str] = dataclasses.field(default_factory=list)  # of the mask's polygons, once they are read

    @classmethod
    def of(cls, bbox: Any, mask: Any) -> "Area":
        return cls(None if bbox is None else Box.of(bbox), mask)

    def __bool__(self) -> bool:
        return self.box is not None or self.mask is not None

    def described(self) -> dict[str, Any]:
        """For run.json."""
        return {"bbox": self.box and self.box.edges, "mask": name_of_source(self.mask)}

    def cells(self, field: xr.DataArray, body: Body) -> NDArray[np.bool_]:
        """Which cells of a field from `open_raster` are inside, shaped like its grid."""
        lon, lat = coordinate(field, "degrees_east"), coordinate(field, "degrees_north")
        if lat.ndim == 2:
            east, north = (each.transpose(*field.dims[-2:]).values.astype(float) for each in (lon, lat))
        else:
            east, north = lon.values[None].astype(float), lat.values[:, None].astype(float)
        is_turned = lat.dims == field.dims[-1:]
        beside = Beside.raster(field, field, {"bbox": self.box})
        if _is_bare_array(self.mask):
            given = _checked_array(self.mask, field.shape[-2:], "pixel")
            inside = Area(self.box, None)._holds(east, north, body, beside) & (
                given.T if is_turned else given
            )
        else:
            inside = self._holds(east, north, body, beside)
        return np.ascontiguousarray(inside.T if is_turned else inside)

    def within(self, places: Places, rows: slice, columns: slice) -> "Area":
        """For a tile of a large raster, which needs only its own part of a mask with no coordinates."""
        if not _is_bare_array(self.mask):
            return self
        shape = places.shape[::-1] if places.is_transposed else places.shape
        if np.shape(self.mask) != shape:
            _checked_array(self.mask, shape, "pixel")
        whole = np.asanyarray(self.mask)
        return Area(self.box, (whole.T if places.is_transposed else whole)[rows, columns])

    def part_of(self, mesh: Mesh) -> Mended:
        """The faces that are inside, as a surface of their own that maps back to the caller's mesh."""
        if not self:
            return mended(mesh)
        inside, rest = np.ones(len(mesh.faces), bool), self
        if _is_bare_array(self.mask):
            inside, rest = _chosen_faces(self.mask, mesh), Area(self.box, None)
        if rest and not origin_of(mesh).globe:
            raise InputError(
                "The mesh is not in longitude and latitude, so a box or a mask has no place on it. "
                "Leave it out, or in Python give a mask that is true or false for each face."
            )
        if rest:
            lon, lat = WGS84.to_lonlat(mesh.vertices[mesh.faces].sum(axis=1))
            inside = inside & rest._holds(lon, lat, WGS84, Beside.mesh(mesh, self.box))
        whole = mended(mesh)
        kept = np.flatnonzero(inside[whole.face_source])
        self.check_meets(len(kept) > 0, "the mesh")
        return _part(whole, kept)

    def check_meets(self, has_data: bool, name: str) -> None:
        if not has_data:
            mask = name_of_source(self.mask)
            parts = [f"the box {self.box}"] if self.box else []
            parts += [] if mask is None else ["the mask" if mask == "given" else f"the mask {mask}"]
            raise InputError(
                f"Nothing of {name} lies inside {' and '.join(parts)}. Check the place, and that longitude "
                "comes before latitude. A cell counts if it has a value and its centre is inside."
            )

    def _holds(self, lon: NDArray, lat: NDArray, body: Body, beside: Beside) -> NDArray[np.bool_]:
        """For points, or for a row of longitudes and a column of latitudes."""
        inside = self.box.holds(lon, lat) if self.box else np.isfinite(lon + lat)
        mask = self.mask
        if mask is None:
            return inside
        if isinstance(mask, str) and mask in BUILT_IN_MASKS:
            if not body.is_earth:
                raise InputError(f"The mask {mask} is the Earth's, not that of a {body.name}. Give a file.")
            return inside & (_in_polygons(land_polygons(), lon, lat, inside) == (mask == "land"))
        if isinstance(mask, str | os.PathLike):
            if not checked_path(file_and_variable(os.fspath(mask))[0]).exists():
                raise InputError(f"There is no such file: {mask}. A mask is a file, 'land' or 'ocean'.")
            mask = Path(mask)
        if holds_polygons(mask):
            table = read_polygons(mask, "The mask")
            self.repairs[:] = table.attrs["repairs"]
            return inside & _in_polygons(table.geometry.to_numpy(), lon, lat, inside)
        lon, lat = np.broadcast_arrays(lon, lat)
        inside[inside] = _in_field(mask, lon[inside], lat[inside], body, beside)
        return inside


def name_of_source(source: Any) -> str | None:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return None if source is None else "given"


def masked(field: xr.DataArray, inside: NDArray[np.bool_]) -> xr.DataArray:
    """The field with nothing outside."""
    return field.copy(data=np.where(inside, field.values, np.nan).astype(field.dtype, copy=False))


def _in_polygons(
    polygons: NDArray, lon: NDArray, lat: NDArray, asked: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    if lon.shape != lat.shape:
        return lattice_inside(polygons, lon.ravel(), lat.ravel())
    found = np.zeros(asked.shape, bool)
    found[asked] = points_inside(polygons, lon[asked], lat[asked])
    return found


def _in_field(mask: Any, lon: NDArray, lat: NDArray, body: Body, beside: Beside) -> NDArray[np.bool_]:
    """Where it is neither 0 nor missing. A share, such as a model's land fraction, must reach a half."""
    other = open_other(mask, beside)
    is_percent = isinstance(other, xr.DataArray) and other.attrs.get("units") in ("%", "percent")
    inside = np.zeros(len(lon), bool)
    for layer in layers_of("the mask", other, body):
        values, whole = (
            np.nan_to_num(layer.of_samples(layer.ground.samples_at(lon, lat))),
            100 if is_percent else 1,
        )
        is_share = not np.any((layer.values < -1e-3) | (layer.values > 1.001 * whole))
        if not is_share and _holds_codes(layer.values):
            warnings.warn(_SEVERAL_CODES, GeosegWarning, stacklevel=2)
        inside |= values >= whole / 2 if is_share else values != 0
    return inside


def _holds_codes(values: NDArray) -> bool:
    codes = values[np.abs(values) > 0]
    return len(codes) > 0 and codes.min() < codes.max() and not np.any(codes % 1)


def _is_bare_array(mask: Any) -> bool:
    return isinstance(mask, np.ndarray | list) or (isinstance(mask, xr.DataArray) and mask.ndim == 1)


def _checked_array(mask: Any, shape: tuple[int, ...], item: str) -> NDArray[np.bool_]:
    array = np.ma.filled(np.asanyarray(mask), 0)
    if array.shape != shape or array.dtype.kind not in "biuf":
        raise InputError(
            f"The mask is an array of {array.dtype} with shape {array.shape}. Give true or false for each "
            f"{item}, {shape}, or a DataArray with coordinates."
        )
    return np.nan_to_num(array) != 0


def _chosen_faces(mask: Any, mesh: Mesh) -> NDArray[np.bool_]:
    if len(mask) == len(mesh.vertices) != len(mesh.faces):
        return _checked_array(mask, (len(mask),), "vertex")[mesh.faces].sum(axis=1) >= 2
    return _checked_array(mask, (len(mesh.faces),), "face")


def _part(whole: Mended, kept: NDArray) -> Mended:
    """Mending again parts the faces that now meet only at a corner."""
    part = mended(Mesh(whole.vertices, whole.faces[kept]))
    faces = np.full(len(whole.faces) + 1, -1)
    faces[kept] = part.face_map
    return Mended(
        part.vertices,
        part.faces,
        vertex_map=np.append(part.vertex_map, -1)[whole.vertex_map],
        vertex_source=whole.vertex_source[part.vertex_source],
        face_map=faces[whole.face_map],
        face_source=whole.face_source[kept[part.face_source]],
        notes=whole.notes,
    )
