"""A result's fields as colours, cell by cell, and the words that go with them."""

from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.earth.body import Body
from geoseg.earth.grids.recognise import grid_of
from geoseg.view.colours import MISSING
from geoseg.view.content import Content
from geoseg.view.legend import Legend
from geoseg.view.maps.composite import composite_caption, shown_bands
from geoseg.view.maps.footprint import Footprint
from geoseg.view.scale import Scale, as_bytes

What = Literal["original", "regions", "restored"]
LAYERS: tuple[What, ...] = ("original", "regions", "restored")
# Shares of full brightness. A median is lifted to the second, unless it is even below the first.
_MEDIANS = (0.05, 0.25)
_PROBES = 100_000  # pixels, for that median


def check_layer(what: object) -> None:
    if not isinstance(what, str) or what not in LAYERS:
        raise InputError(f"Cannot draw {what!r}. Choose 'original', 'regions' or 'restored'.")


def _paled(colours: NDArray[np.uint8], confidence: NDArray) -> NDArray[np.uint8]:
    """White where the region is a toss-up, and as they are where it is sure."""
    doubt = np.sqrt((2 * (1 - np.nan_to_num(confidence, nan=1.0))).clip(0, 1))[..., None]
    return (colours + doubt * (255 - colours)).astype(np.uint8)


class Layers:
    """Looks up the three layers of one result at cells of its grid. Cell -1 is outside the grid."""

    def __init__(self, content: Content, scale: Scale | None = None, bands: Any = None) -> None:
        """`bands` names one band to show, or three for red, green and blue."""
        self.content = content
        self.grid = grid_of(content.fields["region"], Body.of(content.fields["region"]))
        original = content.fields["original"]
        self._names = [str(each) for each in original["band"].values] if "band" in original.dims else []
        self._names = (content.run.get("input") or {}).get("bands") or self._names  # fields.nc numbers them
        is_picture = original.attrs.get("geoseg_bands") == "rgb" and len(self._names) == 3 and bands is None
        self._is_history = bool((content.run.get("parameters") or {}).get("over")) and bands is None
        self._shown = (
            [0, 1, 2] if is_picture else [0] if self._is_history else shown_bands(self._names, bands)
        )
        self.in_colour = len(self._shown) == 3
        self.region_count = (
            max(int(content.regions["region"].to_numpy().max(initial=0)), int(self._labels("region").max()))
            + 1
        )
        self.legend = Legend.of(content.run, self.region_count)
        values = self._bands("original")
        self.scale = scale or (Scale.of_picture(values) if is_picture else Scale.of(values, content.log))
        # Other bands than a picture's each have their own range.
        self._stretches = (
            [Scale.stretch(each, content.log) for each in values] if self.in_colour and not is_picture else []
        )
        if "baseline" in (content.run.get("input") or {}):
            self.scale = self.scale.centred()

    @property
    def is_composite(self) -> bool:
        return bool(self._stretches)

    @property
    def shows_doubt(self) -> bool:
        return "confidence" in self.content.fields

    @cached_property
    def _gamma(self) -> float:
        """Clouds or snow would leave the rest of a composite black, so its median is lifted."""
        if not self._stretches:
            return 1.0
        some = self._bands("original")[:, :: 1 + self.content.fields["region"].size // _PROBES]
        shares = np.array([each.fractions(band) for each, band in zip(self._stretches, some, strict=True)])
        known = shares[np.isfinite(shares)]
        median = np.clip(np.median(known) if known.size else 1, *_MEDIANS)
        return float(np.log(_MEDIANS[1]) / np.log(median))

    @cached_property
    def footprint(self) -> Footprint:
        return Footprint.of(self.grid)

    @property
    def units(self) -> str:
        """Empty for a pure number."""
        source = self.content.run.get("input") or {}
        units = str(source.get("units") or self.content.fields["original"].attrs.get("units") or "").strip()
        return "" if units == "1" else units[:60]

    @property
    def quantity(self) -> str:
        """The caption of the colour bar: the name, the band if it is one of several, and the units."""
        original, source = self.content.fields["original"], self.content.run.get("input") or {}
        name = str(original.attrs.get("long_name") or source.get("variable") or "value")
        shown = [self._names[band] for band in self._shown] if len(self._names) > 1 else []
        if self._stretches:
            return composite_caption(shown)
        if self._is_history:
            name += ", mean over time"
        elif shown and not self.in_colour:
            name = shown[0] if name == "bands" else f"{name}, band {shown[0]}"
        # A long name gives way, so that the units always show.
        name = name if len(name) <= 50 else name[:49] + "…"
        return f"{name} ({self.units})" if self.units else name

    def labels(self, name: Literal["region", "patch"], cells: NDArray) -> NDArray[np.int64]:
        """The region or patch at each cell, or -1."""
        return np.where(cells < 0, -1, self._labels(name)[cells])

    def codes(self, name: Literal["original", "restored"], cells: NDArray) -> NDArray[np.uint8]:
        """Red, green and blue for a colour image, or else one code of the scale, along a last axis."""
        values = np.moveaxis(self._bands(name)[:, cells], 0, -1)
        if not self.in_colour:
            return self.scale.codes(values)
        missing = np.isnan(values).any(axis=-1, keepdims=True)
        stretches = self._stretches or [self.scale] * 3
        shares = np.stack([each.fractions(values[..., band]) for band, each in enumerate(stretches)], axis=-1)
        return as_bytes(np.where(missing, MISSING, shares**self._gamma))

    def image(self, what: What, cells: NDArray) -> NDArray[np.uint8]:
        """Red, green, blue and opacity at each cell."""
        if what == "regions":
            palette = as_bytes(np.vstack([self.legend.rgb, MISSING]))
            colours = palette[self.labels("region", cells)]
            if self.shows_doubt:
                colours = _paled(colours, self._rows("confidence")[0, cells])
        else:
            codes = self.codes(what, cells)
            colours = codes if self.in_colour else self.scale.palette()[codes[..., 0]]
        return np.dstack([colours, np.where(cells < 0, 0, 255).astype(np.uint8)])

    def _labels(self, name: str) -> NDArray[np.int64]:
        fields = self.content.fields
        labels = fields[name].transpose(*fields["region"].dims).values.ravel()
        # xarray decodes a fill value of -1 to NaN.
        return np.nan_to_num(labels, nan=-1).astype(np.int64) if labels.dtype.kind == "f" else labels

    def _bands(self, name: str) -> NDArray:
        """The bands on show, shape (bands, cells)."""
        rows = self._rows(name)
        if not self._is_history:
            return rows[self._shown] if self.in_colour else rows[self._shown[0], None]
        seen = np.isfinite(rows).sum(axis=0, keepdims=True)
        return np.nansum(rows, axis=0, keepdims=True) / np.where(seen, seen, np.nan)

    def _rows(self, name: str) -> NDArray:
        region = self.content.fields["region"]
        return self.content.fields[name].transpose(..., *region.dims).values.reshape(-1, region.size)
