"""Cloud-optimised GeoTIFF."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.earth.body import crs_text
from geoseg.earth.grids.recognise import Grid, LonLatGrid
from geoseg.io.writers.strips import as_slice, strips_of
from geoseg.io.writers.styles import raster_style, rgba, write_categories

Classes = tuple[Sequence[str], Sequence[str]]  # names, and colours as #rrggbb

_EVEN = 0.02  # how far a centre may lie from its place on an even grid, in pixels
_CACHE_BYTES = 1 << 28
_COMPRESSION = {"compress": "deflate", "level": 1, "predictor": "yes", "bigtiff": "if_safer"}


def check_geotiff(grid: Grid) -> None:
    """Refuse a grid that a GeoTIFF cannot hold."""
    _layout(grid)


def write_geotiff(path: Path, array: xr.DataArray, grid: Grid, classes: Classes | None = None) -> None:
    """Write an array on the grid, north up. Missing is NaN, or -1 for integers.

    With `classes` it is bytes, in which -1 becomes 255: TIFF has no colour table for signed numbers.
    """
    import rasterio
    import rasterio.shutil

    (y_dim, rows, top, height), (x_dim, columns, left, width) = _layout(grid)
    values = array.variable.transpose(..., y_dim, x_dim).data
    count, labels = values.size // values.shape[-1] // values.shape[-2], values.dtype.kind != "f"
    dtype = np.promote_types(values.dtype, np.int16) if labels else values.dtype
    dtype = np.dtype(np.uint8) if classes else dtype
    profile = {
        "count": count,
        "height": len(rows),
        "width": len(columns),
        "dtype": dtype,
        "nodata": 255 if classes else -1 if labels else np.nan,
        "crs": crs_text(array) or grid.body.crs,
        "transform": rasterio.Affine(width, 0, left, 0, height, top),
    }
    # The cloud-optimised layout can only be made from a whole image, so a plain one is written first.
    plain = path.with_suffix(".plain.tif")
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        with rasterio.open(plain, "w", "GTiff", tiled=True, bigtiff="if_safer", **profile) as file:
            if classes:
                file.write_colormap(1, dict(enumerate(map(rgba, classes[1]))))
                file.update_tags(1, **{f"CLASS_{region}": name for region, name in enumerate(classes[0])})
            for part, strip in strips_of(values[..., as_slice(rows), :]):
                window = (part.start, part.stop), (0, len(columns))
                file.write(strip[..., columns].reshape(count, -1, len(columns)).astype(dtype), window=window)
            file.descriptions = [
                str(name) for name in (array["band"].values if array.ndim > 2 else [array.name])
            ]
            file.units = [str(array.attrs.get("units", ""))] * count
        overviews = "nearest" if labels else "average"
        rasterio.shutil.copy(plain, path, driver="COG", overview_resampling=overviews, **_COMPRESSION)
    plain.unlink()
    if classes:
        write_categories(path, classes[0])
        path.with_suffix(".qml").write_text(raster_style(*classes), "utf-8")


Side = tuple[str, np.ndarray, float, float]


def _layout(grid: Grid) -> tuple[Side, Side]:
    """For y and x: the dimension, its indices in the file's order, the outer edge and the signed step."""
    if isinstance(grid, LonLatGrid):
        y_dim, x_dim = grid.dims if grid.lat_first else grid.dims[::-1]
        lat, lon = grid.lat, grid.lon
        for dim, axis in ((y_dim, lat), (x_dim, lon)):
            if not axis.is_even:
                raise _uneven(dim)
        rows, columns = lat.order[::-1], lon.order
        x = lon.centres
        if lon.wraps:
            x = (x + 180 + 1e-4) % 360 - 180 - 1e-4
            columns = columns[np.argsort(x[columns])]
        return _side(y_dim, rows, lat.centres, -lat.step), _side(x_dim, columns, x, lon.step)

    plane: Any = grid  # a projected grid, or the frame of one too large for that
    if not hasattr(plane, "y_first"):
        raise InputError("A GeoTIFF cannot hold a curvilinear grid. Use fields.nc, or --format gpkg.")
    y_dim, x_dim = grid.dims if plane.y_first else grid.dims[::-1]
    height, width = plane.steps
    return _side(y_dim, np.argsort(-plane.y), plane.y, -height), _side(
        x_dim, np.argsort(plane.x), plane.x, width
    )


def _side(dim: str, order: np.ndarray, centres: np.ndarray, step: float) -> Side:
    centres = centres[order]
    if len(order) > 1:
        across = (centres[-1] - centres[0]) / (len(order) - 1)
        # The grid's own step is free of the rounding in the centres, unless cells end early at a pole.
        step = step if abs(across - step) * len(order) < _EVEN * abs(step) else across
    starts = centres - step * (np.arange(len(order)) + 0.5)
    if np.ptp(starts) > 2 * _EVEN * abs(step):
        raise _uneven(dim)
    start = float(np.median(starts))
    tidy = round(start, 3)
    return (
        dim,
        order,
        tidy if abs(tidy - start) < min(1e-3 * abs(step), 2e-5) else start,
        float(f"{step:.12g}"),
    )


def _uneven(dim: str) -> InputError:
    return InputError(f"A GeoTIFF needs even spacing, which {dim!r} lacks. Use fields.nc, or --format gpkg.")
