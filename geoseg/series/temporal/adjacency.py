"""Which samples of a step lie side by side, on a grid or on a mesh."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from geoseg.earth.body import Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.series.inputs.meshes import mesh_under


def averaging_of(field: xr.DataArray) -> sparse.csr_array:
    """The matrix that gives each sample the mean of itself and those beside it."""
    if mesh := mesh_under(field):
        rows = np.arange(len(mesh.faces)).repeat(3)
        shape = len(mesh.faces), len(mesh.vertices)
        corners = sparse.csr_array((np.ones(len(rows), np.float32), (rows, mesh.faces.ravel())), shape)
        adjacent = corners @ corners.T >= 2 if field.dims[0] == "face" else corners.T @ corners > 0
    else:
        grid = grid_of(field, Body.of(field))
        first, second, _ = grid.links()
        adjacent = sparse.csr_array((np.ones(len(first), bool), (first, second)), (grid.cell_areas.size,) * 2)
    whole = (adjacent + adjacent.T + sparse.eye_array(adjacent.shape[0], dtype=bool)).tocsr()
    counts = np.diff(whole.indptr)
    return sparse.csr_array(((1 / counts).astype(np.float32).repeat(counts), whole.indices, whole.indptr))


def links_within(links: tuple[NDArray, ...], kept: NDArray[np.bool_]) -> tuple[NDArray, NDArray, NDArray]:
    """Those between the kept samples, which are numbered anew."""
    first, second, conductances = links
    inner, numbers = kept[first] & kept[second], np.cumsum(kept) - 1
    return numbers[first[inner]], numbers[second[inner]], conductances[inner]


def differences_of(links: tuple[NDArray, ...], count: int) -> sparse.csr_array:
    """Links by samples: the difference across each link, times the root of its conductance."""
    first, second, conductances = links
    entries, columns = np.outer(np.sqrt(conductances), [1, -1]), np.column_stack([first, second])
    starts = 2 * np.arange(len(first) + 1)
    return sparse.csr_array((entries.ravel(), columns.ravel(), starts), (len(first), count))
