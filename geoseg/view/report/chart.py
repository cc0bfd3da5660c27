"""Line charts for the report, as SVG."""

from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from geoseg.view.legend import Legend
from geoseg.view.report.markup import Markup, tag
from geoseg.view.scale import Scale

_MOST_POINTS = 20_000
_LETTER, _WIDEST_BAR = 7, 24
_LEFT, _TOP, _BOTTOM, _HEIGHT = 62, 26, 186, 212


def line_chart(
    lines: NDArray,
    colours: Sequence[str],
    labels: Sequence[str],
    title: str,
    width: int,
    ribbons: NDArray | None = None,
    places: NDArray | None = None,
    bars: NDArray | None = None,
) -> Markup:
    """One line for each row of `lines`, over steps named by `labels`. NaN leaves a gap.

    `ribbons` holds a low and a high line for each, shape (lines, 2, steps). `places` are the times of
    the steps, if they are not even. `bars` are shares of the chart's height, drawn behind the lines.
    """
    known = lines.ravel() if ribbons is None else np.append(lines, ribbons)
    known = known[np.isfinite(known)]
    if not known.size:
        return Markup()
    margin = 0.06 * np.ptp(known) or 0.1 * abs(known[0]) or 1.0
    scale = Scale(known.min() - margin, known.max() + margin)
    right = width - 36
    places = np.arange(len(labels)) if places is None else places
    x = _LEFT + (right - _LEFT) * (places - places[0]) / (np.ptp(places) or 1)

    def height(values: NDArray) -> NDArray:
        return (_BOTTOM - (_BOTTOM - _TOP) * scale.fractions(values)).round(1)

    parts = [tag("text", title, x=0, y=12)]
    if bars is not None:
        parts.append(_bars(x, np.nan_to_num(bars)))
    for value, label in scale.ticks().items():
        y = height(np.array(value))
        parts.append(tag("path", d=f"M{_LEFT} {y}H{right}", class_="rule"))
        parts.append(tag("text", label, x=_LEFT - 8, y=y + 4, text_anchor="end"))
    named = -np.inf
    for step in map(int, MaxNLocator(width // 100, integer=True).tick_values(0, max(len(labels) - 1, 1))):
        if 0 <= step < len(labels) and x[step] - named > _LETTER * len(labels[step][:19]):
            named = x[step]
            parts.append(
                tag("text", labels[step][:19], x=round(x[step]), y=_HEIGHT - 6, text_anchor="middle")
            )
    stride = lines.size // _MOST_POINTS + 1
    for ribbon, colour in zip(() if ribbons is None else ribbons, colours, strict=False):
        parts.append(
            tag("path", d=_ribbon(x[::stride], *height(ribbon[:, ::stride])), fill=colour, class_="ribbon")
        )
    for line, colour in zip(lines, colours, strict=True):
        path, pen = "", "M"
        for across, down in zip(x[::stride], height(line[::stride]), strict=True):
            if np.isfinite(down):
                path += f"{pen}{across:.1f} {down}" + "h0" * (pen == "M")  # A lone point shows as a dot.
            pen = "L" if np.isfinite(down) else "M"
        parts.append(tag("path", d=path, stroke=colour, class_="line"))
    return tag("svg", *parts, viewBox=f"0 0 {width} {_HEIGHT}", role="img", aria_label=title)


def key(legend: Legend, *remarks: str) -> Markup:
    """The colour and the name of each region's line."""
    swatches = (
        tag("span", tag("i", class_="swatch", style=f"background:{colour}"), name)
        for name, colour in zip(legend.labels, legend.colours, strict=True)
    )
    return tag("p", *swatches, *(tag("span", each) for each in remarks), class_="legend")


def _bars(x: NDArray, shares: NDArray) -> Markup:
    stride = len(x) // _MOST_POINTS + 1
    path = "".join(
        f"M{across:.1f} {_BOTTOM}v{(_TOP - _BOTTOM) * share:.1f}"
        for across, share in zip(x[::stride], shares[::stride], strict=True)
    )
    width = np.clip(0.8 * np.diff(x).min(initial=np.inf), 1, _WIDEST_BAR)
    return tag("path", d=path, stroke="grey", stroke_width=f"{width:.1f}", opacity=0.25, class_="bars")


def _ribbon(x: NDArray, low: NDArray, high: NDArray) -> str:
    """A closed shape for each run of steps that have both ends."""
    known = np.flatnonzero(np.isfinite(low + high))
    runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else []
    rings = (
        zip(np.append(x[run], x[run[::-1]]), np.append(low[run], high[run[::-1]]), strict=True)
        for run in runs
    )
    return "".join("M" + "L".join(f"{across:.1f} {down}" for across, down in ring) + "Z" for ring in rings)
