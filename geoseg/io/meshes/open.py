"""Open a mesh file of any kind that geoseg knows."""

import lzma
import os
import re
import struct
import warnings
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geoseg._errors import GeosegWarning, InputError
from geoseg.io.meshes.contents import Contents, is_readable_from
from geoseg.io.meshes.obj import read_obj
from geoseg.io.meshes.off import read_off
from geoseg.io.meshes.ply import read_ply
from geoseg.io.meshes.stl import is_binary_stl, read_stl
from geoseg.io.meshes.texture import TEXTURE, with_texture
from geoseg.io.meshes.values import variable_name
from geoseg.io.meshes.vtk_legacy import read_vtk
from geoseg.io.meshes.vtk_xml import read_vtk_xml
from geoseg.surface.mesh import Field, Mesh, Place, mesh_of_cells, origin_of, with_origin

PathLike = str | os.PathLike[str]

# Each format's reader, how its files start, and their endings.
_FORMATS: dict[str, tuple[Callable[[Path], Contents], bytes, tuple[str, ...]]] = {
    "PLY": (read_ply, rb"\Aply\s", (".ply",)),
    "VTK": (read_vtk, rb"(?i)\A# vtk DataFile", (".vtk",)),
    "VTK XML": (read_vtk_xml, rb"\A\s*(?:<[?!][^>]*>\s*)*<VTKFile", (".vtu", ".vtp")),
    "OFF": (read_off, rb"\A(?:\s|#.*\n)*(?:ST)?C?N?OFF[\s\d]", (".off",)),
    "STL": (read_stl, rb"(?i)\A\s*solid\b.*\s+facet\s", (".stl",)),
    "OBJ": (read_obj, rb"(?m)\A[^\0]*?^v(?:[ \t]+[-+.\deE]+){3}", (".obj",)),
}
_NETCDF = "NetCDF"  # and the other formats that hold named variables
# What parsing raises when a file is cut short or is not what it claims to be.
_DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    SyntaxError,
    OverflowError,
    struct.error,
    zlib.error,
    lzma.LZMAError,
)


def open_mesh(
    path: PathLike,
    *,
    variable: str | None = None,
    texture: PathLike | None = None,
    time: Any = None,
    select: Mapping[str, Any] | None = None,
    mesh_file: PathLike | None = None,
    nodata: float | None = None,
) -> Mesh:
    """Read a mesh with the values on it, which are then in `mesh.fields`.

    Vertices and faces keep the file's order. A polygon becomes consecutive triangles, and so does a face
    that is subdivided to carry a texture.

    Args:
        path: PLY, OBJ, OFF, STL, VTK, VTU or VTP; or NetCDF, GRIB or Zarr on a UGRID, ICON,
            MPAS, HEALPix or reduced Gaussian grid.
        variable: The values to segment. From NetCDF, only these are read.
        texture: An image to lay over the mesh by its texture coordinates, in place of any that it names.
        time: For NetCDF, a date as short as "2014-01", or an index.
        select: For NetCDF, a value for each other dimension, such as {"depth": 50}.
        mesh_file: The NetCDF file that holds the mesh, if `path` has only the values.
        nodata: A value that marks missing data. In NetCDF it replaces any guess, and NaN turns guessing off.

    Returns:
        A `Mesh` in the file's units of length, or on the unit sphere if it is in longitude and latitude.

    Raises:
        InputError: If the file cannot be read, or an option does not fit it.

    Example:
        >>> import geoseg, pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "square.obj")
        ...     _ = path.write_text("v 0 0 0\\nv 1 0 0\\nv 1 1 0\\nv 0 1 0\\nf 1 2 3 4")
        ...     geoseg.open_mesh(path).faces.shape
        (2, 3)
    """
    path = Path(path).expanduser()
    kind = _format_of(path)
    if kind is None:
        raise InputError(
            f"{path.name} is not a mesh file. Give PLY, OBJ, OFF, STL, VTK, VTU, VTP or UGRID NetCDF."
        )
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path.name} is empty. Export it again.")
    options = {"time": time, "select": select or None, "mesh": mesh_file}
    for name, value in ({"texture": texture} if kind == _NETCDF else options).items():
        if value is not None:
            raise InputError(f"{path.name} is a {kind} file, to which --{name} does not apply. Leave it out.")

    if kind == _NETCDF:
        from geoseg.io.meshes.netcdf import read_netcdf_mesh  # only this path needs xarray

        mesh_path = Path(mesh_file).expanduser() if mesh_file else None
        if mesh_path and _format_of(mesh_path) != _NETCDF:
            raise InputError(f"{mesh_path} is not NetCDF. Give --mesh the model's own mesh file.")
        mesh = read_netcdf_mesh(path, variable, time, select or {}, mesh_path, nodata)
    else:
        try:
            contents = _FORMATS[kind][0](path)
            mesh = _mesh_of(contents, nodata)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{path.name} is cut short or is not valid {kind}. Export it again.") from error
        if texture is not None or variable in (None, TEXTURE):
            mesh = _textured(mesh, contents, path, texture)
    chosen = None if variable is None else variable_name(mesh, variable)
    choices = {"time": time, "select": select, "mesh_file": mesh_file}
    origin = replace(origin_of(mesh), path=str(path), chosen=chosen, choices=choices)
    return with_origin(mesh, replace(origin, format=origin.format or kind))


