"""The surface among VTK's cells, for both its legacy and its XML files."""

from typing import NamedTuple

import numpy as np

from geoseg._errors import InputError
from geoseg.io.meshes.contents import Contents, strip_triangles
from geoseg.surface.polygons import pad_cells, rows_of

VERTICES, POLYLINE, TRIANGLE, STRIP, POLYGON, PIXEL, QUAD = 2, 4, 5, 6, 7, 8, 9
# Curved cells list their corners first: so many of them.
_CURVED = {22: 3, 23: 4, 28: 4, 34: 3, 69: 3, 70: 4}
_COLOUR_NAMES = {"rgb", "rgba", "color", "colors", "colour", "colours"}


class Cells(NamedTuple):
    types: np.ndarray
    counts: np.ndarray
    corners: np.ndarray  # cell after cell


def surface_of(
    points: np.ndarray,
    blocks: list[Cells],
    vertex_data: dict[str, np.ndarray],
    cell_data: dict[str, np.ndarray],
    uv_name: str | None,
) -> Contents:
    """Keep the cells that have an area, in their order, with their data."""
    types, counts, corners = (np.concatenate(part).astype(np.int64) for part in zip(*blocks, strict=True))
    kept = np.isin(types, [TRIANGLE, STRIP, POLYGON, PIXEL, QUAD, *_CURVED])
    if not kept.any():
        raise InputError(
            f"The file has no triangles or polygons, only cells of VTK types {np.unique(types).tolist()}. "
            "For a volume, extract its surface first."
        )
    starts, source = np.cumsum(counts) - counts, np.flatnonzero(kept & (types != STRIP))
    used = counts.copy()
    for kind, count in _CURVED.items():
        used[types == kind] = count
    used[~kept | (types == STRIP)] = 0
    wanted = np.arange(len(corners)) < np.repeat(starts + used, counts)
    cells = rows_of(used[source], corners[wanted])
    if np.any(pixels := types[source] == PIXEL):
        cells[pixels, 2:4] = cells[pixels, 3:1:-1]
    if len(strips := np.flatnonzero(types == STRIP)):
        cells = pad_cells([cells, *(strip_triangles(corners[starts[s] :][: counts[s]]) for s in strips)])
        source = np.r_[source, np.repeat(strips, counts[strips] - 2)]
        cells, source = cells[np.argsort(source, kind="stable")], np.sort(source)

    contents = Contents(points, cells, vertex_data, {name: data[source] for name, data in cell_data.items()})
    if uv_name in vertex_data:
        contents.corner_uv = vertex_data.pop(uv_name)[:, :2].take(cells, 0, mode="clip")
    for name, data in [*vertex_data.items(), *cell_data.items()]:
        if data.shape[1:] in [(3,), (4,)] and (data.dtype == np.uint8 or name.lower() in _COLOUR_NAMES):
            contents.colours.add(name)
    if not kept.all():
        contents.notes.append(
            f"Left out {np.count_nonzero(~kept):,} cells that are points, lines or volumes."
        )
    return contents
