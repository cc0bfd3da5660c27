"""The options that say how a result is shown and written."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from geoseg._errors import InputError
from geoseg.api.options.option import Option


def names_of(given: Any) -> list[str]:
    """From a list, or from text with commas between."""
    names = [str(each).strip() for each in _listed(given, "names")]
    for name, count in Counter(names).items():
        if count > 1 or not (name and name.isprintable()):
            raise InputError(f"The names hold {name!r}. Give each region one line of text of its own.")
    return names


def colours_of(given: Any) -> list[str]:
    """As #rrggbb."""
    if not (listed := _listed(given, "colours")):
        return []
    from matplotlib.colors import is_color_like, to_hex

    listed = [each.strip() if isinstance(each, str) else each for each in listed]
    for each in listed:
        if not is_color_like(each):
            raise InputError(f"{each!r} is not a colour. Give a name such as tan, or a code such as #1f78b4.")
    return [to_hex(each) for each in listed]


def _listed(given: Any, what: str) -> list[Any]:
    if isinstance(given, dict | set) or not isinstance(given, Iterable | None):
        raise InputError(f"The {what} are {given!r}. Give a list, in the order of the regions.")
    return [] if given is None else given.split(",") if isinstance(given, str) else list(given)


PRESENTATION = (
    Option(
        "names",
        str | list[str],
        "A name for each region, in order. Tables and features gain the column name.",
        check=names_of,
        hint="str | Sequence[str] | None",
        metavar="A,B",
    ),
    Option(
        "colors",
        str | list[str],
        "A colour for each region, in order, such as tan,#1f78b4.",
        check=colours_of,
        hint="str | Sequence[str] | None",
        metavar="A,B",
    ),
    Option(
        "output_crs",
        str | int,
        "Write a GeoPackage in this CRS: input, or a code such as EPSG:32633. GeoJSON stays in degrees.",
        hint="Any",
        flag_kind=str,
        metavar="input|CRS",
    ),
)
