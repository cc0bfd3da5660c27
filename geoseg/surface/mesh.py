"""The triangle mesh as the caller gave it, and the ways to make one from other libraries' objects."""

import functools
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, Literal, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from geoseg._errors import InputError
from geoseg.surface.polygons import pad_cells, split_cells, unpack_cells

Place = Literal["face", "vertex"]
Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class Field:
    """Named values that came with a file: one row for each triangle or vertex, NaN where missing."""

    name: str
    values: np.ndarray
    place: Place
    is_colour: bool = False  # red, green and blue from 0 to 1
    units: str = ""


@dataclass(frozen=True, eq=False)
class Globe:
    """The nodes and cells of a mesh on the globe, as its file has them. Node i is vertex i."""

    node_lon: np.ndarray  # degrees
    node_lat: np.ndarray
    cell_nodes: np.ndarray  # (cells, most corners), from 0, padded with -1


@dataclass(frozen=True, eq=False)
class Origin:
    """What is known of a mesh besides its triangles."""

    path: str | None = None
    format: str | None = None
    notes: tuple[str, ...] = ()  # plain lines on how it was read
    fields: Mapping[str, Field] = field(default_factory=dict)
    unread: Mapping[str, str] = field(default_factory=dict)  # variables that need a time or level, and why
    chosen: str | None = None  # the values that were asked for on opening
    selection: Mapping[str, str] = field(default_factory=dict)  # the time and level that were read
    choices: Mapping[str, Any] = field(default_factory=dict)  # the arguments that open its other variables
    face_cells: np.ndarray | None = None  # the file's cell for each triangle; None when they are the same
    globe: Globe | None = None  # set when the vertices are places on the unit sphere


class Mesh:
    """A surface of triangles. It copies its arguments, keeps their order and never changes.

    Args:
        vertices: Coordinates in any one unit of length, shaped (n, 3). Points shaped (n, 2) get z = 0.
        faces: Three indices into `vertices` for each triangle, counted from 0, shaped (m, 3).

    Raises:
        InputError: For a wrong shape, a coordinate that is not finite or an index out of range.

    Example:
        >>> import geoseg
        >>> square = geoseg.Mesh([(0, 0), (1, 0), (1, 1), (0, 1)], [(0, 1, 2), (0, 2, 3)])
        >>> square.vertices.shape
        (4, 3)
    """

    __slots__ = ("__weakref__", "_faces", "_is_sound", "_origin", "_vertices")
    _vertices: np.ndarray
    _faces: np.ndarray
    _origin: Origin
    _is_sound: bool

    def __init__(self, vertices: ArrayLike, faces: ArrayLike) -> None:
        points = checked_vertices(vertices)
        self._fill(points, _checked_faces(faces, len(points)), Origin(), False)

    def _with_origin(self, origin: Origin) -> "Mesh":
        return _assemble(self._vertices, self._faces, origin, self._is_sound)

    def _fill(self, vertices: np.ndarray, faces: np.ndarray, origin: Origin, sound: bool) -> None:
        for array in (vertices, faces, *(item.values for item in origin.fields.values())):
            array.setflags(write=False)
        for name, value in {
            "_vertices": vertices,
            "_faces": faces,
            "_origin": origin,
            "_is_sound": sound,
        }.items():
            object.__setattr__(self, name, value)

    @property
    def vertices(self) -> np.ndarray:
        """Coordinates, float64, shaped (n, 3). A mesh in longitude and latitude lies on the unit sphere."""
        return self._vertices

    @property
    def faces(self) -> np.ndarray:
        """Indices into `vertices`, int32, shaped (m, 3)."""
        return self._faces

    @property
    def fields(self) -> Mapping[str, np.ndarray]:
        """The named values that came with the file, each by face or by vertex."""
        return MappingProxyType({name: item.values for name, item in self._origin.fields.items()})

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A Mesh never changes: make a new one in place of setting {name!r}.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"A Mesh never changes: {name!r} cannot be deleted.")

    def __reduce__(self) -> tuple[Any, ...]:
        return _assemble, (self._vertices, self._faces, self._origin, self._is_sound)

    def __repr__(self) -> str:
        size = " × ".join(f"{side:.3g}" for side in np.ptp(self._vertices, axis=0))
        parts = [f"{len(self._vertices):,} vertices", f"{len(self._faces):,} faces"]
        parts.append("on the globe" if self._origin.globe else f"{size} across")
        named = ", ".join(f"{item.name} (by {item.place})" for item in self._origin.fields.values())
        return f"<geoseg.Mesh: {', '.join(parts)}{'; fields: ' + named if named else ''}>"


def _assemble(vertices: np.ndarray, faces: np.ndarray, origin: Origin, sound: bool) -> Mesh:
    mesh = object.__new__(Mesh)
    mesh._fill(vertices, faces, origin, sound)
    return mesh


def sound_mesh(vertices: np.ndarray, faces: np.ndarray) -> Mesh:
    """Wrap an oriented manifold mesh without copying, checking or mending it."""
    points = np.ascontiguousarray(vertices, np.float64)
    return _assemble(points, np.ascontiguousarray(faces, np.int32), Origin(), True)


