"""The map of a comparison: what changed, beside the regions of both sides."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from matplotlib.patches import Patch
from numpy.typing import NDArray

from geoseg.analysis.change.overlay import Overlay
from geoseg.analysis.scanlines import lattice_inside
from geoseg.earth.body import Body
from geoseg.view.colours import MISSING, plain
from geoseg.view.legend import Legend
from geoseg.view.maps.figures import panel_boxes
from geoseg.view.maps.footprint import Footprint
from geoseg.view.maps.panel import FAINT, label_graticule, paint
from geoseg.view.maps.sheet import Sheet
from geoseg.view.maps.window import Window
from geoseg.view.scale import as_bytes

_UP, _DOWN = (0.69, 0.07, 0.48), (0.0, 0.5, 0.46)
_ONLY_A, _ONLY_B = (0.45, 0.4, 0.33), (0.36, 0.41, 0.5)
_PALENESS = 0.65
_MOST_IN_A_KEY = 8
_WIDTH, _DPI, _KEY_HEIGHT = 13.0, 110, 1.0
_SAMPLES_A_SIDE = 120


def save_change_map(
    overlay: Overlay, legend: Legend, run: Mapping[str, Any], path: str | os.PathLike[str]
) -> None:
    """Write a PNG of the change and of both sides, over the ground that both observed."""
    is_worldwide = overlay.observed_km2["both"] > 2.2 * np.pi * overlay.body.radius_km**2
    window = Window(
        Footprint.world() if is_worldwide else footprint_of(overlay.shared_polygons, overlay.body)
    )
    regional = window.footprint.is_regional
    margin, below = (0.65, 0.3) if regional else (0.4, 0.1)
    boxes = panel_boxes(window.aspect, _WIDTH, margin, below + _KEY_HEIGHT - 0.2)
    sheet = Sheet(_WIDTH, max(top + down for _, top, _, down in boxes) + below + _KEY_HEIGHT, _DPI)
    sheet.write(change_title(run), margin, 0.25, 17, weight="bold")
    sheet.write(change_summary(run), margin, 0.6, 10.5, FAINT)

    lon, lat, on_globe = window.places(max(boxes[0][2:]) * _DPI)
    a, b = (
        np.searchsorted([-1, *overlay.regions], side.regions_at(lon, lat)) for side in (overlay.a, overlay.b)
    )
    palette = np.vstack([MISSING, legend.rgb])
    names = [plain(each, 20) for each in legend.labels]
    key = dict(zip(["not observed", *names][:_MOST_IN_A_KEY], palette, strict=False))
    panels = [("Errors" if run["reference"] else "Change", *_change(a, b, palette, names, run["reference"]))]
    panels += [
        (f"{name.upper()}: {run[name]['title']}", palette[at], key) for name, at in (("a", a), ("b", b))
    ]
    for (title, colours, entries), (left, top, across, down) in zip(panels, boxes, strict=True):
        ax = sheet.map(window, left, top, across, down)
        image = np.zeros((*on_globe.shape, 4), np.uint8)
        image[on_globe] = as_bytes(np.column_stack([colours, np.ones(len(colours))]))
        paint(ax, window, image, overlay.body.is_earth)
        if regional:
            label_graticule(ax, window)
        sheet.write(plain(title, 45).replace(r"\$", "$"), left + across / 2, top - 0.27, 11.5, ha="center")
        sheet.figure.legend(
            handles=[
                Patch(facecolor=colour, edgecolor=FAINT, label=name) for name, colour in entries.items()
            ],
            loc="upper center",
            bbox_to_anchor=((left + across / 2) / sheet.width, 1 - (top + down + below) / sheet.height),
            ncols=max(2, int(across / (1.2 if entries is key else 2.0))),
            frameon=False,
            fontsize=9,
        )
    sheet.render().save(path, format="PNG", compress_level=3)


def change_title(run: Mapping[str, Any]) -> str:
    first, second = (run[name]["title"] for name in ("ba" if run["reference"] == "a" else "ab"))
    return f"{first} against {second}" if run["reference"] else f"From {first} to {second}"


def change_summary(run: Mapping[str, Any]) -> str:
    if "points" in run:
        return f"The map is wrong at {run['wrong_points']:,} of {run['points']:,} points"
    ending = "is mapped wrongly" if run["reference"] else "has changed"
    return f"{run['changed_km2'] / run['observed_km2']['both']:.2%} of the ground that both observed {ending}"


def _change(
    a: NDArray, b: NDArray, palette: NDArray, names: list[str], reference: str | None
) -> tuple[NDArray, dict[str, Any]]:
    """Each pixel's colour, and the key. `a` and `b` are rows of the palette, 0 where not observed."""
    colours = (palette + _PALENESS * (1 - palette))[a]
    low, high = names[0], names[-1]
    if not reference:
        up, down = (
            (f"{low} to {high}", f"{high} to {low}")
            if len(names) == 2
            else ("to a higher region", "to a lower")
        )
    else:
        errors = (
            (f"{high} mapped as {low}", f"{low} mapped as {high}")
            if len(names) == 2
            else ("mapped too low", "mapped too high")
        )
        up, down = errors if reference == "b" else errors[::-1]
    kinds = {
        up: (_UP, (a > 0) & (b > a)),
        down: (_DOWN, (b > 0) & (b < a)),
        "only A observed": (_ONLY_A, (a > 0) & (b == 0)),
        "only B observed": (_ONLY_B, (a == 0) & (b > 0)),
        "neither observed": (MISSING, (a == 0) & (b == 0)),
    }
    key: dict[str, Any] = {
        f"pale: {'right' if reference else 'unchanged'}": palette[1] + _PALENESS * (1 - palette[1])
    }
    for name, (colour, where) in kinds.items():
        colours[where] = colour
        if where.any() or name in (up, down):
            key[name] = colour
    return colours, key


def footprint_of(polygons: NDArray, body: Body) -> Footprint:
    west, south, east, north = shapely.total_bounds(polygons)
    lon, lat = np.linspace(west, east, _SAMPLES_A_SIDE), np.linspace(south, north, _SAMPLES_A_SIDE)
    inner = np.stack(np.meshgrid(lon, lat), axis=-1)[lattice_inside(polygons, lon, lat)]
    rim = shapely.get_coordinates(polygons)
    points = np.vstack([inner, rim[:: len(rim) // (10 * _SAMPLES_A_SIDE) + 1]])
    return Footprint.around(body.to_sphere(*points.T), body)
