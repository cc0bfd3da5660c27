"""`geoseg segment`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import geoseg
from geoseg.api.options.declared import MESH_READING, MODEL, OUTPUT, READING
from geoseg.cli.chunks import check_one_cluster, chunks_at
from geoseg.cli.options import flags, given, refuse, take
from geoseg.cli.source import open_if_mesh, source_of
from geoseg.cli.terminal import held_notices, print_table, progress, tell
from geoseg.view.words import notes_on

if TYPE_CHECKING:
    from geoseg.api.results.base import Result

# The lengths in km that a mesh takes under another name, such as --scale for --scale-km.
_IN_MESH_UNITS = {
    each.name: each.on_mesh() for each in MODEL if not each.only and each.on_mesh().name != each.name
}


@click.command()
@click.argument("source", metavar="INPUT...", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder to write.")
@flags(READING, MODEL, MESH_READING, _IN_MESH_UNITS.values(), OUTPUT)
@click.option(
    "--workers", type=click.IntRange(1), metavar="N", help="Local workers for chunks.  [default: up to 3]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the chunks of a large raster on this dask cluster.")
def segment(
    source: tuple[str, ...], output: str, workers: int | None, scheduler: str | None, **options: Any
) -> None:
    """Find the regions of a raster or a mesh.

    Several inputs are one scene: bands, tiles or both. NAME=FILE names a band.
    The scale, the smoothing and the level are chosen from the data unless you give them.

    \b
    Examples:
      geoseg segment sst.nc --variable sst --time 2012-08 --regions 4 -o out
      geoseg segment sst.nc --thresholds 28 --format gpkg -o warm-pool
      geoseg segment chlorophyll.tiff --log --fill-gaps 100 -o blooms
      geoseg segment before=a.tif after=b.tif --expression "log(after / before)" -o flood
      geoseg segment cow.obj --texture cow.png --regions 3 -o cow
    """
    check_one_cluster(workers, scheduler)
    segment_to_folder(source_of(source), output, given(options), workers, scheduler)


def segment_to_folder(
    source: Any,
    output: str,
    options: dict[str, Any],
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    from geoseg.api.observe import files_read
    from geoseg.api.results.base import account_of
    from geoseg.io.writers.folder import USUAL_FILES, check_output, optional_files
    from geoseg.io.writers.zones import ZONE_FILES

    saving = {each.name: options.pop(each.name, each.default) for each in OUTPUT}
    plots, formats = saving["plots"], tuple(saving["formats"])
    formats += ("gpkg",) * ("output_crs" in options)
    zone_files = ZONE_FILES if "zones" in options else ()
    names = [*USUAL_FILES, *zone_files, *optional_files(plots, formats)]
    check_output(output, names, [source, *files_read(source, options)])
    with held_notices(), progress() as callback, chunks_at(output, workers, scheduler, callback):
        result = _segmented(source, options, formats, callback)
        result.save(output, **saving)
    for line in account_of(result):
        tell(line)
    print_table(regions := result.regions)
    for line in notes_on(regions):
        tell(line)
    tell(f"Wrote {output}")


def _segmented(source: Any, options: dict[str, Any], formats: tuple[str, ...], callback: Any) -> Result:
    from geoseg.surface.mesh import origin_of

    mesh = open_if_mesh(source, options)
    if mesh is None:
        if "geotiff" in formats and "over" not in options:
            _check_geotiff(source, options)
        return geoseg.segment(source, callback=callback, **options)
    for name, file in (("geotiff", "a GeoTIFF"), ("zarr", "fields.zarr")):
        if name in formats:
            raise geoseg.InputError(
                f"{source} is a mesh, which {file} cannot hold. Leave out --format {name}."
            )
    in_km = take(options, *_IN_MESH_UNITS)
    if not origin_of(mesh).globe:
        refuse(
            in_km,
            f"{source} is not in longitude and latitude, so give flags like --scale, in its own units.",
        )
    options |= {_IN_MESH_UNITS[name].name: length for name, length in in_km.items()}
    return geoseg.segment_mesh(mesh, callback=callback, **options)


def _check_geotiff(source: Any, options: dict[str, Any]) -> None:
    """Reading twice costs less than a refusal after the work."""
    from geoseg.api.read import read_raster
    from geoseg.earth.body import Body
    from geoseg.earth.grids.recognise import grid_of
    from geoseg.io.reading import TooLarge
    from geoseg.io.scenes.open import open_windows
    from geoseg.io.writers.geotiff import check_geotiff

    try:
        field = read_raster(source, options)
    except TooLarge:
        from geoseg.chunks.frame import frame_for

        with open_windows(source, options) as windows:
            check_geotiff(frame_for(windows, options.get("body")).whole)
    else:
        check_geotiff(grid_of(field, Body.of(field, options.get("body"))))
