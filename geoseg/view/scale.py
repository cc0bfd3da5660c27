"""From values to colours."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import NDArray

from geoseg.view.colours import MISSING

LEVELS = 255  # Codes below this are values. This one is missing.
_SAMPLE_SIZE = 500_000
_STRETCH = (2, 98)  # percentiles, as a GIS takes by default


@dataclass(frozen=True)
class Scale:
    """The values at the two ends of a colour bar, and how it runs between them."""

    low: float
    high: float
    log: bool = False

    @classmethod
    def of(cls, values: NDArray, log: bool = False) -> Scale:
        """Limits that a few wild values do not move."""
        usable = values[np.isfinite(values)]
        log = log and bool((usable > 0).any())
        if log:
            usable = usable[usable > 0]
        if not usable.size:
            return cls(0.0, 1.0)
        low, high = np.percentile(usable[:: usable.size // _SAMPLE_SIZE + 1].astype(float), [1, 99])
        if low == high:  # Such as a mask that is set in few places.
            low, high = float(usable.min()), float(usable.max())
        if low == high:
            margin = abs(low) / 2 or 1.0
            low, high = low - margin, high + margin
        return cls(float(low), float(high), log)._balanced()

    @classmethod
    def of_picture(cls, values: NDArray) -> Scale:
        """Black and white for red, green and blue bands: the usual full range, unless that is too dark."""
        own = cls.of(values)
        white = next((full for full in (1.0, 255.0) if full / 2 < own.high <= full), own.high)
        return cls(min(own.low, 0.0), white)

    @classmethod
    def stretch(cls, values: NDArray, log: bool = False) -> Scale:
        """Black and full colour for one band of a composite."""
        own = cls.of(values, log)
        some = values[:: values.size // _SAMPLE_SIZE + 1]
        usable = some[np.isfinite(some) & ((some > 0) | (not own.log))].astype(float)
        low, high = np.percentile(usable, _STRETCH) if usable.size else (0, 0)
        return cls(float(low), float(high), own.log) if low < high else own

    @classmethod
    def covering(cls, scales: Iterable[Scale]) -> Scale:
        """The narrowest scale that holds all of these."""
        lows, highs, logs = zip(*((scale.low, scale.high, scale.log) for scale in scales), strict=True)
        return cls(min(lows), max(highs), all(logs))._balanced()

    def centred(self) -> Scale:
        """With zero in the middle, as departures from a normal need."""
        reach = max(-self.low, self.high)
        return Scale(-reach, reach)

    def _balanced(self) -> Scale:
        """Centred on zero, if the values reach about as far on both sides of it."""
        centred = self.centred()
        return centred if min(-self.low, self.high) > 0.4 * centred.high else self

    @property
    def colormap(self) -> matplotlib.colors.Colormap:
        return matplotlib.colormaps["RdYlBu_r" if self.low == -self.high else "viridis"]

    @property
    def norm(self) -> Normalize:
        return (LogNorm if self.log else Normalize)(self.low, self.high)

    def fractions(self, values: NDArray) -> NDArray[np.float64]:
        """How far along the bar each value lies, from 0 to 1."""
        warp = np.log if self.log else np.asarray
        low, high = warp(self.low), warp(self.high)
        return (warp(np.clip(values.astype(float), self.low, self.high)) - low) / (high - low)

    def codes(self, values: NDArray) -> NDArray[np.uint8]:
        """The row of `palette` for each value."""
        return np.where(np.isnan(values), LEVELS, np.rint(self.fractions(values) * (LEVELS - 1))).astype("u1")

    def palette(self) -> NDArray[np.uint8]:
        """Red, green and blue for each code: shape (256, 3)."""
        return as_bytes(np.vstack([self.colormap(np.linspace(0, 1, LEVELS))[:, :3], MISSING]))

    def ticks(self) -> dict[float, str]:
        """A few round values within the limits, with their labels."""
        if self.log and self.high > 10 * self.low:
            steps = (1.0, 3.0) if self.high < 1000 * self.low else (1.0,)
            values = LogLocator(subs=steps, numticks=7).tick_values(self.low, self.high)
        else:
            values = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(self.low, self.high)
        inside = [float(value) + 0.0 for value in values if self.low <= value <= self.high]
        for digits in range(6, 17):
            labels = [f"{value:.{digits}g}".replace("-", "−") for value in inside]
            if len(set(labels)) == len(labels):
                break
        return dict(zip(inside, labels, strict=True))


def as_bytes(colours: NDArray | tuple[float, ...]) -> NDArray[np.uint8]:
    """Colours from 0 to 1 as colours from 0 to 255."""
    return np.rint(np.asarray(colours) * 255).astype(np.uint8)
