"""Which of the labelled points count, and in which stratum."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.analysis.assessment.ticket import Ticket
from geoseg.analysis.classes import described, label_of, region_of
from geoseg.api.mapped import Mapped
from geoseg.earth.distances import angles_between
from geoseg.io.points import column_named, numbers_in, read_table
from geoseg.io.reading import listing

USED = "used"
OUTSIDE = "outside the map"
# Why a point is not used, as the table of points and the warnings put it. The first that applies is given.
REASONS = {
    "from another result": "were drawn from another result",
    "not of the sample": "have no sound `design`, so they were added or edited after the draw",
    "repeated": "repeat an earlier row",
    "moved": "have moved from where they were drawn, which the column `design` still tells",
    "no place": "have no coordinates",
    "no stratum": "have no stratum or weight that is known",
    OUTSIDE: "lie where the map has no data",
    "unlabelled": "have no label",
    "unknown class": "have a class that the map does not know",
    "deleted": "were drawn, and are no longer in the file",
}
_SAME_WEIGHT_DIGITS = 6  # weights that agree this far were equal before they were written out

Kind = Literal["doubt", "class", "given", "weights", "random", "unknown"]


@dataclass(frozen=True, eq=False)
class Screened:
    """`points` has point, lon, lat, stratum, region (the map's), label, reference and status.

    `strata` is indexed by stratum, and has area (in any unit), region (-1 if it may hold any) and doubt.
    """

    points: pd.DataFrame
    strata: pd.DataFrame
    kind: Kind
    samples: list[Ticket]  # one ticket of each sample of geoseg's that counts


def screen(
    table: pd.DataFrame,
    mapped: Mapped,
    reference_column: str,
    remap: Mapping[str, str],
    strata: Any,
    stratum_column: str | None,
) -> Screened:
    """`table` is as `read_points` gives it, and the rest as `assess` takes them."""
    points, numbers = table[["lon", "lat"]].copy(), column_named(table, "point")
    ids = [""] * len(table) if numbers is None else table[numbers].map(label_of)
    points.insert(0, "point", [each or f"row {row + 1}" for row, each in enumerate(ids)])
    points["status"] = USED
    points["label"] = table[_required(table, reference_column, "--reference-column")].map(label_of)
    points["reference"] = _references(points, mapped, remap)
    design = column_named(table, "design") if strata is None and stratum_column is None else None
    tickets = [] if design is None else [Ticket.read(each) for each in table[design]]
    if any(tickets):
        screened = _drawn_here(points, tickets, mapped)
    else:
        screened = _drawn_elsewhere(points, table, mapped, strata, stratum_column)
    points = screened.points
    _mark(points, points["region"] < 0, OUTSIDE)
    _mark(points, points["label"].map(lambda each: remap.get(each.casefold(), each)) == "", "unlabelled")
    _mark(points, points["reference"] < 0, "unknown class")
    return screened


def _references(points: pd.DataFrame, mapped: Mapped, remap: Mapping[str, str]) -> NDArray[np.intp]:
    known, names = mapped.classified.known, mapped.classified.names
    for new in filter(None, remap.values()):
        if region_of(new, known, names) is None:
            raise InputError(f"--remap names {new!r}, and the map's regions are {described(known, names)}.")
    found = {each: region_of(remap.get(each.casefold(), each), known, names) for each in set(points["label"])}
    return np.array([-1 if found[each] is None else found[each] for each in points["label"]])


def _drawn_here(points: pd.DataFrame, tickets: list[Ticket | None], mapped: Mapped) -> Screened:
    """A sample from another result is still a probability sample, and counts unless this one has its own."""
    is_own = any(each and each.map == mapped.fingerprint for each in tickets)
    is_foreign = [bool(each and is_own and each.map != mapped.fingerprint) for each in tickets]
    _mark(points, np.array(is_foreign), "from another result")
    _mark(points, np.array([each is None for each in tickets]), "not of the sample")
    rows = points.index[points["status"] == USED]
    drawn = pd.DataFrame([tickets[row] for row in rows], rows)
    samples = {ticket.sample: ticket for row in rows if (ticket := tickets[row])}
    order = pd.Series([list(samples).index(Ticket(*each).sample) for each in drawn.to_numpy()], rows)
    endings = [f"/{number + 1}" if len(samples) > 1 else "" for number in range(len(samples))]
    points["stratum"] = drawn["stratum"] = drawn["stratum"] + order.map(endings.__getitem__)
    points.loc[rows, "point"] = drawn["point"].astype(str) + order.map(endings.__getitem__)
    # Of a row and its copy, one with a label is kept.
    by_label = points.loc[rows].sort_values("reference", key=lambda each: each < 0, kind="stable")
    _mark(points, points.index.isin(by_label.index[by_label["point"].duplicated()]), "repeated")
    here, there = (mapped.body.to_sphere(each["lon"], each["lat"]) for each in (points.loc[rows], drawn))
    stayed = angles_between(here, there) * mapped.body.radius_km <= drawn["leeway_km"]
    _mark(points, points.index.isin(rows[~stayed]), "moved")
    points["region"] = (
        drawn["region"].reindex(points.index, fill_value=-1) if is_own else _regions_at(points, mapped)
    )

    strata = (
        drawn.drop_duplicates("stratum").sort_values(["seed", "size", "region", "doubt"]).set_index("stratum")
    )
    if len(strata) < sum(each.strata for each in samples.values()):
        raise InputError(
            "All the points of some strata were deleted, so part of the map has no sample. "
            "Keep every row of the sample, and label them from the top."
        )
    # Pooled samples each stand for a share of the ground, by their size.
    strata["area"] = strata["km2"] * strata["size"] / sum(each.size for each in samples.values())
    strata["region"] = strata["region"] if is_own else -1
    expected = [
        f"{n + 1}{end}" for each, end in zip(samples.values(), endings, strict=True) for n in range(each.size)
    ]
    present = set(points.loc[rows, "point"])
    if deleted := [each for each in expected if each not in present]:
        gone = pd.DataFrame(
            {"point": deleted, "status": "deleted", "label": "", "region": -1, "reference": -1}
        )
        points = pd.concat([points, gone], ignore_index=True)
    kind: Kind = "doubt" if any(each.by == "doubt" for each in samples.values()) else "class"
    return Screened(points, strata[["area", "region", "doubt"]], kind, list(samples.values()))


def _drawn_elsewhere(
    points: pd.DataFrame, table: pd.DataFrame, mapped: Mapped, given: Any, stratum_column: str | None
) -> Screened:
    points["region"] = _regions_at(points, mapped)
    column = (
        column_named(table, "stratum")
        if stratum_column is None
        else _required(table, stratum_column, "--stratum-column")
    )
    stated = None if column is None else table[column].map(label_of)
    weight, word = column_named(table, "weight"), given if isinstance(given, str) else None
    kind: Kind
    if word == "class" or (given is None and weight is None and _are_regions(stated, points, mapped)):
        kind, names = "class", points["region"].astype(str)
        areas = {str(region): area for region, area in enumerate(mapped.areas) if area > 0}
    elif given is not None and word != "none":
        kind, areas = "given", _stated_areas(given)
        names = table[_required(table, stratum_column or "stratum", "--stratum-column")].map(label_of)
    elif given is None and weight is not None:
        kind, (names, areas) = "weights", _by_weight(stated, numbers_in(table[weight]))
    elif given is None and stated is not None:
        raise InputError(
            f"The points have the strata {listing(sorted(set(stated)))}, which are not the map's classes, "
            "and no column `weight`. Give the strata's areas with --strata FILE."
        )
    else:
        kind, names, areas = "random" if word else "unknown", pd.Series("all", points.index), {"all": 1.0}
    points["stratum"] = names.where(names.isin(list(areas)))
    _mark(points, points["lon"].isna(), "no place")
    _mark(points, points["stratum"].isna() & (points["region"] >= 0), "no stratum")
    regions = list(map(int, areas)) if kind == "class" else -1
    return Screened(
        points, pd.DataFrame({"area": pd.Series(areas, dtype=float), "region": regions, "doubt": 1}), kind, []
    )


def _are_regions(stated: pd.Series | None, points: pd.DataFrame, mapped: Mapped) -> bool:
    """Whether each stratum is the map's class at its points, by name or number."""
    if stated is None:
        return False
    known, names, inside = mapped.classified.known, mapped.classified.names, points["region"] >= 0
    return all(
        region_of(name, known, names) == region
        for name, region in zip(stated[inside], points["region"][inside], strict=True)
    )


def _by_weight(stated: pd.Series | None, weights: NDArray) -> tuple[pd.Series, dict[str, float]]:
    """Points of one stratum and one weight had the same chance, and stand for the sum of their weights."""
    texts = pd.Series([f"{each:.{_SAME_WEIGHT_DIGITS}g}" for each in weights])
    known = np.isfinite(weights) & (weights > 0)
    names = "weight " + texts
    if stated is not None:
        is_uneven = texts[known].groupby(stated).transform("nunique").reindex(texts.index) > 1
        names = stated.where(~is_uneven, stated + ", " + names)
    return names.where(known), pd.Series(weights)[known].groupby(names).sum().to_dict()


def _stated_areas(given: Any) -> dict[str, float]:
    if isinstance(given, str | os.PathLike) and os.path.isfile(given):  # noqa: PTH113, which never raises
        given = read_table(given)
    if isinstance(given, pd.DataFrame):
        area = column_named(given, "area", "area_km2", "area_ha", "pixels", "share")
        if area is None or column_named(given, "stratum") is None:
            raise InputError(
                f"The strata have the columns {listing(list(given))}. Give `stratum` and `area`."
            )
        given = given.set_index(column_named(given, "stratum"))[area]
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(
            f"--strata is {given!r}. Give 'class', 'none', or a CSV file of `stratum` and `area`."
        )
    areas = pd.Series(given)
    names, numbers = [label_of(each) for each in areas.index], numbers_in(areas)
    if len(set(names)) < len(names) or not (np.all(np.isfinite(numbers) & (numbers >= 0)) and numbers.any()):
        raise InputError("The strata need one area each, of 0 or more, in any one unit. Check their table.")
    return {name: area for name, area in zip(names, numbers, strict=True) if area > 0}


def _regions_at(points: pd.DataFrame, mapped: Mapped) -> NDArray[np.int64]:
    return mapped.classified.regions_at(points["lon"].to_numpy(), points["lat"].to_numpy())


def _required(table: pd.DataFrame, name: str, flag: str) -> Any:
    if (column := column_named(table, name)) is None:
        raise InputError(f"The points have no column {name!r}. Give {flag} one of {listing(list(table))}.")
    return column


def _mark(points: pd.DataFrame, which: Any, status: str) -> None:
    points.loc[which & (points["status"] == USED), "status"] = status
