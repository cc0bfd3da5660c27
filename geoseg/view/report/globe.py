"""The data behind the report's globe, within a budget of bytes. page/frame.js reads it."""

import base64
import zlib
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoseg.earth.grids.recognise import LonLatGrid
from geoseg.view.colours import MISSING
from geoseg.view.legend import Legend
from geoseg.view.maps.coastlines import coastlines
from geoseg.view.maps.layers import Layers
from geoseg.view.maps.lines import joined, thinned
from geoseg.view.maps.zones import zone_lines
from geoseg.view.scale import Scale, as_bytes

_MOST_PIXELS = 2_200_000
_RESAMPLED_PIXELS = (400_000, 1_200_000)
_MOST_MEANS = 4
_ZONE_POINTS = 50_000
# Each pixel holds 0 outside the grid, 1 where data is missing, or this plus a row of the frame's patches.
_FIRST_PATCH = 2


@dataclass(frozen=True)
class Texture:
    """A box of longitude and latitude in degrees, on a globe turned to bring (`lon`, `lat`) to (0, 0)."""

    lon: float
    lat: float
    west: float
    east: float
    south: float
    north: float

    def lonlat(self, width: int, height: int) -> tuple[NDArray, NDArray]:
        """The true longitude and latitude of each pixel, bottom row first."""
        lon, lat = np.meshgrid(
            np.linspace(self.west, self.east, 2 * width + 1)[1::2],
            np.linspace(self.south, self.north, 2 * height + 1)[1::2],
        )
        if self.lat:
            lon, lat = _tilt(lon, lat, self.lat)
        return lon + self.lon, lat


