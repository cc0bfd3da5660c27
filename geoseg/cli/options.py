"""The options that several commands share."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import click

from geoseg import InputError

Command = Callable[..., Any]


def _numbers(_context: click.Context, _option: click.Parameter, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not numbers with commas between, such as 20,28.") from None


def _pairs(
    _context: click.Context, _option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, str] | None:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"{text!r} is not DIM=VALUE, such as level=500.")
    return dict(text.split("=", 1) for text in texts) or None


def _names(
    _context: click.Context, _option: click.Parameter, texts: tuple[str, ...]
) -> str | list[str] | None:
    names = [name for text in texts for name in text.split(",")]
    return names[0] if len(names) == 1 else names or None


def _together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


reading_options = _together(
    click.option(
        "--variable",
        multiple=True,
        callback=_names,
        metavar="NAME",
        help="What to read. Several become bands.",
    ),
    click.option("--time", metavar="WHEN", help="A date as short as 2014-01, or an index from 0."),
    click.option(
        "--select",
        multiple=True,
        callback=_pairs,
        metavar="DIM=VALUE",
        help="One level of another dimension.",
    ),
    click.option("--product", metavar="ID", help="The catalog entry of a renamed file."),
    click.option(
        "--nodata",
        type=float,
        metavar="VALUE",
        help="The value that marks missing data, in place of a guess.",
    ),
)

mesh_reading_options = _together(
    click.option(
        "--texture", metavar="IMAGE", help="For a mesh: the image that its texture coordinates refer to."
    ),
    click.option(
        "--mesh", "mesh_file", metavar="FILE", help="For values on a mesh: the file that holds the mesh."
    ),
)

model_options = _together(
    click.option("--regions", "n_regions", type=int, metavar="N", help="How many regions.  [default: 2]"),
    click.option(
        "--thresholds", callback=_numbers, metavar="A,B", help="Divide at these values, and fit none."
    ),
    click.option(
        "--scale-km", type=float, metavar="KM", help="The radius of the least feature worth its outline."
    ),
    click.option(
        "--smooth-km", type=float, metavar="KM", help="The length of the restoration. 0 changes nothing."
    ),
    click.option(
        "--level", type=int, metavar="L", help="The icosphere's level: 6 for 1° pixels, 8 for 0.25°."
    ),
    click.option(
        "--start", metavar="FILE", help="An earlier output, polygons, or a raster of region numbers."
    ),
    click.option(
        "--color", type=click.Choice(["rgb", "cb"]), help="Colour model. cb sees through uneven lighting."
    ),
    click.option("--log/--no-log", default=None, help="Compare logarithms, for skewed fields such as rain."),
    click.option(
        "--fill-gaps", "fill_gaps_km", type=float, metavar="KM", help="Close gaps narrower than this."
    ),
    click.option(
        "--simplify-km", type=float, metavar="KM", help="Drop bends smaller than this from the polygons."
    ),
    click.option(
        "--body", metavar="KM|CRS", help="Measure on a sphere of this radius, or this CRS's ellipsoid."
    ),
    click.option("--max-steps", type=int, metavar="N", help="Stop here even if the curves have not settled."),
)

output_options = _together(
    click.option(
        "--format", "formats", multiple=True, type=click.Choice(["gpkg", "geotiff"]), help="Write this too."
    ),
    click.option("--no-plots", is_flag=True, help="Leave out the pictures and the report."),
)


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, as the Python functions take them."""
    chosen = {name: value for name, value in options.items() if value is not None}
    with suppress(KeyError, ValueError):  # anything but a number is a CRS
        chosen["body"] = float(chosen["body"])
    return chosen


def take(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """Remove some options and return them."""
    return {name: options.pop(name) for name in names if name in options}


def refuse(options: dict[str, Any], reason: str) -> None:
    """Refuse options that do not apply, in place of ignoring them."""
    flags = [each.opts[0] for each in click.get_current_context().command.params if each.name in options]
    if flags:
        raise InputError(f"{reason} Leave out {' and '.join(flags)}.")
