"""The areas of a batch's regions through time: step by step, as trends, and through the year."""

import calendar
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoseg.analysis.trends import Trend
from geoseg.view.legend import Legend
from geoseg.view.report.chart import key, line_chart
from geoseg.view.report.markup import Markup, note, section, table, tag
from geoseg.view.report.sections import MOST_ROWS

_WIDTH = 1000
_HEADINGS = {"trend_km2_per_decade": "trend_per_decade_km2", "trend_low": "low_km2", "trend_high": "high_km2"}
_MOST_TRENDS_DRAWN = 12


def areas_section(
    regions: pd.DataFrame, labels: Sequence[str], places: NDArray | None, legend: Legend
) -> Markup:
    """`places` are the steps' times."""
    if regions.empty:
        return Markup()
    unit, name = _unit(regions["area_km2"].max())
    by_step = regions.groupby(["region", regions["time"].astype(str)])

    def lines(column: str) -> NDArray:
        values = by_step[column].sum(min_count=1).unstack()
        return values.reindex(index=range(legend.count), columns=list(labels)).to_numpy(float)

    areas, ribbons, hidden, remarks = lines("area_km2") / unit, None, None, []
    if {"area_low_km2", "area_high_km2"} <= set(regions):
        ribbons = np.stack([lines("area_low_km2"), lines("area_high_km2")], axis=1) / unit
        remarks.append("ribbons are 95% intervals for the effect of noise, given the model")
    if "observed_fraction" in regions and regions["observed_fraction"].min() < 1:
        hidden = 1 - lines("observed_fraction")[0]
        remarks.append("grey bars are the share of the ground that was not observed")
    charts = [
        line_chart(
            areas[rows],
            [legend.colours[row] for row in rows],
            labels,
            f"Area ({name})",
            _WIDTH,
            ribbons=None if ribbons is None else ribbons[rows],
            places=places,
            bars=hidden,
        )
        for rows in _of_like_size(areas)
    ]
    return section("Areas through time", tag("div", *charts, key(legend, *remarks), id="areas"))


def trends_section(rows: pd.DataFrame, trends: Sequence[Trend | None], legend: Legend) -> Markup:
    """`rows` are those of trends.csv, and `trends` those of the regions."""
    if not rows["trend_km2_per_decade"].notna().any():
        return section("Trends", note("A trend needs two years of dated steps, and at least five steps."))
    drawn = [
        _trend_charts(each, legend.labels[k], legend.colours[k]) for k, each in enumerate(trends) if each
    ]
    listed = rows.dropna(axis=1, how="all").rename(columns=_HEADINGS)
    words = "The straight line is the trend, and its ribbon the 95% interval of the slope."
    return section(
        "Trends", table(listed, legend, MOST_ROWS, "trends.csv"), *drawn[:_MOST_TRENDS_DRAWN], note(words)
    )


def _trend_charts(trend: Trend, name: str, colour: str) -> Markup:
    unit, unit_name = _unit(trend.adjusted.max())
    charts = [
        line_chart(
            np.array([trend.adjusted, trend.line(trend.per_decade)]) / unit,
            [colour, "currentColor"],
            [f"{month // 12:04}-{month % 12 + 1:02}" for month in trend.months],
            f"{name}, less its season ({unit_name})",
            2 * _WIDTH // 3,
            ribbons=np.array([[trend.line(trend.low), trend.line(trend.high)]]) / unit,
            places=trend.months,
        )
    ]
    if np.isfinite(trend.cycle).sum() > 1:
        months = calendar.month_abbr[1:]
        charts.append(line_chart(trend.cycle[None] / unit, [colour], months, "Its mean year", _WIDTH // 3))
    return tag("div", *charts, style="display:grid;grid-template-columns:2fr 1fr")


def _unit(largest: float) -> tuple[float, str]:
    return (1e6, "million km²") if largest > 1e6 else (1.0, "km²")


def _of_like_size(areas: NDArray) -> list[list[int]]:
    """The regions of each chart. A background gets its own, or it would flatten the lines of the rest."""
    sizes = np.nan_to_num(areas).max(axis=1)
    largest = int(sizes.argmax())
    rest = [region for region in range(len(sizes)) if region != largest]
    return (
        [rest, [largest]]
        if 0 < 3 * sizes[rest].max(initial=0) < sizes[largest]
        else [list(range(len(sizes)))]
    )
