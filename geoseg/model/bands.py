"""From an image's values to the bands that the energy compares, free of units and of wild outliers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError

ColorModel = Literal["rgb", "cb"]

# At most this many extreme values at each end are taken for possible blunders.
_SUSPECT_VALUES = 8
# The solver multiplies squares of values with each other.
_MOST_DECADES = 60
# Below this share of the greatest brightness, chromaticity fades out: noise has no hue.
_DARK = 0.02
# Chromaticity-brightness is chosen to see through uneven lighting, so brightness only settles near ties.
_BRIGHTNESS_WEIGHT = 0.05


@dataclass(frozen=True)
class Bands:
    """A band's value in the input's units is `shift + unit * standard value`."""

    shift: NDArray[np.float64]
    unit: NDArray[np.float64]
    default_lam: NDArray[np.float64]  # in the input's units
    color: ColorModel | None
    constant: bool
    plausible: NDArray[np.float64]  # by band of the input, the range beyond which values were pulled in

    def standard(self, values: NDArray) -> NDArray[np.float64]:
        return (values - self.shift) / self.unit

    def original(self, values: NDArray) -> NDArray[np.float64]:
        return self.shift + self.unit * values

    def in_order(self, centres: NDArray) -> NDArray[np.float64]:
        return centres[np.argsort(self.rank(self.original(centres)), kind="stable")]

    def rank(self, values: NDArray) -> NDArray[np.float64]:
        """What regions are numbered by, from their values in the input's units."""
        return np.linalg.norm(values, axis=1) if self.color == "rgb" else values[:, -1 if self.color else 0]


def standardise(
    values: NDArray, color: ColorModel | None, plausible: NDArray | None = None
) -> tuple[NDArray[np.float32], Bands]:
    """Standard values for rows of bands. A row that lacks any band is NaN in all.

    With "cb" the three colours become three bands of chromaticity and one of brightness.
    Values in a range that is known to be `plausible` are never taken for blunders.
    """
    valid = np.isfinite(values).all(axis=1)
    everywhere = bool(valid.all())
    columns = [column if everywhere else column[valid] for column in values.T]
    ranges = np.array([_plausible_range(column) for column in columns])
    if plausible is not None:
        ranges = np.sort(np.hstack([ranges, plausible]))[:, [0, -1]]
    columns = [column.clip(*ends) for column, ends in zip(columns, ranges.tolist(), strict=True)]
    if color == "cb":
        columns = _chromaticity_brightness(columns)
    shift = np.array([column.mean(dtype=np.float64) for column in columns])
    spans = np.array([float(column.max()) - float(column.min()) for column in columns])
    unit = np.where(spans > 0, spans, 1.0)
    if len(extreme := unit[np.abs(np.log10(unit)) > _MOST_DECADES]):
        raise InputError(
            f"The values span {extreme[0]:.3g}, too extreme to square. Convert them to other units."
        )
    lam = np.ones(len(columns))
    if color == "cb":
        shift[:3], unit[:3] = 0, 1
        lam[3] = _BRIGHTNESS_WEIGHT / (float(columns[3].max()) or 1.0) ** 2
    standard = np.full((len(values), len(columns)), np.nan, np.float32)
    for band, column in enumerate(columns):
        scaled = (column - column.dtype.type(shift[band])) / column.dtype.type(unit[band])
        standard[slice(None) if everywhere else valid, band] = scaled
        if color is None and len(columns) > 1 and spans[band] > 0:
            lam[band] = 1 / (unit[band] ** 2 * scaled.var(dtype=np.float64))
    return standard, Bands(shift, unit, lam, color, not spans.any(), ranges)


def _plausible_range(column: NDArray) -> tuple[float, float]:
    """It leaves out the few values that lie far beyond all others."""
    suspects = min(_SUSPECT_VALUES, -(-len(column) // 200) if len(column) > 20 else 0)
    # The extremes of a sample bound those of the whole, so only the values beyond them need sorting.
    sample = np.sort(column[:: max(1, len(column) // 4096)])
    lows, highs = column[column < sample[suspects]], column[column > sample[-1 - suspects]]
    low = np.sort(lows)[suspects] if len(lows) > suspects else sample[suspects]
    high = np.sort(highs)[-1 - suspects] if len(highs) > suspects else sample[-1 - suspects]
    if low == high:  # the few are all there is to see
        return -np.inf, np.inf
    margin = (float(high) - float(low)) / 2
    return float(low) - margin, float(high) + margin


def _chromaticity_brightness(colours: list[NDArray]) -> list[NDArray]:
    colours = [np.maximum(colour, 0) for colour in colours]  # noise can take black below zero
    brightness = np.hypot(np.hypot(colours[0], colours[1]), colours[2])
    divisor = np.maximum(brightness, _DARK * brightness.max() or 1.0)
    return [*(colour / divisor for colour in colours), brightness]