class Globe:
    """Gathers one frame for each result, then gives them one colour scale."""

    def __init__(self) -> None:
        self._frames: list[dict[str, Any]] = []
        self._scales: list[Scale] = []
        self._shared: dict[str, Any] = {}
        self.legend = Legend(1)
        self.is_coarsened = False

    def add(self, layers: Layers, label: str, budget: int) -> None:
        """Add a frame of at most about `budget` bytes, giving up detail as needed."""
        content, footprint = layers.content, layers.footprint
        if not self._frames:
            self._shared = {
                "home": [footprint.lon, footprint.lat if footprint.is_regional else 20.0, footprint.radius],
                "coast": _packed(joined(coastlines(footprint) if content.on_earth else []), "<f4"),
                "zones": _packed(thinned(zone_lines(content.zones), _ZONE_POINTS), "<f4"),
                "quantity": layers.quantity,
                "units": layers.units,
            }
        patches = content.patches.nlargest(min(budget // 200, 40_000), "area_km2")
        frame = {
            "label": label[:100],
            "scale": asdict(layers.scale),
            "inColour": layers.in_colour,
            "contours": _packed(thinned(content.contours, budget // 50), "<f4"),
            **_patch_rows(patches, layers.region_count),
        }
        room = budget - len(frame["contours"]) - len(frame["patches"])
        texture, width, height = _texture(layers)
        shrink = min(1.0, (min(_MOST_PIXELS, 4 * room) / (width * height)) ** 0.5)
        while True:
            columns, rows = max(int(width * shrink), 1), max(int(height * shrink), 1)
            images = _images(layers, layers.grid.cells_at(*texture.lonlat(columns, rows)), patches)
            size = sum(map(len, images.values()))
            if size <= room or columns * rows < 1000:
                break
            shrink *= 0.95 * (room / size) ** 0.5
        self._frames.append(frame | images | {"texture": asdict(texture), "width": columns, "height": rows})
        self.is_coarsened |= columns * rows < 0.9 * min(width * height, content.fields["region"].size)
        self._scales.append(layers.scale)
        self.legend = max(layers.legend, self.legend, key=lambda legend: legend.count)

    @property
    def region_count(self) -> int:
        return self.legend.count

    def data(self) -> dict[str, Any]:
        """What the page needs, ready for JSON."""
        scale = Scale.covering(self._scales)
        return self._shared | {
            "frames": self._frames,
            "scale": asdict(scale),
            "palette": scale.palette().tolist(),
            "ticks": [[float(scale.fractions(np.array(at))), text] for at, text in scale.ticks().items()],
            "regionColours": as_bytes(self.legend.rgb).tolist(),
            "regionNames": self.legend.labels,
            "missing": as_bytes(MISSING).tolist(),
        }


def _texture(layers: Layers) -> tuple[Texture, float, float]:
    """A texture that spends its pixels on the grid alone, and the width and height that would show it all."""
    grid, footprint = layers.grid, layers.footprint
    if isinstance(grid, LonLatGrid):
        # Even axes are copied cell for cell.
        width, height = (
            (len(axis.edges) - 1) * (1 if np.allclose(np.diff(axis.edges), axis.step, 1e-4, 0) else 4)
            for axis in (grid.lon, grid.lat)
        )
        return (
            Texture(0, 0, *grid.lon.edges[[0, -1]].tolist(), *grid.lat.edges[[0, -1]].tolist()),
            width,
            height,
        )
    texture = Texture(0, 0, -180, 180, -90, 90)
    if footprint.is_regional:
        lon, lat = _tilt(footprint.points[:, 0] - footprint.lon, footprint.points[:, 1], -footprint.lat)
        margin = 0.02 * footprint.radius
        box = (np.clip([v.min() - margin, v.max() + margin], -end, end) for v, end in ((lon, 180), (lat, 90)))
        texture = Texture(footprint.lon, footprint.lat, *np.concatenate(list(box)).tolist())
    across, up = texture.east - texture.west, texture.north - texture.south
    # Several pixels to a cell keep its edges straight. Finding cells is slow, so large grids get fewer.
    pixels = np.clip(2 * np.prod(grid.shape), *_RESAMPLED_PIXELS)
    pixel = max(grid.pixel_degrees / 8, (across * up / pixels) ** 0.5)
    return texture, across / pixel, up / pixel


def _tilt(lon: NDArray, lat: NDArray, angle: float) -> tuple[NDArray, NDArray]:
    """Turn the globe so that (0, 0) moves north to (0, angle). All in degrees."""
    ring = np.cos(np.radians(lat)) * np.exp(1j * np.radians(lon))
    upright = (ring.real + 1j * np.sin(np.radians(lat))) * np.exp(1j * np.radians(angle))
    ring = upright.real + 1j * ring.imag
    return np.angle(ring, deg=True), np.degrees(np.arctan2(upright.imag, np.abs(ring)))


def _images(layers: Layers, cells: NDArray, patches: pd.DataFrame) -> dict[str, str]:
    region = layers.labels("region", cells).ravel()
    row = pd.Index(patches["patch"]).get_indexer(layers.labels("patch", cells).ravel())
    index = np.where(row < 0, len(patches) + region, row) + _FIRST_PATCH
    images = {"index": _packed(np.where(region < 0, cells.ravel() >= 0, index), "<u2")}
    for name in ("original", "restored"):
        planes = np.moveaxis(layers.codes(name, cells), -1, 0).ravel()
        images[name] = _packed(np.diff(planes, prepend=np.uint8(0)), "u1")  # Differences compress better.
    return images


def _patch_rows(patches: pd.DataFrame, region_count: int) -> dict[str, Any]:
    """The listed patches, then one row for each region that stands for its patches too small to list."""
    # The means of other fields come with extremes, and are not in the input's units.
    means = [
        name
        for name in patches
        if name == "mean" or (name.startswith("mean_") and f"min_{name[5:]}" not in patches)
    ][:_MOST_MEANS]
    columns = ["patch", "region", "area_km2", "track", *means]
    rest = np.full((region_count, len(columns)), np.nan)
    rest[:, 1] = np.arange(region_count)
    rows = np.vstack([patches.reindex(columns=columns).to_numpy(float, na_value=np.nan), rest])
    return {"columns": [name[:60] for name in columns], "patches": _packed(rows, "<f8")}


def _packed(values: NDArray, dtype: str) -> str:
    return base64.b64encode(zlib.compress(values.astype(dtype).tobytes(), 4)).decode("ascii")
