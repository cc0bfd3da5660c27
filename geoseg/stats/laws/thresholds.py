"""Regions that divide at given values.

A region pays for the share of a sample that is on the wrong side of each threshold. So a value far above
counts no more than one clearly above, and heavy rain cannot outvote the dry ground beside it.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.stats.laws.protocols import MOST_NATS
from geoseg.stats.neighbourhood import Neighbourhood, in_blocks, values_at
from geoseg.stats.plain_data import PlainData

# The side of a sample is in doubt within this many deviations of the noise.
DOUBT = 2.0
# Ragged outlines alone can pass for noise up to this share of the changes of side between neighbours.
_LEAST_NOISE = 0.2
# A threshold may cut off very little, and its outline must still be met often.
_TRANSECTS, _TRANSECT_LENGTH, _SAMPLE = 20_000, 24, 20_000
_MEDIAN_OF_SQUARED_NORMAL = 0.455
_ADJACENT = 0.45  # the width of a blur that reaches one sample


class Flips(NamedTuple):
    """By threshold, what noise does to the samples' sides."""

    area: NDArray[np.float64]  # the share that it puts on the wrong side
    share: NDArray[np.float64]  # of the changes of side between neighbours


@dataclass(frozen=True, eq=False)
class Thresholds(PlainData):
    kind: ClassVar[str] = "thresholds"

    limits: NDArray
    levels: NDArray  # where contours lie: in the middle of any gap that the values leave at a limit
    deviations: NDArray  # of the noise from sample to sample at each
    area_costs: NDArray  # by region

    @classmethod
    def of(cls, band: NDArray, layout: Neighbourhood, limits: NDArray, flips: Flips) -> "Thresholds":
        levels = np.array([_level(band, limit) for limit in limits])
        deviations = [
            _deviation(band, layout, level, share) for level, share in zip(levels, flips.share, strict=True)
        ]
        return cls(limits, levels, np.array(deviations), np.zeros(len(limits) + 1))

    @property
    def n_regions(self) -> int:
        return len(self.area_costs)

    def costs(self, values: NDArray, layout: Neighbourhood) -> NDArray[np.float32]:
        costs = np.zeros((self.n_regions, values.shape[1]), np.float32)
        for index in range(len(self.limits)):
            above = np.float32(MOST_NATS) * self._shares_above(values[0], layout, index)
            costs[: index + 1] += above
            costs[index + 1 :] += np.float32(MOST_NATS) - above
        return costs

    def plain_labels(self, band: NDArray) -> NDArray[np.int16]:
        """The region of each sample by its own value, and -1 where it has none."""
        labels = sum((band >= limit for limit in self.limits), np.zeros(len(band), np.int16))
        return np.where(np.isnan(band), np.int16(-1), labels)

    def _shares_above(self, band: NDArray, layout: Neighbourhood, index: int) -> NDArray[np.float32]:
        """How much of each sample is above: by the noise, or by the slope across it if that spans more."""
        limit, level, span = self.limits[index], self.levels[index], 2 * DOUBT * self.deviations[index]
        above = band >= limit
        if not np.array_equal(above, band >= level):  # another image has values in the gap
            level = _level(band, limit)
        shares = _ramp(band, level, span) if span else above.astype(np.float32)
        for block in in_blocks(_beside(band, layout, level)):
            around, own = layout.sorted_neighbours(band, block), band[block]
            # The lesser of the two slopes, so that a plateau stays level up to its edge.
            spans = np.minimum(around.highest() - own, own - around.lowest())
            sloped = spans > span
            shares[block[sloped]] = _ramp(own[sloped], level, spans[sloped])
        return shares


def flips_at(band: NDArray, layout: Neighbourhood, limits: NDArray) -> Flips:
    """Across outlines, changes of side grow as a power of the lag. What is left of them at lag 0 is noise."""
    lines = layout.lines(layout.some_observed(band[None], _TRANSECTS), _TRANSECT_LENGTH)
    values, areas, flips = values_at(band, lines), layout.areas[lines], []
    for limit in limits:
        sides, changes = np.where(np.isnan(values), np.nan, values >= limit), []
        for lag in (1, 2, 4):
            differ = np.abs(sides[:, lag:] - sides[:, :-lag])
            changes.append(np.nansum(differ * areas[:, lag:]) / (areas[:, lag:][differ >= 0].sum() or 1.0))
        first, second = np.diff(changes).clip(0)
        noise = changes[0] - first / (np.clip(second / first, np.sqrt(2), 2) - 1 if first else 1.0)
        is_noisy = noise > _LEAST_NOISE * changes[0] and changes[-1]
        flips.append((noise / 2, noise / changes[0]) if is_noisy else (0.0, 0.0))
    return Flips(*np.transpose(flips))


def _level(band: NDArray, limit: float) -> float:
    """Classes, masks and rounded values have a gap at the threshold, and cross it in the middle."""
    lowest, highest = (
        band.min(where=band >= limit, initial=np.inf),
        band.max(where=band < limit, initial=-np.inf),
    )
    return float(lowest) / 2 + float(highest) / 2 if np.isfinite(lowest - highest) else float(limit)


def _beside(band: NDArray, layout: Neighbourhood, level: float) -> NDArray[np.integer]:
    """The observed samples that have both sides round them."""
    near = [layout.blurred(side.astype(np.float32), _ADJACENT) > 0 for side in (band >= level, band < level)]
    return layout.order[(near[0] & near[1] & np.isfinite(band))[layout.order]]


def _deviation(band: NDArray, layout: Neighbourhood, level: float, noise_share: float) -> float:
    if not noise_share:
        return 0.0
    beside = _beside(band, layout, level)
    sample = beside[:: 1 + len(beside) // _SAMPLE]
    around = layout.sorted_neighbours(band, sample)
    straddling = (around.lowest() < level) & (around.highest() >= level)
    squares = (band[sample] - around.median())[straddling].astype(float) ** 2
    return (
        float(np.sqrt(noise_share * np.median(squares) / _MEDIAN_OF_SQUARED_NORMAL)) if len(squares) else 0.0
    )


def _ramp(values: NDArray, level: float, span: float | NDArray) -> NDArray[np.float32]:
    with np.errstate(over="ignore"):
        return (0.5 + (values - level) / span).clip(0, 1).astype(np.float32, copy=False)
