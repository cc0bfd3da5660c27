"""The map of a batch: the paths of its tracks, over the regions of its last step."""

import os
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely
from matplotlib.patheffects import withStroke

from geoseg.view.content import Content
from geoseg.view.maps.layers import Layers
from geoseg.view.maps.lines import joined
from geoseg.view.maps.panel import (
    FAINT,
    INK,
    add_key,
    add_scale_bar,
    key_inches,
    label_graticule,
    outline,
    paint,
    stroke,
)
from geoseg.view.maps.sheet import Sheet
from geoseg.view.maps.window import Window
from geoseg.view.words import counted, subject

_PATH = "#b0127a"
_MOST_DRAWN, _MOST_NUMBERED = 100, 20
# A patch with more of the area than this is a background or a belt, whose centroid only wanders.
_LARGEST_SHARE = 0.25
_WIDTH, _MARGIN, _TOP, _DPI = 11.0, 0.65, 1.05, 110


def save_track_map(
    last: Content,
    tracks: pd.DataFrame,
    paths: Mapping[int, shapely.Geometry],
    labels: Sequence[str],
    path: str | os.PathLike[str],
) -> None:
    """Write a PNG of the tracks that have most area and life, each with a dot at its end."""
    layers = Layers(last)
    window = Window(layers.footprint)
    across = min(_WIDTH - 2 * _MARGIN, 6.5 * window.aspect)
    down = across / window.aspect
    sheet = Sheet(_WIDTH, _TOP + down + 1.25 + key_inches(layers), _DPI)
    ax = sheet.map(window, (_WIDTH - across) / 2, _TOP, across, down)
    paint(
        ax,
        window,
        layers.image("regions", window.cells(layers.grid, max(across, down) * _DPI)),
        last.on_earth,
    )
    outline(ax, window.trace(joined(last.contours)), "regions")
    if layers.footprint.is_regional:
        label_graticule(ax, window)
        add_scale_bar(ax, window, layers.grid.body)

    compact = tracks["max_area_km2"] < _LARGEST_SHARE * last.regions["area_km2"].sum()
    weights = (tracks["mean_area_km2"] * tracks["steps"])[compact & (tracks["steps"] > 1)]
    drawn = tracks.loc[weights.astype(float).nlargest(_MOST_DRAWN).index]
    lines = window.trace(joined([paths[track] for track in drawn["track"]]))
    stroke(ax, lines, "white", 3.0, alpha=0.8)
    stroke(ax, lines, _PATH, 1.5)
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for rank, (track, *end) in enumerate(drawn[["track", "end_lon", "end_lat"]].itertuples(index=False)):
        place = window.trace(np.array([end]))
        stroke(ax, place, _PATH, 0).set(marker="o", markersize=6, markeredgecolor="white")
        if rank < _MOST_NUMBERED:
            ax.annotate(
                str(track), place[0], (4, 4), textcoords="offset points", size=9, color=INK, path_effects=halo
            )

    sheet.write(
        f"{subject(last.run, dated=False)}, {labels[0]} to {labels[-1]}", _MARGIN, 0.25, 17, weight="bold"
    )
    words = f"Paths of {len(drawn):,} of {counted(len(tracks), 'track', 'tracks')}, with a dot at the end"
    sheet.write(f"{words} · regions of {labels[-1]}", _MARGIN, 0.6, 10.5, FAINT)
    add_key(sheet.strip(_WIDTH / 2, _TOP + down + 0.4, 4), layers, "regions")
    sheet.render().save(path, format="PNG", compress_level=3)
