"""The mean curve of each region of a map that was made over time or over the seasons."""

from collections import defaultdict

import numpy as np
import pandas as pd

from geoseg.view.content import Content
from geoseg.view.legend import Legend
from geoseg.view.report.chart import key, line_chart
from geoseg.view.report.markup import Markup, section


def curves_section(content: Content) -> Markup:
    """Nothing for any other map."""
    if not (over := (content.run.get("parameters") or {}).get("over")):
        return Markup()
    regions, source = content.regions, content.run["input"]
    legend = Legend.of(content.run, len(regions))
    by_variable = defaultdict(list)
    for band in (name.removeprefix("std_") for name in regions if name.startswith("std_")):
        by_variable[band.rpartition("_")[0] or source["variable"]].append(band)
    charts = []
    for variable, bands in by_variable.items():
        means, deviations = (
            regions[[f"{kind}_{band}" for band in bands]].to_numpy() for kind in ("mean", "std")
        )
        labels = [band.rpartition("_")[2] for band in bands]
        dates = pd.to_datetime(labels, format="ISO8601", errors="coerce")
        charts.append(
            line_chart(
                means,
                legend.colours,
                labels,
                f"{variable} ({source['units']})" if source["units"] else variable,
                1000,
                ribbons=np.stack([means - deviations, means + deviations], axis=1),
                places=None if dates.hasnans else dates.to_julian_date().to_numpy(),
            )
        )
    title = "Each region's mean year" if over == "season" else "Each region's history"
    return section(title, *charts, key(legend, "ribbons are a standard deviation among its pixels"))
