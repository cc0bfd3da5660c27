"""A result's accuracy and its adjusted areas, from a labelled sample of reference points."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely
from scipy.special import chdtrc

from geoseg._errors import InputError
from geoseg.analysis.assessment.accuracy import Labelled, Tables, without
from geoseg.analysis.assessment.estimators import Interval, Subset, Survey
from geoseg.analysis.classes import checked_remap, described, likely_renumbering, remap_text
from geoseg.analysis.scanlines import points_inside
from geoseg.analysis.zones import Overlay, Zones
from geoseg.api.assess_methods import methods_of
from geoseg.api.assess_points import OUTSIDE, REASONS, USED, Screened, screen
from geoseg.api.assessment import Assessment
from geoseg.api.journal import Journal
from geoseg.api.mapped import Mapped, open_mapped
from geoseg.io.paths import files_named
from geoseg.io.points import read_points
from geoseg.io.polygons.zones import read_zones
from geoseg.io.reading import listing

_MOST_NAMED = 15  # points in a warning. The table of points has all.
_SAME_GROUND = 0.99  # of the observed area. Two maps of one scene may differ by a rim of pixels.
_IMPLAUSIBLE = 0.001  # a chance so small that a sound sample is seldom accused


def assess(
    result: Any,
    points: Any,
    *,
    reference_column: str = "reference",
    remap: Mapping[Any, Any] | str | None = None,
    zones: Any = None,
    zone_name: str | None = None,
    strata: Mapping[Any, float] | str | os.PathLike[str] | None = None,
    stratum_column: str | None = None,
    crs: Any = None,
    interval: Literal["jeffreys", "normal"] = "jeffreys",
) -> Assessment:
    """Estimate each region's true area and the map's accuracy from labelled points, with 95% intervals.

    Each point that cannot be used is counted and named in a warning, and in `Assessment.statuses`.

    Args:
        result: A segmentation of a raster or of a mesh on the globe, or its folder.
        points: What `sample` gave, now labelled: a GeoDataFrame, a GeoPackage, GeoJSON or a CSV file.
        reference_column: The column with each point's true class, by name or number.
        remap: Classes of that column to take as others, such as {"lake": "water"}.
        zones: Polygons, to estimate for each of them too.
        zone_name: The column that names the zones. The default is "name".
        strata: For a sample drawn elsewhere: "class" if the strata are the map's classes, "none" for a simple
            random sample, or each stratum's area in any unit, as a dict or a CSV file. A column `weight` will
            also do. Points with none of these are no probability sample, and get no areas or intervals.
        stratum_column: The column with each point's stratum. The default is "stratum".
        crs: Of points that name none. The default is longitude and latitude.
        interval: "jeffreys", which holds for rare classes too, or the usual "normal" one.

    Returns:
        The tables `areas` (in km²), `matrix` and `accuracy`, with `save` to write them and a report.

    Raises:
        InputError: If the points cannot be read, or a stratum has no labelled point.

    Example:
        >>> import geoseg, numpy as np, xarray as xr
        >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
        >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
        >>> seg = geoseg.segment(field, thresholds=5, scale_km=0)
        >>> points = geoseg.sample(seg, 200, seed=1)
        >>> points["reference"] = (points.geometry.y > 7).astype(int)
        >>> south = geoseg.assess(seg, points).areas.iloc[0]
        >>> bool(south["mapped_area_km2"] < south["area_low_km2"])
        True
    """
    if interval not in ("jeffreys", "normal"):
        raise InputError(f"--interval is {interval!r}. Give 'jeffreys' or 'normal'.")
    if zone_name is not None and zones is None:
        raise InputError("--zone-name names a column of --zones. Give those too, or leave it out.")
    journal, mapped = Journal(), open_mapped(result)
    table = read_points(points, crs)
    screened = screen(table, mapped, reference_column, checked_remap(remap), strata, stratum_column)
    is_own = any(each.map == mapped.fingerprint for each in screened.samples)
    _warn_of_unused(screened.points, mapped, journal)
    labelled, counted = _labelled(screened, mapped, interval)
    if screened.samples and not is_own:
        _check_other_sample(labelled, mapped, journal)
    _warn_of_design(screened, labelled, mapped, journal)
    whole = labelled.tables(mapped.areas)
    by_zone = (
        {}
        if zones is None
        else _by_zone(Zones(*read_zones(zones, zone_name)), labelled, counted, mapped, journal)
    )
    if screened.kind == "unknown":
        whole, by_zone = without(whole, False), {name: without(each, False) for name, each in by_zone.items()}
    methods = methods_of(screened, mapped.areas.sum(), is_own, interval, zones is not None)
    inputs = files_named(points, zones, strata)
    return Assessment(mapped, screened, whole, by_zone, methods, interval, journal.warnings, inputs)


def _labelled(screened: Screened, mapped: Mapped, interval: Interval) -> tuple[Labelled, pd.DataFrame]:
    """Also the rows that count. One outside the map tells how much of its stratum is there."""
    points, strata = screened.points, screened.strata
    if not points["status"].eq(USED).any():
        reasons = ", ".join(f"{count} {status}" for status, count in points["status"].value_counts().items())
        known = described(mapped.classified.known, mapped.classified.names)
        raise InputError(f"No point can be used ({reasons}). Label points on the map with one of {known}.")
    counted = points[points["status"].isin([USED, OUTSIDE]) & points["stratum"].notna()]
    if len(empty := strata.index.difference(counted["stratum"])):
        waiting = points[points["stratum"].isin(empty)].groupby("stratum")["point"].head(2)
        cure = f"Label the points {listing(list(waiting))}" if len(waiting) else "Draw points there"
        raise InputError(
            f"No point can be used in the strata {listing(list(empty))}, so nothing tells what is there. "
            f"{cure}."
        )
    survey = Survey(strata.index.get_indexer(counted["stratum"]), strata["area"].to_numpy(float), interval)
    regions = strata["region"].to_numpy()
    holds = (regions < 0) | (regions == np.arange(len(mapped.areas))[:, None])
    return Labelled(
        survey, counted["region"].to_numpy(int), counted["reference"].to_numpy(int), holds
    ), counted


def _warn_of_unused(points: pd.DataFrame, mapped: Mapped, journal: Journal) -> None:
    for status, reason in REASONS.items():
        if not len(rows := points[points["status"] == status]):
            continue
        line = f"{len(rows):,} of {len(points):,} points {reason}, and are left out: "
        line += f"{listing(list(rows['point']), _MOST_NAMED)}."
        if status == "unknown class":
            known = described(mapped.classified.known, mapped.classified.names)
            labels = listing([repr(each) for each in rows["label"].unique()], _MOST_NAMED)
            line += f" They say {labels}, and the map has {known}. Correct them, or give --remap OLD=NEW."
        journal.warn(line)


def _check_other_sample(labelled: Labelled, mapped: Mapped, journal: Journal) -> None:
    covered = labelled.survey.area(Subset(labelled.mapped >= 0))
    if covered.high < _SAME_GROUND * mapped.areas.sum():
        raise InputError(
            f"All {len(labelled.mapped):,} points were drawn from another result, which covers only about "
            f"{covered.value / mapped.areas.sum():.0%} of this one's ground. Give that result, or draw anew."
        )
    journal.warn(
        f"All {len(labelled.mapped):,} points were drawn from another result. They are still a probability "
        "sample of this ground, but its strata fit this map less well. Check that the labels are of its date."
    )


def _warn_of_design(screened: Screened, labelled: Labelled, mapped: Mapped, journal: Journal) -> None:
    used, regions = screened.points[screened.points["status"] == USED], mapped.classified.known
    counts = pd.crosstab(used["region"], used["reference"]).reindex(
        index=regions, columns=regions, fill_value=0
    )
    if screened.kind == "unknown":
        journal.warn(
            "The points have no strata or weights, so they are no probability sample, and no area or "
            "interval is estimated. If they were drawn at random, say how with --strata. Otherwise draw a "
            "sample with `geoseg sample`."
        )
    elif screened.kind == "random":
        held = mapped.areas > 0
        seen, expected = counts.sum(axis=1)[held], len(used) * mapped.areas[held] / mapped.areas.sum()
        if (
            held.sum() > 1
            and chdtrc(held.sum() - 1, np.sum((seen - expected) ** 2 / expected)) < _IMPLAUSIBLE
        ):
            journal.warn(
                f"The mapped classes hold {listing(list(seen))} points, where chance would give about "
                f"{listing([f'{each:.0f}' for each in expected])}. If they were not drawn at random over the "
                "whole map, they are no probability sample of it, and the estimates do not hold."
            )
    if (lone := np.bincount(labelled.survey.strata) == 1).any():
        journal.warn(
            f"The strata {listing(list(screened.strata.index[lone]), _MOST_NAMED)} have one usable point "
            "each, which gives no standard error. Label more."
        )
    if renumbering := likely_renumbering(counts):
        journal.warn(
            f"The labels' classes look swapped: they would agree far better with --remap "
            f"{remap_text(renumbering)}. The map has {described(regions, mapped.classified.names)}."
        )


def _by_zone(
    zones: Zones, labelled: Labelled, counted: pd.DataFrame, mapped: Mapped, journal: Journal
) -> dict[str, Tables]:
    shapes, count = mapped.classified, len(mapped.areas)
    areas = Overlay(zones, shapes.polygons, shapes.regions, count, mapped.body).areas_km2().reshape(-1, count)
    lon, lat = counted["lon"].to_numpy(), counted["lat"].to_numpy()
    found = {
        name: labelled.zone_tables(km2, points_inside(shapely.get_parts(shape), lon, lat))
        for name, shape, km2 in zip(zones.names, zones.shapes, areas, strict=True)
    }
    if bare := [name for name, tables in found.items() if not tables.areas["points"].any()]:
        journal.warn(
            f"{len(bare):,} of {len(found):,} zones hold no labelled point, and get no estimate: "
            f"{listing(bare, _MOST_NAMED)}."
        )
    return found
