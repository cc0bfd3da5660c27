"""Reading a raster that may be several files, made by expressions or masked by its quality."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import xarray as xr

from geoseg.earth.box import Box
from geoseg.io import raster
from geoseg.io.decoding.layout import Layout
from geoseg.io.reading import Reading
from geoseg.io.scenes.file import SceneFile
from geoseg.io.scenes.formulas import OPTIONS, Wishes
from geoseg.io.scenes.members import SceneSource, is_scene, members_of
from geoseg.io.windows import Windows

__all__ = ["SceneSource", "describe_scene", "is_plain", "open_raster", "open_windows", "origin_of"]


def open_raster(
    source: SceneSource,
    *,
    variable: str | Sequence[str] | None = None,
    time: Any = None,
    select: Mapping[str, Any] | None = None,
    product: str | None = None,
    nodata: float | None = None,
    crs: Any = None,
    bbox: Any = None,
    expression: str | Sequence[str] | None = None,
    valid: str | Sequence[str] | None = None,
    valid_margin: float = 0,
) -> xr.DataArray:
    """Read one field as floats, NaN where missing, with latitude and longitude in degrees.

    Args:
        source: The path of a file such as NetCDF, GRIB, HDF, Zarr, GeoTIFF, PNG or CSV, the id of a catalog
            product that has an address, the address of a GeoTIFF or a Zarr store, a DataArray or a Dataset.
            A list of these, a dict that names them, or a STAC item is one scene of bands, tiles or both.
        variable: Which variable or image band to read. Several become the bands of the result.
        time: A date as short as "2014-01", or an index from 0.
        select: One value for each further dimension, such as `{"level": 500}`.
        product: The catalog id of a file whose name does not tell it.
        nodata: The value that marks missing data, in place of any guess. NaN turns the guessing off.
        crs: The CRS of a source that names none: a code such as "EPSG:3413", a PROJ string, WKT or a
            pyproj CRS.
        bbox: West, south, east and north in degrees. Only the cells whose centres are in this box are read.
        expression: A band made from others, such as "(nir - red) / (nir + red)", or a list of them.
        valid: A condition such as "SCL in (4, 5, 6)", or a list of them. Other pixels are missing.
        valid_margin: So are those within this many pixels of them.

    Returns:
        The field on its own grid, after a leading `band` dimension if it has several.
        Its attribute `geoseg_reading` lists what was decided on the way.

    Raises:
        InputError: If the source cannot be read, or an option does not fit it.

    Examples:
        >>> place = {"lat": [41.0, 40.0], "lon": [10.0, 11.0]}
        >>> red, nir = xr.DataArray([[1, 1], [0, 3]], place), xr.DataArray([[3, 1], [0, 1]], place)
        >>> open_raster({"red": red, "nir": nir}, expression="(nir - red) / (nir + red)").values.tolist()
        [[0.5, 0.0], [nan, -0.5]]
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    if is_plain(source, options):
        plain: Any = source
        return raster.open_raster(plain, **{name: options[name] for name in options if name not in OPTIONS})
    with _laid_out(source, options) as (layout, time):
        field = layout.read(time, None, _box(options))
    field.encoding |= origin_of(source)
    return field


@contextmanager
def open_windows(source: SceneSource, options: Mapping[str, Any]) -> Iterator[Windows]:
    """A field of any size, to be read tile by tile. `options` holds the arguments of `open_raster`."""
    if is_plain(source, options):
        plain: Any = source
        with raster.open_windows(plain, options) as windows:
            yield windows
    else:
        with _laid_out(source, options) as (layout, time):
            yield Windows(layout, time, None, _box(options))


def describe_scene(source: SceneSource, options: Mapping[str, Any]) -> dict[str, Any]:
    """As `describe_raster`. Of a STAC item, only the first asset is opened unless others are asked for."""
    members = members_of(source)
    assets = [*dict.fromkeys(each.name for each in members if each.asset)]
    is_open = len(assets) > 1 and not (options.get("variable") or options.get("expression"))
    shown = {**options, "variable": assets[0]} if is_open else dict(options)
    with _laid_out(members, shown) as (layout, time):
        described = raster.describe_step(layout, time, None)
    return {
        "source": [*dict.fromkeys(each.asset.item if each.asset else each.label for each in members)],
        "variables": [{"name": name, "long_name": "", "units": ""} for name in assets],
        **{
            "times": [],
            "levels": {},
            "open_choices": ["--variable or --expression"] * is_open,
            "shown": shown,
        },
        **described,
    }


def is_plain(source: SceneSource, options: Mapping[str, Any]) -> bool:
    """Whether it is one raster, to be read as it is."""
    return not is_scene(source) and all(options.get(name) in (None, 0, [], ()) for name in OPTIONS)


def origin_of(source: SceneSource) -> dict[str, Any]:
    """The first file as `source`, and all of them as `sources` if there are several. None if unknown."""
    members = members_of(source)
    paths = [_path_of(each) for each in members]
    listed = [f"{each.name}={path}" if each.name else path for each, path in zip(members, paths, strict=True)]
    return {"source": paths[0]} | ({"sources": listed} if len(members) > 1 and all(paths) else {})


def _path_of(member: SceneFile) -> str | None:
    is_array = isinstance(member.source, xr.DataArray | xr.Dataset)
    return member.source.encoding.get("source") if is_array else member.label


@contextmanager
def _laid_out(source: SceneSource, options: Mapping[str, Any]) -> Iterator[tuple[Layout, Any]]:
    """With the time, if no file has had a use for it: it must then be the scene's own."""
    from geoseg.io.scenes.choice import chosen  # PROJ is slow to import
    from geoseg.io.scenes.scene import Scene

    wishes, members = Wishes.of(options), members_of(source)
    reading = Reading((len(members) == 1 and _path_of(members[0])) or "The scene", is_file=False)
    with chosen(members, wishes, options, reading) as choice:
        scene = Scene(choice, wishes.margin, reading)
        yield scene.layout(), None if scene.has_steps else options.get("time")


def _box(options: Mapping[str, Any]) -> Box | None:
    return None if options.get("bbox") is None else Box.of(options["bbox"])
