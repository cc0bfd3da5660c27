"""`geoseg info`."""

from typing import Any

import click

import geoseg
from geoseg.api.options.declared import MESH_READING, READING
from geoseg.api.options.scenes import SCENES
from geoseg.cli.options import flags, given, refuse, take
from geoseg.cli.source import open_if_mesh, source_of
from geoseg.cli.terminal import held_notices, print_facts

Facts = list[tuple[str, Any]]

_MOST_LISTED = 8


@click.command()
@click.argument("source", metavar="INPUT...", nargs=-1, required=True)
@flags(READING, SCENES, MESH_READING)
def info(source: tuple[str, ...], **options: Any) -> None:
    """Show what geoseg understands of a file, or of several as one scene.

    \b
    Examples:
      geoseg info sst.nc
      geoseg info era.nc --variable z --select level=500
    """
    scene, options = source_of(source), given(options)
    with held_notices():
        mesh = open_if_mesh(scene, options)
        if mesh is not None:
            refuse(take(options, "expression", "valid"), "A mesh is described as its file has it.")
        facts = _raster_facts(scene, options) if mesh is None else _mesh_facts(mesh)
    print_facts(facts)


def _raster_facts(source: Any, options: dict[str, Any]) -> Facts:
    from geoseg.io.raster import describe_raster
    from geoseg.io.scenes.open import describe_scene, is_plain

    facts = (
        describe_raster(source, **options) if is_plain(source, options) else describe_scene(source, options)
    )
    grid, level = _grid_and_level(source, facts["shown"])
    variables = [
        " ".join(filter(None, [each["name"], _bracketed(each["units"]), each["long_name"]]))
        for each in facts["variables"]
    ]
    return [
        ("File", facts["source"]),
        ("Product", facts["product"]),
        ("Variables", variables),
        (
            "Times",
            _listed([time for time in facts["times"] if time])
            or (len(facts["times"]) > 1 and f"{len(facts['times'])} steps"),
        ),
        *((f"Along {name}", _listed(values)) for name, values in facts["levels"].items()),
        ("To choose", ", ".join(facts["open_choices"])),
        ("Field", " at ".join(filter(None, [facts["variable"], facts["time"]]))),
        ("Bands", _listed(facts["bands"])),
        ("Units", facts["units"] or "not given"),
        ("Range", _span(facts["range"])),
        ("Missing", f"{facts['missing_share']:.1%} of the pixels"),
        ("Grid", grid),
        ("CRS", facts["crs"]),
        ("Latitude", _span(facts["latitude"])),
        ("Longitude", _span(facts["longitude"])),
        ("Mesh level", str(level)),
        ("Reading", facts["reading"]),
    ]


def _grid_and_level(source: Any, options: dict[str, Any]) -> tuple[str, int]:
    from geoseg.chunks.frame import frame_for
    from geoseg.earth.body import Body
    from geoseg.earth.grids.recognise import grid_of
    from geoseg.earth.resampling.footprint import default_level, level_for
    from geoseg.io.reading import TooLarge
    from geoseg.io.scenes.open import open_raster, open_windows

    try:
        field = open_raster(source, **options)
    except TooLarge:
        with open_windows(source, options) as windows:
            frame = frame_for(windows, None)
        return frame.describe(), level_for(frame.pixel_degrees)
    grid = grid_of(field, Body.of(field))
    return grid.describe(), default_level(grid)


def _mesh_facts(mesh: "geoseg.Mesh") -> Facts:
    from geoseg.io.meshes.describe import describe_mesh

    facts = describe_mesh(mesh)
    variables = [
        f"{name}: {each['needs']}"
        if "needs" in each
        else " ".join(
            filter(None, [name, _bracketed(each["units"]), f"by {each['on']},", _span(each["range"])])
        )
        for name, each in facts["variables"].items()
    ]
    return [
        ("File", f"{facts['path']} ({facts['format']})"),
        ("Mesh", f"{facts['vertices']:,} vertices, {facts['faces']:,} faces"),
        ("Topology", f"pieces {facts['pieces']}, boundaries {facts['boundaries']}, genus {facts['genus']}"),
        ("Area", f"{facts['area_km2']:,.0f} km²" if "area_km2" in facts else f"{facts['area']:.6g}"),
        ("Size", " × ".join(f"{side:.4g}" for side in facts.get("size", ()))),
        ("Latitude", "latitude" in facts and _span(facts["latitude"])),
        ("Longitude", "longitude" in facts and _span(facts["longitude"])),
        ("Variables", variables),
        ("Derived", ", ".join(facts["derived"])),
        ("Reading", facts["notes"]),
    ]


def _bracketed(text: str) -> str:
    return text and f"[{text}]"


def _span(limits: list[float] | None) -> str:
    return "no values" if limits is None else f"{limits[0]:.6g} to {limits[1]:.6g}"


def _listed(values: list[Any]) -> str:
    if len(values) > _MOST_LISTED:
        return f"{values[0]} to {values[-1]} ({len(values)} of them)"
    return ", ".join(map(str, values))
