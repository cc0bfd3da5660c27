"""Which samples of an image are near each other. A sample is a pixel, a face or a vertex."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

_AT_ONCE = 1 << 17  # samples, whose temporary arrays then stay in the processor's cache


class Neighbourhood(ABC):
    """Samples go by their place in the values, and -1 stands for none. Distances are counted in samples."""

    areas: NDArray[np.floating]
    order: NDArray[np.integer]
    """All samples. Whatever is drawn follows this order, so that the order in a file changes no result."""

    @abstractmethod
    def neighbours(self, samples: NDArray) -> NDArray[np.integer]:
        """A row for each sample, of those round it."""

    @abstractmethod
    def lines(self, starts: NDArray, length: int) -> NDArray[np.integer]:
        """A row for each start, of the samples on a straight way from it. The directions vary."""

    @abstractmethod
    def blurred(self, band: NDArray[np.float32], width: float) -> NDArray[np.float32]:
        """One band without gaps under a Gaussian with that deviation."""

    @abstractmethod
    def squared_slopes(self, band: NDArray[np.float32]) -> NDArray[np.float32]:
        """Of one band without gaps, by central differences."""

    @abstractmethod
    def tiles(self, side: int) -> NDArray[np.integer]:
        """The number of the compact tile, about so many samples across, that holds each sample."""

    @abstractmethod
    def sublattices(self, samples: NDArray, spacing: int) -> tuple[NDArray[np.integer], NDArray[np.integer]]:
        """Deal samples into spacing² interleaved sets. Returns each one's set, and its neighbours there."""

    @cached_property
    def typical_area(self) -> float:
        """Of the sample under a random point."""
        areas = self.areas[self.order[:: 1 + len(self.areas) // _AT_ONCE]].astype(float)
        return float(areas @ areas / areas.sum()) if areas.any() else float(self.areas.max())

    def observed(self, values: NDArray) -> NDArray[np.bool_]:
        """`values` are bands by samples."""
        return np.isfinite(values).any(axis=0) & (self.areas > 0)

    def some_observed(self, values: NDArray, count: int) -> NDArray[np.intp]:
        """At most so many, scattered evenly. One more missing sample hardly changes the choice."""
        usable = self.observed(values)
        if (share := count / (int(usable.sum()) or 1)) >= 1:
            return self.order[usable[self.order]]
        places = np.sort(golden_sequence(int(share * len(usable)))) * len(usable)
        chosen = self.order[places.astype(np.intp)]
        return chosen[usable[chosen]]

    def local_means(self, values: NDArray, known: NDArray[np.bool_], width: float) -> NDArray[np.float32]:
        """Each band under a Gaussian, in which missing samples take no part."""
        if known.all():
            return np.array([self.blurred(band, width) for band in values])
        weights = self.blurred(known.astype(np.float32), width) + np.float32(1e-12)
        return np.array([self.blurred(np.where(known, band, 0), width) / weights for band in values])

    def sorted_neighbours(self, band: NDArray, samples: NDArray) -> "SortedNeighbours":
        return SortedNeighbours(values_at(band, self.neighbours(samples)))

    def white_noise(self, random: np.random.Generator) -> NDArray[np.float32]:
        drawn = np.empty(len(self.order), np.float32)
        drawn[self.order] = random.standard_normal(len(drawn), np.float32)
        return drawn


class SortedNeighbours:
    """The order statistics of the values round some samples. NaN for one with no observed neighbour."""

    def __init__(self, values: NDArray[np.floating]) -> None:
        self._sorted = np.sort(values, axis=1)
        self._last = np.isfinite(self._sorted).sum(axis=1) - 1

    def lowest(self) -> NDArray[np.floating]:
        return self._sorted[:, 0]

    def highest(self) -> NDArray[np.floating]:
        return self._at(self._last)

    def median(self) -> NDArray[np.floating]:
        return (self._at(self._last // 2) + self._at((self._last + 1) // 2)) / 2

    def _at(self, ranks: NDArray) -> NDArray[np.floating]:
        return np.take_along_axis(self._sorted, ranks[:, None], axis=1)[:, 0]


def golden_sequence(count: int) -> NDArray[np.float64]:
    """Numbers from 0 to 1, of which any run is spread more evenly than random ones."""
    return (np.arange(1, count + 1) * (np.sqrt(5) - 1) / 2) % 1


def in_blocks(samples: NDArray) -> Iterator[NDArray]:
    return (samples[block] for block in blocks_of(len(samples)))


def blocks_of(count: int) -> Iterator[slice]:
    return (slice(start, start + _AT_ONCE) for start in range(0, count, _AT_ONCE))


def values_at(values: NDArray, samples: NDArray) -> NDArray:
    """NaN where there is no sample."""
    found = values[samples]
    found[samples < 0] = np.nan
    return found
