"""The cards on what a run chose from the data."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from geoseg.view.report.markup import Markup, bullets, facts, section, table

_VERDICTS = {True: "One number stands out.", False: "No number stands out, as on a smooth slope."}
_LEGEND = "A number is supported if its score is above 0. The variance that is left does not count the noise."


def census_section(census: Mapping[str, Any] | None) -> Markup:
    if not census:
        return section("")
    lines = bullets([_VERDICTS[census["stands_out"]], _LEGEND])
    return section("Number of regions", lines, _rows(census["tried"]), kind="half")


def scale_section(scale: Mapping[str, Any] | None, noise: Mapping[str, Any] | None) -> Markup:
    if not scale or not noise:
        return section("")
    chosen = {name: value for name, value in scale.items() if name != "tried"}
    tried = [_rows(scale["tried"])] if scale["tried"] else []
    return section("Scale and noise", facts(chosen | dict(noise)), *tried, kind="half")


def _rows(rows: list[dict[str, Any]]) -> Markup:
    return table(pd.DataFrame(rows), 0, len(rows), "run.json")
