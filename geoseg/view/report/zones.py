"""The report's card of zones."""

import pandas as pd

from geoseg.view.content import ZoneContent
from geoseg.view.legend import Legend
from geoseg.view.report.markup import Markup, note, section, table, tag
from geoseg.view.words import in_handy_units, notes_on

_MOST_ZONES = 300
_MOST_REGIONS_WITH_COLUMNS = 8


def zones_section(
    zones: ZoneContent | None, most_rows: int, title: str = "Zones", legend: Legend | None = None
) -> Markup:
    """A bar of the regions' shares for each zone, and then the rows of zones.csv."""
    if zones is None:
        return Markup()
    areas = zones.areas
    legend = legend or Legend(areas.shape[1])
    observed, colours = areas.sum(axis=1), legend.colours
    ((unit, sizes),) = in_handy_units(pd.DataFrame({"_km2": observed})).items()
    names = "zone", f"observed ({'ha' if unit == '_ha' else 'km²'})", "regions"
    listed = colours if len(colours) <= _MOST_REGIONS_WITH_COLUMNS else []
    headings = [
        tag("th", tag("i", class_="swatch", style=f"background:{colour}"), str(name), scope="col")
        for name, colour in zip(legend.names or range(len(listed)), listed, strict=False)
    ]
    head = tag("tr", *(tag("th", name, scope="col") for name in names), *headings)
    rows = []
    for zone in sorted(zones.observed[:_MOST_ZONES], key=lambda zone: zones.names[zone].casefold()):
        shares = areas[zone] / observed[zone]
        parts = [
            tag("i", style=f"background:{colour};width:{share:.2%}")
            for colour, share in zip(colours, shares, strict=True)
            if share
        ]
        cells = [zones.names[zone], sizes[zone], tag("span", *parts, class_="shares")]
        cells += [f"{share:.1%}" for share in shares[: len(listed)]]
        lon, lat = zones.places[zone]
        rows.append(tag("tr", *(tag("td", each) for each in cells), data_lon=lon, data_lat=lat, tabindex=0))
    amount = "any" if len(rows) == len(zones.observed) else "most"
    thinned = f"The {len(rows)} of {len(observed):,} zones that hold {amount} data. zones.csv has all."
    held = zones.table[observed.repeat(len(colours)) > 0]
    return section(
        title,
        tag("div", tag("table", tag("thead", head), tag("tbody", *rows), id="zones"), class_="scroll"),
        note(thinned) if len(rows) < len(observed) else Markup(),
        tag(
            "details",
            tag("summary", "Areas and means"),
            table(held, legend, most_rows, "zones.csv"),
            *map(note, notes_on(held)),
        ),
    )
