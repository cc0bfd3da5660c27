"""The mean, least and greatest of values in groups, gathered a block at a time."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from geoseg.analysis.layers import Ground, Layer

# The errors of a few points in each cell cancel over many cells, and few cells can afford more points.
_POINTS_WANTED = 1_000_000
_MOST_POINTS_A_SIDE = 6


class Tally:
    def __init__(self, count: int) -> None:
        self.areas, self._sums = np.zeros((2, count))
        self._least, self._greatest = np.full(count, np.inf), np.full(count, -np.inf)

    def add(self, groups: NDArray, areas: NDArray, values: NDArray) -> None:
        """Count values by their areas. Group -1 and NaN are left out."""
        self.weigh(groups, areas, values)
        self.bound(groups, values)

    def weigh(self, groups: NDArray, areas: NDArray, values: NDArray) -> None:
        """Count values towards the means only."""
        held = (groups >= 0) & np.isfinite(values)
        self.areas += np.bincount(groups[held], areas[held], len(self.areas))
        self._sums += np.bincount(groups[held], areas[held] * values[held], len(self.areas))

    def bound(self, groups: NDArray, values: NDArray) -> None:
        """Count values towards the extremes only."""
        held = (groups >= 0) & np.isfinite(values)
        groups, values = groups[held], values[held].astype(float)
        np.minimum.at(self._least, groups, values)
        np.maximum.at(self._greatest, groups, values)

    def pooled(self, groups: NDArray, count: int) -> "Tally":
        """The tally of groups of these groups."""
        pooled = Tally(count)
        pooled.weigh(groups, self.areas, self.means)
        pooled.bound(np.tile(groups, 2), np.append(self._least, self._greatest))
        return pooled

    @property
    def means(self) -> NDArray[np.float64]:
        return self._sums / np.where(self.areas > 0, self.areas, np.nan)

    @property
    def is_bounded(self) -> NDArray[np.bool_]:
        return np.isfinite(self._least)

    def columns(self, name: str) -> dict[str, NDArray[np.float64]]:
        """NaN for a group with no values."""
        least, greatest = np.where(self.is_bounded, [self._least, self._greatest], np.nan)
        return {f"mean_{name}": self.means, f"min_{name}": least, f"max_{name}": greatest}


def tally_across(
    layer: Layer, ground: Ground, valid: NDArray[np.bool_], groups_at: Callable[..., NDArray], count: int
) -> Tally:
    """Tally a layer over the valid samples of another ground, at points spread over the finer of the two.

    `groups_at` gives the group at longitudes and latitudes, and -1 where that ground has no valid sample.
    """
    is_finer = layer.ground.pixel_degrees < ground.pixel_degrees
    fine, chosen = (layer.ground, np.isfinite(layer.values)) if is_finer else (ground, valid)
    a_side = int(np.clip(np.sqrt(_POINTS_WANTED / (1 + chosen.sum())), 1, _MOST_POINTS_A_SIDE))
    tally = Tally(count)
    for lon, lat, areas, samples in fine.points(chosen, a_side):
        samples = samples if is_finer else layer.ground.samples_at(lon, lat)
        tally.add(groups_at(lon, lat), areas, layer.of_samples(samples))
    return tally