def is_mesh_file(path: PathLike) -> bool:
    """Whether `open_mesh` is the reader for a file. False for rasters and for what cannot be opened."""
    path = Path(path).expanduser()
    try:
        if (kind := _format_of(path)) != _NETCDF:
            return kind is not None
        from geoseg.io.meshes.netcdf import is_netcdf_mesh

        return is_netcdf_mesh(path)
    except InputError:
        return False


def _format_of(path: Path) -> str | None:
    try:
        if path.is_dir():
            head = b""
        else:
            with path.open("rb") as file:
                head = file.read(8192).removeprefix(b"\xef\xbb\xbf")
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from None
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return _NETCDF
    if path.is_dir() or head.startswith(b"PK\x03\x04") or b"GRIB" in head[:128]:
        from geoseg.io.files import known_formats

        if any(known_formats()[name].recognises(path, head) for name in ("zarr", "grib")):
            return _NETCDF
        if path.is_dir():
            raise InputError(f"{path} is a folder, and not a Zarr store. Give a file in it.")
    if is_binary_stl(head, path.stat().st_size):
        return "STL"
    by_content = [kind for kind, (_, start, _) in _FORMATS.items() if re.search(start, head)]
    by_name = [kind for kind, (_, _, endings) in _FORMATS.items() if path.suffix.lower() in endings]
    return next(iter(by_content + by_name), None)


def _mesh_of(contents: Contents, nodata: float | None) -> Mesh:
    mesh = mesh_of_cells(contents.points, contents.cells)
    origin, fields = origin_of(mesh), {}
    places: list[tuple[Place, dict[str, np.ndarray], int]] = [
        ("face", contents.cell_data, len(contents.cells)),
        ("vertex", contents.vertex_data, len(contents.points)),
    ]
    for place, data, count in places:
        for name, stored in data.items():
            if len(stored) != count:
                raise ValueError(f"{name!r} has {len(stored)} values for a {place} count of {count}")
            is_colour = name in contents.colours and stored.ndim == 2
            values = _unit_colours(stored[:, :3]) if is_colour else _masked(stored, nodata)
            if place == "face" and origin.face_cells is not None:
                values = values[origin.face_cells]
            key = f"{place}_{name}" if name in fields else name
            fields[key] = Field(key, values, place, is_colour)
    return with_origin(mesh, replace(origin, fields=fields, notes=(*contents.notes, *origin.notes)))


def _masked(stored: np.ndarray, nodata: float | None) -> np.ndarray:
    """A Python float is compared in the array's own precision, so -999.9 matches in single precision too."""
    values = stored.astype(float)
    if nodata is not None:
        with np.errstate(over="ignore"):
            values[stored == float(nodata)] = np.nan
    return values


def _unit_colours(colours: np.ndarray) -> np.ndarray:
    """Files hold colours from 0 to 1, to 255 or to 65535, and text does not say which."""
    brightest = np.nanmax(colours, initial=0)
    if colours.dtype.kind == "f" and brightest < 2:
        return np.clip(colours.astype(float), 0, 1)
    return colours.astype(float) / (65535 if brightest > 255 else 255)


def _textured(mesh: Mesh, contents: Contents, path: Path, texture: PathLike | None) -> Mesh:
    if contents.corner_uv is None or np.isnan(contents.corner_uv).all():
        if texture is not None:
            raise InputError(f"{path.name} has no texture coordinates, so {texture} cannot be laid on it.")
        return mesh
    if texture is not None:
        contents = replace(contents, images=[Path(texture).expanduser()], materials=None)
    elif lost := {image for image in contents.images if image and not is_readable_from(path, image)}:
        names = ", ".join(sorted(image.name for image in lost))
        note = f"The texture {names} of {path.name} was not found in its folder. Give it with --texture."
        warnings.warn(note, GeosegWarning, stacklevel=3)
        mesh = with_origin(mesh, replace(origin_of(mesh), notes=(*origin_of(mesh).notes, note)))
        contents = replace(contents, images=[None if image in lost else image for image in contents.images])
    return with_texture(mesh, contents) if any(contents.images) else mesh
