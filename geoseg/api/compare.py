"""What changed between two results, or where a result errs against a reference."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from geoseg._errors import InputError
from geoseg.analysis.change.agreement import Agreement
from geoseg.analysis.change.overlay import Overlay
from geoseg.analysis.classes import checked_remap, likely_renumbering, remap_text
from geoseg.api.compare_classes import matched
from geoseg.api.compared import Side, open_side, warn_of_points
from geoseg.api.comparison import Comparison
from geoseg.api.journal import Journal
from geoseg.earth.body import Body
from geoseg.io.paths import files_named
from geoseg.io.reading import listing


def compare(
    a: Any,
    b: Any,
    *,
    column: str | None = None,
    remap: Mapping[Any, Any] | str | None = None,
    variable: str | None = None,
    time: Any = None,
    select: Mapping[str, Any] | None = None,
    nodata: float | None = None,
    crs: Any = None,
) -> Comparison:
    """Lay two maps of regions over each other, on any grids. Nothing is segmented again.

    Classes are matched by name where both sides have names, and otherwise by number.

    Args:
        a: The earlier or the first: a result, its folder, polygons, points, or a raster of class numbers.
        b: The later or the second, of any of these kinds.
        column: The column of polygons or points that holds their class, by number or name. The default is
            `region`, and for points first `reference`.
        remap: The class of the other side that each of the reference's (or else of B's) stands for, such as
            {0: 1, 1: 0} or {"lake": "water"}. One that is mapped to None counts as not observed.
        variable: For a raster of classes, the variable or band to read.
        time: For such a raster, a date as short as "2014-01", or an index from 0.
        select: For such a raster, one value for each further dimension.
        nodata: For such a raster, the value that marks missing data.
        crs: The CRS of a raster that names none, or of a table of points.

    Returns:
        A `Comparison`, with areas in km² and distances in km.

    Raises:
        InputError: If either cannot be read, or no ground was observed by both.

    Example:
        >>> import geoseg, numpy as np, xarray as xr
        >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
        >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
        >>> before, after = (geoseg.segment(field + rise, thresholds=10) for rise in (0, 2))
        >>> (geoseg.compare(before, after).scores["change_km2"] > 0).tolist()
        [False, True]
    """
    journal, pairs = Journal(), checked_remap(remap)
    reading = {"variable": variable, "time": time, "select": select, "nodata": nodata, "crs": crs}
    with journal.stage("reading"):
        sides = [open_side(each, column, reading, journal) for each in (a, b)]
    _check_options(sides, reading | {"column": column})
    if sides[0].title == sides[1].title and all(side.path for side in sides):
        sides = [replace(side, title=str(side.path)) for side in sides]
    firmness = [(side.kind == "result", side.kind != "points", side.is_numbered) for side in sides]
    yielding = int(firmness[0] >= firmness[1])  # the side whose classes take the other's numbers
    sides[yielding], by_number = matched(sides[yielding], sides[1 - yielding].classified, pairs, journal)
    first, second = map(_with_extent, sides)
    with journal.stage("overlay"):
        found = _laid_over(first, second, journal)
    if not found.transitions.iloc[:, -1].any():
        raise InputError(
            f"{first.title} and {second.title} observed no ground in common. Check their places."
        )
    _warn_if_unlike(first, second, by_number, journal)
    _warn_if_swapped(found, sides[yielding], yielding, bool(pairs), journal)
    is_error = sides[yielding].kind == "points" or (first.kind == "result") != (second.kind == "result")
    return Comparison(first, second, found, "ab"[yielding] if is_error else None, journal, files_named(a, b))


def _check_options(sides: list[Side], options: Mapping[str, Any]) -> None:
    kinds = [side.kind for side in sides]
    if kinds == ["points", "points"]:
        raise InputError("Both sides are points, which share no ground. Give a map as one of them.")
    takers = {"column": ("polygons", "points"), "crs": ("raster", "points")}
    for name in (name for name, value in options.items() if value is not None):
        if not set(wanted := takers.get(name, ("raster",))) & set(kinds):
            what = " or ".join(wanted).replace("raster", "a raster of classes")
            raise InputError(f"--{name} is for {what}, and neither side is that. Leave it out.")


def _with_extent(side: Side) -> Side:
    """Say what the ground outside polygons is taken for."""
    if side.kind != "polygons":
        return side
    rest = side.classified.rest
    line = f"Ground outside the polygons is {f'region {rest}' if rest >= 0 else 'not observed'}."
    return replace(side, reading=[*side.reading, line])


def _laid_over(a: Side, b: Side, journal: Journal) -> Overlay | Agreement:
    if "points" not in (a.kind, b.kind):
        return Overlay(a.classified, b.classified, _body_of(a, b))
    found = Agreement(a.classified, b.classified, a.kind == "points", _body_of(a, b))
    warn_of_points(a.point_names or b.point_names, found.is_outside, "lie where the map has no data", journal)
    return found


def _warn_if_swapped(
    found: Overlay | Agreement, side: Side, place: int, is_remapped: bool, journal: Journal
) -> None:
    """`side` is the one that `remap` applies to, and `place` is 0 if that is A."""
    shared = found.transitions.set_index(["from_region", "to_region"]).iloc[:, 0].unstack(place)
    if renumbering := likely_renumbering(shared):
        names = side.classified.names
        pairs = remap_text(
            {old if side.is_numbered else names.get(old, old): new for old, new in renumbering.items()}
        )
        cure = f"check --remap, after which {pairs} would fit" if is_remapped else f"give --remap {pairs}"
        journal.warn(
            f"The two numberings look swapped: the maps would agree far better if the classes of "
            f"{side.title} were numbered otherwise. If they mean the same, {cure}."
        )


def _body_of(a: Side, b: Side) -> Body:
    """A reference is measured as the result is."""
    bodies = [side.body for side in (a, b) if side.kind == "result"] or [
        (b if a.kind == "points" else a).body
    ]
    if not np.isclose(bodies[0].radius_km, bodies[-1].radius_km, 0.005):
        raise InputError(f"A is on {bodies[0].name} and B on {bodies[-1].name}. Give results on one body.")
    return bodies[0]


def _warn_if_unlike(a: Side, b: Side, by_number: bool, journal: Journal) -> None:
    known, limits = (
        [side.classified.known for side in (a, b)],
        [side.parameters.get("thresholds") for side in (a, b)],
    )
    # A few points may well miss a class.
    fewer = [
        set(own) <= set(other) and side.kind == "points"
        for side, own, other in zip((a, b), known, known[::-1], strict=True)
    ]
    if by_number and known[0] != known[1] and not any(fewer):
        journal.warn(
            f"A has the regions {listing(known[0])}, and B has {listing(known[1])}. They are matched by "
            "number, so check that a number means the same in both."
        )
    elif all(limits) and limits[0] != limits[1]:
        journal.warn(f"A is divided at {limits[0]} and B at {limits[1]}, so part of the change may be that.")
    if a.kind == b.kind == "result" and a.body != b.body:
        journal.warn(f"B was measured on {b.body.name}. All areas here are on A's {a.body.name}.")


def _area(km2: float) -> str:
    return f"{km2:,.0f}" if km2 >= 1000 else f"{km2:.4g}"
