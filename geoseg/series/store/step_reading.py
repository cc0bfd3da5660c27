"""Reading a step's folder back."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray

from geoseg.analysis.layers import GridGround, Ground
from geoseg.analysis.tracks.overlaps import Labels
from geoseg.earth.body import WGS84, Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.io.netcdf_lock import netcdf_file
from geoseg.io.writers.csv_file import AS_WRITTEN
from geoseg.io.writers.zones import saved_zones
from geoseg.series.store.large_steps import strips_of, thinned, thinned_field
from geoseg.series.store.mesh_fields import cells_on_map, fields_on_map, mesh_ground
from geoseg.view.content import Content, ZoneContent

_BOOKKEEPING = ("written_files", "crc32")


def read_record(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "run.json").read_bytes())


def read_table(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / f"{name}.csv", **AS_WRITTEN)


def read_body(folder: Path) -> Body:
    return WGS84 if _is_mesh(folder) else Body.of(thinned_field(folder / "fields.nc", "region"))


def read_ground(folder: Path, body: Body) -> tuple[Ground, NDArray]:
    """Where the step lies, and the cell of fields.nc that each sample of that ground is in."""
    if _is_mesh(folder):
        return mesh_ground(folder)
    regions = thinned_field(folder / "fields.nc", "region")
    return GridGround(grid_of(regions, body)), np.arange(regions.size)


def as_drawn(folder: Path, by_cell: NDArray) -> NDArray:
    """Rows for the cells of fields.nc, as rows for those of `read_content`."""
    if not _is_mesh(folder):
        return by_cell
    cells = cells_on_map(folder)
    return np.where(cells[:, None] < 0, np.nan, by_cell[cells])


def _is_mesh(folder: Path) -> bool:
    return "mesh" in read_record(folder)["input"]


def moving_names(fields: netCDF4.Dataset) -> list[str]:
    """The variables of a step's fields.nc that hold its results, and not its grid."""
    region = fields["region"]
    fixed = {*getattr(region, "coordinates", "").split(), "cell_area"}
    return [
        name
        for name, variable in fields.variables.items()
        if name not in fixed
        and (
            hasattr(variable, "mesh")
            if hasattr(region, "mesh")
            else set(region.dimensions) <= set(variable.dimensions)
        )
    ]


@contextmanager
def opened_fields(path: Path, mode: str = "r") -> Iterator[netCDF4.Dataset]:
    """A fields.nc, with its values as they are stored."""
    with netcdf_file(path, mode) as file:
        file.set_auto_maskandscale(False)
        yield file


def read_arrays(folder: Path, names: Sequence[str]) -> list[NDArray]:
    with opened_fields(folder / "fields.nc") as file:
        return [np.asarray(file[name][...]) for name in names]


def read_thinned(folder: Path, names: Sequence[str]) -> list[NDArray]:
    """Of a step too large for memory, every so many rows and columns, as the other readers here give."""
    with opened_fields(folder / "fields.nc") as file:
        return [thinned(file, name) for name in names]


def paired(before: Path, after: Path) -> tuple[Labels, Labels, NDArray]:
    """The labels of two steps by cell, and the cells' areas. In large steps, a run of like cells is one."""
    with opened_fields(after / "fields.nc") as file:
        strips = strips_of(file["patch"])
    parts = []
    for strip in strips:
        arrays = []
        for folder, names in ((before, Labels._fields), (after, (*Labels._fields, "cell_area"))):
            with opened_fields(folder / "fields.nc") as file:
                arrays += [np.ravel(file[name][strip]) for name in names]
        if len(strips) > 1:
            starts = np.flatnonzero(np.diff(arrays[0], prepend=-2) | np.diff(arrays[2], prepend=-2))
            arrays = [*(each[starts] for each in arrays[:4]), np.add.reduceat(arrays[4], starts)]
        parts.append(arrays)
    joined = [np.concatenate(each) for each in zip(*parts, strict=True)]
    return Labels(*joined[:2]), Labels(*joined[2:4]), joined[4]


def read_regions(folder: Path) -> tuple[NDArray, NDArray[np.bool_]]:
    """The region of each cell, and whether it was observed there, and not filled or inferred."""
    with opened_fields(folder / "fields.nc") as file:
        regions = np.ravel(thinned(file, "region"))
        guessed = [
            np.ravel(thinned(file, name)) > 0 for name in ("filled", "inferred") if name in file.variables
        ]
    return regions, (regions >= 0) & ~np.any(guessed, axis=0)


def read_content(folder: Path, patches: pd.DataFrame | None = None) -> Content:
    """The step as the pictures take it."""
    record = {name: each for name, each in read_record(folder).items() if name not in _BOOKKEEPING}
    fields = fields_on_map(folder) if "mesh" in record["input"] else _raster_fields(folder)
    if record["parameters"]["color"]:
        fields["original"].attrs["geoseg_bands"] = "rgb"
    return Content(
        fields,
        read_table(folder, "regions"),
        read_table(folder, "patches") if patches is None else patches,
        list(shapely.get_parts(shapely.from_geojson((folder / "contours.geojson").read_bytes()))),
        record,
        record["parameters"]["log"],
        Body.of(fields["original"]).is_earth,
        ZoneContent(*zones) if (zones := saved_zones(folder)) else None,
    )


def _raster_fields(folder: Path) -> xr.Dataset:
    original = thinned_field(folder / "fields.nc", "original")
    restored, region, patch = read_thinned(folder, ("restored", "region", "patch"))
    plane = original.dims[-2:]
    others = {"restored": (original.dims, restored), "region": (plane, region), "patch": (plane, patch)}
    return xr.Dataset({"original": original, **others})
