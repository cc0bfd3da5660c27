"""Pieces of the report as HTML. Whatever is not `Markup` is escaped, and everything is bounded."""

import base64
import html
import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoseg.view.legend import Legend
from geoseg.view.words import in_handy_units, length

_LONGEST_TEXT = 600
_MOST_ITEMS = 60
_MOST_COLUMNS = 16
_IDENTIFIERS = {"region", "patch", "track", "other_track"}


class Markup(str):
    """Text that is already HTML."""


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """An element. `class_` stands for class, and `data_lon` for data-lon."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{written}>" + ("" if name in ("img", "input") else f"{join(children)}</{name}>"))


def join(children: Iterable[object]) -> Markup:
    return Markup("".join(c if isinstance(c, Markup) else html.escape(text(c)) for c in children))


def text(value: object) -> str:
    """Any value as a reader would write it."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or value is pd.NaT:
        return "–"
    if isinstance(value, numbers.Real):
        number = float(value)
        if math.isnan(number):
            return "–"
        return (f"{number:,.0f}" if 1000 <= abs(number) < 1e12 else f"{number + 0.0:.5g}").replace("-", "−")
    if isinstance(value, Mapping):
        value = [f"{key}: {text(each)}" for key, each in islice(value.items(), _MOST_ITEMS + 1)]
    if isinstance(value, list | tuple):
        value = ", ".join([*map(text, value[:_MOST_ITEMS]), *["…"] * (len(value) > _MOST_ITEMS)]) or "none"
    written = str(value)
    return written if len(written) <= _LONGEST_TEXT else written[: _LONGEST_TEXT - 1] + "…"


def section(title: str, *children: object, kind: str = "wide") -> Markup:
    """A card, or nothing if it would be empty. `kind` is its CSS class."""
    body = join(children)
    return tag("section", tag("h2", title), body, class_=kind) if body else Markup()


def note(words: str) -> Markup:
    return tag("p", words, class_="note")


def picture(path: str | os.PathLike[str]) -> Markup:
    """A copy of a PNG file."""
    file = Path(path)
    return tag(
        "img", src="data:image/png;base64," + base64.b64encode(file.read_bytes()).decode(), alt=file.stem
    )


def facts(values: Mapping[str, Any]) -> Markup:
    """Names with their values."""
    shown = (_in_metres(str(name), value) for name, value in islice(values.items(), _MOST_ITEMS))
    pairs = [tag("dt", name) + tag("dd", value) for name, value in shown]
    return tag("dl", *map(Markup, pairs)) if pairs else Markup()


def _in_metres(name: str, value: Any) -> tuple[str, Any]:
    is_short = name.endswith("_km") and isinstance(value, float) and 0 < value < 1
    return (name.removesuffix("_km"), length(value)) if is_short else (name, value)


def bullets(lines: Iterable[object]) -> Markup:
    items = [tag("li", line) for line in lines]
    if len(items) > _MOST_ITEMS:
        items[_MOST_ITEMS:] = [tag("li", f"and {len(items) - _MOST_ITEMS:,} more")]
    return tag("ul", *items) if items else Markup()


def css_colours(regions: int | Legend) -> list[str]:
    return (regions if isinstance(regions, Legend) else Legend(regions)).colours


def table(
    rows: pd.DataFrame,
    regions: int | Legend,
    limit: int,
    source: str,
    *,
    largest: str | None = None,
    target: Callable[[dict[str, Any]], Mapping[str, object]] | None = None,
) -> Markup:
    """At most `limit` rows: the first, or those with most in the column `largest`.

    `source` names the file that has them all. `target` gives the attributes that tie a row to the globe.
    """
    if rows.empty:
        return note("None.")
    ranked = largest in rows
    shown = (rows.sort_values(largest, ascending=False, kind="stable") if ranked else rows).head(limit)
    handy = in_handy_units(shown)
    columns, colours = list(handy.columns[:_MOST_COLUMNS]), css_colours(regions)
    body = [
        tag("tr", *(_cell(name, cells[name], colours) for name in columns), **(target(row) if target else {}))
        for row, cells in zip(shown.to_dict("records"), handy.to_dict("records"), strict=True)
    ]
    head = tag("tr", *(tag("th", _heading(name), scope="col") for name in columns))
    parts = [tag("div", tag("table", tag("thead", head), tag("tbody", *body)), class_="scroll")]
    if len(shown) < len(rows):
        parts.append(
            note(f"The {'largest' if ranked else 'first'} {limit} of {len(rows):,}. {source} has all.")
        )
    if len(columns) < rows.shape[1]:
        parts.append(note(f"{rows.shape[1] - len(columns)} more columns are in {source}."))
    return join(parts)


def _heading(name: object) -> str:
    return (
        re.sub("_(ha|m)$", r" (\1)", str(name)[:60])
        .replace("_km2", " (km²)")
        .replace("_km", " (km)")
        .replace("_", " ")
    )


def _cell(name: str, value: Any, colours: list[str]) -> Markup:
    if isinstance(value, numbers.Real) and math.isfinite(value):
        whole = int(float(value))
        if name == "region" and 0 <= whole < len(colours):
            return tag("td", tag("i", class_="swatch", style=f"background:{colours[whole]}"), str(whole))
        if name in _IDENTIFIERS:
            return tag("td", str(whole) if whole >= 0 else None)
        if name == "fraction":
            return tag("td", f"{value:.2%}")
    return tag("td", value)
