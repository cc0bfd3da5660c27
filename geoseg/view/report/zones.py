"""The report's card of zones."""

from geoseg.view.content import ZoneContent
from geoseg.view.report.markup import Markup, css_colours, note, section, table, tag

_MOST_ZONES = 300
_MOST_REGIONS_WITH_COLUMNS = 8


def zones_section(zones: ZoneContent | None, most_rows: int, title: str = "Zones") -> Markup:
    """A bar of the regions' shares for each zone, and then the rows of zones.csv."""
    if zones is None:
        return Markup()
    areas = zones.areas
    observed, colours = areas.sum(axis=1), css_colours(areas.shape[1])
    listed = colours if len(colours) <= _MOST_REGIONS_WITH_COLUMNS else []
    headings = [
        tag("th", tag("i", class_="swatch", style=f"background:{colour}"), str(region), scope="col")
        for region, colour in enumerate(listed)
    ]
    head = tag(
        "tr", *(tag("th", name, scope="col") for name in ("zone", "observed (km²)", "regions")), *headings
    )
    rows = []
    for zone in sorted(zones.observed[:_MOST_ZONES], key=lambda zone: zones.names[zone].casefold()):
        shares = areas[zone] / observed[zone]
        parts = [
            tag("i", style=f"background:{colour};width:{share:.2%}")
            for colour, share in zip(colours, shares, strict=True)
            if share
        ]
        cells = [zones.names[zone], observed[zone], tag("span", *parts, class_="shares")]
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
            table(held, len(colours), most_rows, "zones.csv"),
        ),
    )