def is_known_sound(mesh: Mesh) -> bool:
    return mesh._is_sound


def origin_of(mesh: Mesh) -> Origin:
    return mesh._origin


def with_origin(mesh: Mesh, origin: Origin) -> Mesh:
    return mesh._with_origin(origin)


def once_per_mesh(derive: Callable[[Mesh], Derived]) -> Callable[[Mesh], Derived]:
    """Keep a function's result for as long as the mesh lives. The result must not refer to the mesh."""
    results: weakref.WeakKeyDictionary[Mesh, Derived] = weakref.WeakKeyDictionary()

    @functools.wraps(derive)
    def derived(mesh: Mesh) -> Derived:
        if mesh not in results:
            results[mesh] = derive(mesh)
        return results[mesh]

    return derived


def as_mesh(source: Any) -> Mesh:
    """Accept a Mesh, a (vertices, faces) pair, or a mesh of stripy, scipy, trimesh, meshio or pyvista."""
    if isinstance(source, Mesh):
        return source
    if isinstance(source, tuple | list) and len(source) == 2:
        return Mesh(*source)
    vertices = _first_attribute(source, "vertices", "points")
    faces = _first_attribute(source, "simplices", "faces", "triangles")
    if hasattr(source, "simplices"):  # scipy's hulls give the word "vertices" another meaning
        vertices = _first_attribute(source, "points", "vertices")
    if vertices is not None and faces is not None:
        if np.ndim(_numbers(faces, "faces")) == 1:  # VTK's layout: each count is followed by its indices
            return mesh_of_cells(vertices, unpack_cells(np.asarray(faces)))
        return mesh_of_cells(vertices, np.asarray(faces))
    if vertices is not None and isinstance(getattr(source, "cells", None), list):
        blocks = [block.data for block in source.cells if block.type in ("triangle", "quad", "polygon")]
        if blocks:
            return mesh_of_cells(vertices, pad_cells(blocks))
    raise InputError(
        f"Cannot use a {type(source).__name__} as a mesh. Give geoseg.Mesh(vertices, faces), "
        "geoseg.open_mesh(path), or an object with vertices and faces."
    )


def mesh_of_cells(vertices: ArrayLike, cells: np.ndarray) -> Mesh:
    """Split polygons, whose rows are padded with -1, into triangles and remember which came from which."""
    if cells.ndim != 2 or cells.shape[1] <= 3:
        return Mesh(vertices, cells)
    points = checked_vertices(vertices)
    _check_range(cells, len(points), lowest=-1)
    faces, face_cells = split_cells(points, cells.astype(np.int64))
    if np.array_equal(face_cells, np.arange(len(cells))):
        return Mesh(points, faces)
    note = f"Split {len(cells):,} cells into {len(faces):,} triangles."
    return Mesh(points, faces)._with_origin(Origin(notes=(note,), face_cells=face_cells))


def _first_attribute(source: Any, *names: str) -> Any:
    return next((getattr(source, name) for name in names if getattr(source, name, None) is not None), None)


def _numbers(data: ArrayLike, name: str) -> np.ndarray:
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length. Give three numbers in each.") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}.")
    return np.ma.filled(data.astype(float), np.nan) if np.ma.is_masked(data) else array  # type: ignore[union-attr]


def checked_vertices(vertices: ArrayLike) -> np.ndarray:
    """A finite float64 copy shaped (n, 3)."""
    given = _numbers(vertices, "vertices")
    if given.ndim != 2 or given.shape[1] not in (2, 3) or len(given) < 3:
        raise InputError(f"vertices must be shaped (n, 3) or (n, 2) with n of 3 or more, not {given.shape}.")
    points = np.zeros((len(given), 3))
    points[:, : given.shape[1]] = given
    if not np.isfinite(points).all():
        bad = np.flatnonzero(~np.isfinite(points).all(axis=1))[0]
        raise InputError(
            f"Vertex {bad} is at {given[bad].tolist()}. Every coordinate must be a finite number."
        )
    return points


def _checked_faces(faces: ArrayLike, n_vertices: int) -> np.ndarray:
    given = _numbers(faces, "faces")
    if given.ndim != 2 or given.shape[1] != 3 or len(given) == 0:
        raise InputError(f"faces must be shaped (m, 3), one row for each triangle, not {given.shape}.")
    if given.dtype.kind == "f" and np.any(given != np.floor(given)):
        bad = np.flatnonzero(np.any(given != np.floor(given), axis=1))[0]
        raise InputError(f"Face {bad} is {given[bad].tolist()}. Indices must be whole numbers.")
    _check_range(given, n_vertices, lowest=0)
    return np.array(given, np.int32, order="C")


def _check_range(cells: np.ndarray, n_vertices: int, lowest: int) -> None:
    if cells.size and (cells.min() < lowest or cells.max() >= n_vertices):
        bad = np.flatnonzero(np.any((cells < lowest) | (cells >= n_vertices), axis=1))[0]
        hint = " If they count from 1, subtract 1." if cells.min() == 1 and cells.max() == n_vertices else ""
        raise InputError(
            f"Face {bad} is {cells[bad].tolist()}, but indices must lie from 0 to {n_vertices - 1}.{hint}"
        )
