"""The pixels or faces of a result's fields, read a block at a time, and random places inside them."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import ndimage, sparse

from geoseg.earth.body import Body
from geoseg.earth.grids.curved import triangle_areas
from geoseg.earth.grids.recognise import Grid, coordinate, grid_of
from geoseg.surface.mesh import mesh_of_cells, origin_of

_VALUES_AT_ONCE = 1 << 22  # over bands and regions, which keeps a block to a few hundred MB
_VALUES = ("original", "background")
_HALO = 8  # pixels: as far as the widest blur reaches, and enough for a cell's corners
_DECIMALS = 7  # of a degree, which is a centimetre. A spreadsheet keeps that many.
_MOST_TRIES = 1 << 16  # a cell of 0.01° at a pole fills a 30,000th of the cap around it
_TRIES_AT_ONCE = 1 << 20


class Block(NamedTuple):
    """Consecutive cells. Those of the halo, which only inform their neighbours, have no area."""

    first: int
    labels: NDArray[np.int16]  # -1 where missing
    areas: NDArray[np.float64]  # in km²
    values: NDArray[np.float32]  # bands × cells
    blur: Callable[[NDArray, int], NDArray]  # a value for each cell, and a width in cells


class Cells(Protocol):
    n_blocks: int

    def block(self, index: int) -> Block: ...

    def scatter(self, cells: NDArray[np.intp], rng: np.random.Generator) -> NDArray[np.float64]:
        """The longitude and latitude (n, 2) of a place in each cell, at random by area."""


def cells_of(fields: xr.Dataset, n_regions: int, body: Body, log: bool) -> Cells:
    """`fields` is as in fields.nc, and may be lazy. With `log`, values are compared by their logarithms."""
    return Faces(fields, body, log) if "face_nodes" in fields else Pixels(fields, n_regions, body, log)


class Pixels:
    def __init__(self, fields: xr.Dataset, n_regions: int, body: Body, log: bool) -> None:
        self._body, self._log, self._plane = body, log, _with_bounds(fields)
        self._layers = [fields[name].variable for name in _VALUES if name in fields]
        self._areas = fields["cell_area"].variable
        height, self._width = self._plane.shape
        layers = self._layers[0].size // self._plane.size + n_regions
        self._rows = max(_VALUES_AT_ONCE // (layers * self._width), 4 * _HALO)
        self.n_blocks = -(-height // self._rows)

    def block(self, index: int) -> Block:
        start, rows, dims = index * self._rows, self._span(index), self._plane.dims
        own = slice(start - rows.start, start - rows.start + self._rows)
        labels = _labels(self._plane.variable[rows].values)
        areas = np.zeros(labels.shape)
        areas[own] = self._areas[start : start + self._rows].values / 1e6
        layers = [each.isel({dims[0]: rows}).compute().transpose(..., *dims).values for each in self._layers]
        values = _compared(layers, self._log).reshape(-1, labels.size)

        def blur(layer: NDArray, width: int) -> NDArray:
            return ndimage.gaussian_filter(layer.reshape(labels.shape), width).ravel()

        return Block(rows.start * self._width, labels.ravel(), (areas * (labels >= 0)).ravel(), values, blur)

    def scatter(self, cells: NDArray[np.intp], rng: np.random.Generator) -> NDArray[np.float64]:
        if self._grid is not None:
            return _scatter_on(self._grid, cells, rng)
        places, (rows, columns) = np.empty((len(cells), 2)), np.divmod(cells, self._width)
        for index in np.unique(rows // self._rows):
            span = self._span(index)
            strip = self._plane[span].compute()
            for point in np.flatnonzero(rows // self._rows == index):
                row, column = rows[point] - span.start, columns[point]
                top, left = max(row - _HALO, 0), max(column - _HALO, 0)
                grid = grid_of(strip[top : row + _HALO, left : column + _HALO], self._body)
                places[point] = _scatter_on(
                    grid, np.array([(row - top) * grid.shape[1] + column - left]), rng
                )
        return places

    def _span(self, index: int) -> slice:
        """A block's rows, with its halo."""
        return slice(max(index * self._rows - _HALO, 0), (index + 1) * self._rows + _HALO)

    @cached_property
    def _grid(self) -> Grid | None:
        """None if its corners would fill the memory."""
        is_light = coordinate(self._plane, "degrees_north").ndim == 1 or self._plane.size <= _VALUES_AT_ONCE
        return grid_of(self._plane, self._body) if is_light else None


