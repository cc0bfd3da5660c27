"""The results as a CF dataset on the input's own grid."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geoseg._version import __version__
from geoseg.earth.grids.axis import Axis
from geoseg.earth.grids.recognise import Grid, LonLatGrid, coordinate
from geoseg.io.writers.grid_mapping import grid_mapping_of

# Packing, valid ranges and references to other variables describe the input file, not this one.
_VALUE_ATTRIBUTES = ("standard_name", "long_name", "units", "units_metadata", "comment")
_COORDINATE_ATTRIBUTES = ("standard_name", "long_name", "units", "calendar", "positive")
_CREDIT_ATTRIBUTES = ("institution", "references", "credit", "license")
_STANDARD_NAME = re.compile(r"[a-z]\w*( (standard_error|detection_minimum|number_of_observations))?")
_FLAGS = {
    "filled": "whether a gap in the input was filled",
    "inferred": "whether the region is inferred from other dates",
}
RESULT_NAMES = (
    "original",
    "restored",
    "piecewise_constant",
    "region",
    "patch",
    "cell_area",
    "filled",
    "inferred",
    "restored_error",
    "background",
    "confidence",
)


def fields_dataset(
    field: xr.DataArray,
    grid: Grid,
    *,
    restored: ArrayLike,
    piecewise_constant: ArrayLike,
    region: ArrayLike,
    patch: ArrayLike,
    n_regions: int | None = None,
    names: Sequence[str] | None = None,
    filled: ArrayLike | None = None,
    inferred: ArrayLike | None = None,
    restored_error: ArrayLike | None = None,
    background: ArrayLike | None = None,
    cell_areas: ArrayLike | None = None,
    confidence: ArrayLike | None = None,
    history: str = "segment",
) -> xr.Dataset:
    """The content of fields.nc.

    `region`, `patch` (-1 where missing), `confidence` and the flags are shaped like the grid, and the
    others like the field. `history` says what was run, such as "segment sst.nc".
    Dask arrays stay lazy. They come with `n_regions`, and with `cell_areas` in place of the grid's.
    """
    kept = _kept(field.attrs, _VALUE_ATTRIBUTES)
    title = kept.get("long_name") or str(field.name or "value")
    region = _typed(region, np.int16)
    flags = region_flags(names or [""] * (n_regions or max(int(region.max()) + 1, 1)), region.dtype)

    def values(array: ArrayLike, long_name: str) -> xr.Variable:
        return xr.Variable(field.dims, _typed(array, field.dtype), kept | {"long_name": long_name})

    def labels(array: np.ndarray, **attrs: Any) -> xr.Variable:
        return xr.Variable(grid.dims, array, attrs, encoding={"_FillValue": array.dtype.type(-1)})

    variables = {
        "original": values(field.data.copy(), title),
        "restored": values(restored, f"{title}, restored"),
        "piecewise_constant": values(piecewise_constant, f"{title}, mean of the region"),
        "region": labels(region, long_name="region at the centre of the cell", **flags),
        "patch": labels(_typed(patch, np.int32), long_name="patch at the centre of the cell"),
    }
    if background is not None:
        variables["background"] = values(background, f"{title}, smooth background under the regions")
        variables["background"].attrs.pop("standard_name", None)
    if restored_error is not None:
        variables["restored_error"] = values(restored_error, f"{title}, standard error of the restored field")
        variables["restored_error"].attrs.pop("standard_name", None)
    if confidence is not None:
        described = {"long_name": "chance that the region is right", "units": "1"}
        variables["confidence"] = xr.Variable(grid.dims, _typed(confidence, np.float32), described)
    for name, flag in (("filled", filled), ("inferred", inferred)):
        if flag is not None:
            meanings = {"flag_values": np.arange(2, dtype=np.int8), "flag_meanings": f"not_{name} {name}"}
            variables[name] = xr.Variable(
                grid.dims, _typed(flag, np.int8), {"long_name": _FLAGS[name]} | meanings
            )
    for variable in variables.values():
        variable.attrs["cell_measures"] = "area: cell_area"
    variables["cell_area"] = xr.Variable(
        grid.dims,
        np.require(grid.cell_areas, requirements="W") if cell_areas is None else cell_areas,
        {"standard_name": "cell_area", "long_name": f"cell area on {grid.body.name}", "units": "m2"},
        encoding={"_FillValue": None},
    )
    # CDO takes a Gaussian grid with a grid mapping for a projection, and then gives no areas.
    if not isinstance(grid, LonLatGrid) or grid.lat.is_even:
        for variable in variables.values():
            variable.encoding["grid_mapping"] = "spatial_ref"

    line = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} geoseg {__version__}: {history}"
    attrs = {
        "Conventions": "CF-1.8",
        "title": f"Regions of {title}",
        "source": f"geoseg {__version__}",
        "history": "\n".join([line, *_kept(field.attrs, ("history",)).values()]),
        "format_version": np.int32(1),
    }
    return xr.Dataset(variables, _coordinates(field, grid), attrs | _kept(field.attrs, _CREDIT_ATTRIBUTES))


def region_flags(names: Sequence[str], dtype: Any) -> dict[str, Any]:
    """The attributes that name the regions, each in one word of the characters that CF allows."""
    bare = [unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode() for name in names]
    words = [re.sub(r"[^A-Za-z0-9.+@-]+", "_", name).strip("_") for name in bare]
    words = [word if word and words.count(word) == 1 else f"region_{at}" for at, word in enumerate(words)]
    return {"flag_values": np.arange(len(words), dtype=dtype), "flag_meanings": " ".join(words)}


def _typed(array: Any, dtype: Any) -> Any:
    return array.astype(dtype) if hasattr(array, "dask") else np.asarray(array, dtype=dtype)


def _kept(attrs: dict[Any, Any], names: tuple[str, ...]) -> dict[str, str]:
    kept = {name: str(attrs[name]) for name in names if str(attrs.get(name, "")).strip()}
    if not _STANDARD_NAME.fullmatch(kept.get("standard_name", "none")):
        kept.setdefault("long_name", kept.pop("standard_name"))
    return kept


def _coordinates(field: xr.DataArray, grid: Grid) -> dict[str, xr.Variable]:
    lat, lon = str(coordinate(field, "degrees_north").name), str(coordinate(field, "degrees_east").name)
    coords = {}
    for key, source in field.coords.items():
        name = str(key)
        if name == "spatial_ref" or (name.endswith(("_lower", "_upper")) and name[:-6] in field.coords):
            continue
        attrs = _kept(source.attrs, _COORDINATE_ATTRIBUTES)
        encoding: dict[str, Any] = {} if source.ndim > 1 else {"_FillValue": None}
        if source.dtype.kind == "M" or (
            source.dtype.kind == "O" and hasattr(source.values.flat[0], "calendar")
        ):
            attrs = {"standard_name": attrs.get("standard_name", "time")}
            encoding |= {"units": "days since 1970-01-01", "dtype": "float64"}
        coords[f"input_{name}" if name in RESULT_NAMES else name] = xr.Variable(
            source.dims,
            source.data if source.chunks else source.values,
            {"long_name": name} | attrs,
            encoding,
        )
    coords[lat].attrs |= {"standard_name": "latitude", "long_name": "latitude"}
    coords[lon].attrs |= {"standard_name": "longitude", "long_name": "longitude"}
    coords["spatial_ref"] = xr.Variable((), np.int32(0), {"long_name": "CRS"} | grid_mapping_of(field, grid))

    if isinstance(grid, LonLatGrid) and coords[lat].ndim == 1:
        for name, axis, letter in ((lat, grid.lat, "Y"), (lon, grid.lon, "X")):
            # CF and GDAL look for an axis under the name of its dimension.
            dim = str(coords[name].dims[0])
            index = coords[name].copy()
            del coords[name].attrs["standard_name"]
            coords[dim] = index
            coords[dim].attrs["axis"] = letter
            coords[dim].encoding["bounds"] = f"{dim}_bnds"
            coords[f"{dim}_bnds"] = _bounds(coords[dim], axis)
    elif (y_first := getattr(grid, "y_first", None)) is not None:
        rotated = coords["spatial_ref"].attrs.get("grid_mapping_name") == "rotated_latitude_longitude"
        rotated |= coords[grid.dims[0]].attrs.get("units") == "degrees"  # or on another datum
        for dim, letter, angle in zip(
            grid.dims[:: 1 if y_first else -1], "YX", ("latitude", "longitude"), strict=True
        ):
            standard = f"grid_{angle}" if rotated else f"projection_{letter.lower()}_coordinate"
            unit = {"units": "degrees" if rotated else "m"}
            coords[dim].attrs = unit | coords[dim].attrs | {"axis": letter, "standard_name": standard}
    return coords


def _bounds(centres: xr.Variable, axis: Axis) -> xr.Variable:
    """Edges in the file's own turn of longitude and in its direction."""
    turns = 360 * np.round((centres.values - axis.centres) / 360)
    edges = np.column_stack([axis.lower + turns, axis.upper + turns])
    falling = np.sign(np.diff(centres.values)).sum() < 0
    return xr.Variable(
        (*centres.dims, "bnds"), edges[:, :: -1 if falling else 1], encoding={"_FillValue": None}
    )
