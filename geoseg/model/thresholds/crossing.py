"""Where the samples cross one threshold, and how much of that is noise."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geoseg.model.image import MEDIAN_OF_SQUARED_NORMAL
from geoseg.model.layout import Layout, in_blocks
from geoseg.model.noise.ring import Ring
from geoseg.model.noise.transects import Transects

# The side of a sample is in doubt within this many deviations of the noise.
DOUBT = 2.0
# Ragged outlines alone can pass for noise up to this share of the changes of side between neighbours.
_LEAST_NOISE = 0.2
_SAMPLE = 20_000


class Crossing:
    def __init__(
        self, layout: Layout, band: NDArray[np.floating], threshold: float, transects: Transects
    ) -> None:
        self._layout, self._band = layout, band
        self.above = band >= threshold
        below = band < threshold
        lowest, highest = band.min(where=self.above, initial=np.inf), band.max(where=below, initial=-np.inf)
        # Classes, masks and rounded values have a gap at the threshold, and cross it in the middle.
        self.level = float(lowest) / 2 + float(highest) / 2 if np.isfinite(lowest - highest) else threshold
        self.counted_area = float(layout.areas[self.above].sum())
        self.flipped, self._noise_share = _flips(transects, threshold)
        """The share of the area that noise puts on the wrong side."""
        beside = self._near(self.above) & self._near(below) & (self.above | below)
        self._beside = layout.order[beside[layout.order]]

    @cached_property
    def deviation(self) -> float:
        """Of the noise from sample to sample near the threshold."""
        if not self._noise_share:
            return 0.0
        sample = self._beside[:: 1 + len(self._beside) // _SAMPLE]
        ring = Ring(self._layout, self._band, sample)
        straddling = (ring.lowest() < self.level) & (ring.highest() >= self.level)
        squares = (self._band[sample] - ring.median())[straddling].astype(float) ** 2
        if not len(squares):
            return 0.0
        return float(np.sqrt(self._noise_share * np.median(squares) / MEDIAN_OF_SQUARED_NORMAL))

    def shares(self) -> NDArray[np.float32]:
        """How much of each sample is above: by the noise, or by the slope across it if that spans more."""
        if self.deviation:
            shares = self.ramp(self._band, 2 * DOUBT * self.deviation)
        else:
            shares = np.where(np.isnan(self._band), np.float32(np.nan), self.above)
        for block in in_blocks(self._beside):
            ring, own = Ring(self._layout, self._band, block), self._band[block]
            # The lesser of the two slopes, so that a plateau stays level up to its edge.
            spans = np.minimum(ring.highest() - own, own - ring.lowest())
            sloped = spans > 2 * DOUBT * self.deviation
            shares[block[sloped]] = self.ramp(own[sloped], spans[sloped])
        return shares

    def ramp(self, values: NDArray, span: float | NDArray) -> NDArray[np.float32]:
        with np.errstate(over="ignore"):
            return (0.5 + (values - self.level) / span).clip(0, 1).astype(np.float32, copy=False)

    def _near(self, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return self._layout.blurred(chosen.astype(np.float32), 0.45) > 0


def _flips(transects: Transects, threshold: float) -> tuple[float, float]:
    """The share of the area that noise flips, and noise's share of the changes of side between neighbours.

    Across outlines, changes of side grow as a power of the lag. What is left of them at lag 0 is noise.
    """
    values = transects.values[..., 0]
    sides, areas = np.where(np.isnan(values), np.nan, values >= threshold), transects.areas
    changes = []
    for lag in (1, 2, 4):
        differ = np.abs(sides[:, lag:] - sides[:, :-lag])
        changes.append(np.nansum(differ * areas[:, lag:]) / (areas[:, lag:][differ >= 0].sum() or 1.0))
    first, second = np.diff(changes).clip(0)
    growth = np.clip(second / first, np.sqrt(2), 2) if first else 2.0
    noise = changes[0] - first / (growth - 1)
    if noise <= _LEAST_NOISE * changes[0] or not changes[-1]:
        return 0.0, 0.0
    return float(noise / 2), float(noise / changes[0])