class Faces:
    """The triangles of a mesh on the globe, as one block."""

    n_blocks = 1

    def __init__(self, fields: xr.Dataset, body: Body, log: bool) -> None:
        vertices = body.to_sphere(fields["node_lon"].values, fields["node_lat"].values)
        mesh = mesh_of_cells(vertices, np.nan_to_num(fields["face_nodes"].values, nan=-1).astype(int))
        owners, faces = origin_of(mesh).face_cells, mesh.faces
        owners = np.arange(len(faces)) if owners is None else owners
        self._body, self._corners = body, mesh.vertices[faces]
        places = np.arange(len(faces)).repeat(3), faces.ravel()
        self._touches = sparse.csr_array((np.full(faces.size, 1 / 3), places), (len(faces), len(vertices)))
        original = _compared([fields[name].values for name in _VALUES if name in fields], log)
        original = original.reshape(len(original), -1)
        values = self._touches @ original if "node" in fields["original"].dims else original[owners]
        labels = _labels(fields["region"].values)[owners]
        self._block = Block(0, labels, self._areas() * (labels >= 0), values.T.astype(np.float32), self._blur)

    def block(self, index: int) -> Block:
        return self._block

    def scatter(self, cells: NDArray[np.intp], rng: np.random.Generator) -> NDArray[np.float64]:
        corners = self._corners[cells]
        inward = np.cross(corners, np.roll(corners, -1, axis=1) - corners)
        inward *= np.sign(np.einsum("nx,nx->n", inward[:, 0], corners[:, 2] - corners[:, 0]))[:, None, None]

        def holds(which: NDArray, lon: NDArray, lat: NDArray) -> NDArray:
            points = self._body.to_sphere(lon, lat)
            return (np.einsum("ncx,ntx->ntc", inward[which], points) >= 0).all(axis=2)

        return _scatter(corners, holds, self._body, rng)

    def _areas(self) -> NDArray[np.float64]:
        return np.abs(triangle_areas(*self._corners.swapaxes(0, 1))) * self._body.radius_km**2

    def _blur(self, layer: NDArray, width: int) -> NDArray:
        """Each round through the vertices spreads a value by about a face, and variances add."""
        degrees = np.maximum(self._touches.sum(axis=0), 1 / 3)
        for _ in range(width**2):
            layer = self._touches @ (self._touches.T @ layer / degrees)
        return layer


def _compared(layers: list[NDArray], log: bool) -> NDArray[np.float32]:
    """What the regions differ in: the values or their logarithms, less any background."""
    if log:  # zero counts as the least value above it, as in the segmentation
        least = layers[0].min(where=layers[0] > 0, initial=np.finfo(np.float32).max)
        layers = [np.log(np.maximum(each, least)) for each in layers]
    return (layers[0] - sum(layers[1:])).astype(np.float32)


def _labels(stored: NDArray) -> NDArray[np.int16]:
    return np.nan_to_num(stored, nan=-1).astype(np.int16)


def _with_bounds(fields: xr.Dataset) -> xr.DataArray:
    """The labels, with the CRS and the cells' edges as `grid_of` takes them."""
    plane = fields.set_coords("spatial_ref")["region"]
    for units in ("degrees_north", "degrees_east"):
        axis = coordinate(plane, units)
        if (name := f"{axis.dims[0]}_bnds") in fields.variables:
            lower, upper = np.sort(fields[name].values, axis=1).T
            edges = {f"{axis.name}_lower": (axis.dims, lower), f"{axis.name}_upper": (axis.dims, upper)}
            plane = plane.assign_coords(edges)
    return plane


def _scatter_on(grid: Grid, cells: NDArray[np.intp], rng: np.random.Generator) -> NDArray[np.float64]:
    def holds(which: NDArray, lon: NDArray, lat: NDArray) -> NDArray:
        return grid.cells_at(lon, lat) == cells[which, None]

    return _scatter(grid.corners(cells), holds, grid.body, rng)


def _scatter(
    corners: NDArray, holds: Callable[..., NDArray], body: Body, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Try places in the cap around each cell until `holds(cells, lon, lat)`, or else take its middle."""
    middles = corners.sum(axis=1) / np.linalg.norm(corners.sum(axis=1), axis=1, keepdims=True)
    reach = np.linalg.norm(corners - middles[:, None], axis=2).max(axis=1)
    places, pending, tries = np.column_stack(body.to_lonlat(middles)), np.arange(len(corners)), 4
    while len(pending) and tries <= _MOST_TRIES:
        missed = []
        for which in np.array_split(pending, len(pending) * tries // _TRIES_AT_ONCE + 1):
            lon, lat = np.round(body.to_lonlat(_in_caps(middles[which], reach[which], tries, rng)), _DECIMALS)
            inside = holds(which, lon, lat)
            hit = np.flatnonzero(inside.any(axis=1))
            first = hit, inside[hit].argmax(axis=1)
            places[which[hit]] = np.column_stack([lon[first], lat[first]])
            missed.append(np.delete(which, hit))
        pending, tries = np.concatenate(missed), 4 * tries
    return places.round(_DECIMALS)


def _in_caps(middles: NDArray, reach: NDArray, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Unit vectors (caps, count, 3), even by area: the area within a chord goes with its square."""
    middles = middles[:, None]
    headings = np.cross(middles, rng.normal(size=(len(middles), count, 3)))
    headings /= np.linalg.norm(headings, axis=2, keepdims=True)
    angles = 2 * np.arcsin(reach[:, None, None] * np.sqrt(rng.random((len(middles), count, 1))) / 2)
    return np.cos(angles) * middles + np.sin(angles) * headings
