"""The sampling frame: all observed cells, by region and by doubt."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.analysis.assessment.cells import Cells
from geoseg.analysis.assessment.design import Design
from geoseg.analysis.assessment.doubt import MOST_DOUBT, Division, memberships

_BINS = 100  # even in the root of the doubt, on which a proportion's variance is about level
_BLOCKS_KEPT = 4  # so that a scene which fits in memory is judged once for any number of samples


class Drawn(NamedTuple):
    """By point, in random order."""

    strata: NDArray[np.intp]
    places: NDArray[np.float64]  # longitude and latitude
    cell_areas: NDArray[np.float64]  # in km²


class _Binned(NamedTuple):
    cells: NDArray[np.intp]
    bins: NDArray[np.intp]  # region * _BINS + bin
    areas: NDArray[np.float64]
    expected: NDArray[np.float64]  # the guessed area by bin and true region


class Frame:
    def __init__(self, cells: Cells, n_regions: int) -> None:
        self._cells, self._n_regions = cells, n_regions
        self._division = Division.fit(map(cells.block, range(cells.n_blocks)), cells.n_blocks)
        self._binned = lru_cache(_BLOCKS_KEPT)(self._bin)
        self._expected = np.array([self._binned(index).expected for index in range(cells.n_blocks)])

    @property
    def expected(self) -> NDArray[np.float64]:
        """The guessed km² by mapped region, bin of doubt and true region."""
        return self._expected.sum(axis=0).reshape(self._n_regions, _BINS, -1)

    def draw(self, design: Design, rng: np.random.Generator) -> Drawn:
        """Points fall independently, with the same chance for each km² of their stratum."""
        of_bins, by_block, found = design.of_bins.ravel(), self._expected.sum(axis=2), []
        shares = [by_block[:, of_bins == stratum].sum(axis=1) for stratum in range(len(design.sizes))]
        counts = np.array(
            [
                rng.multinomial(size, each / each.sum())
                for size, each in zip(design.sizes, shares, strict=True)
            ]
        )
        for index in np.flatnonzero(counts.any(axis=0)):
            cells, bins, areas, _ = self._binned(index)
            strata = of_bins[bins]
            for stratum in np.flatnonzero(counts[:, index]):
                members = np.flatnonzero(strata == stratum)
                chosen = rng.choice(members, counts[stratum, index], p=areas[members] / areas[members].sum())
                found.append((strata[chosen], cells[chosen], areas[chosen]))
        strata, cells, areas = map(np.concatenate, zip(*found, strict=True))
        # Each stratum is spread through the order, so whoever stops early has a share of every one.
        turns = np.empty(len(cells))
        for each, size in enumerate(design.sizes):
            turns[strata == each] = (rng.permutation(size) + rng.random(size)) / size
        order = np.argsort(turns)
        return Drawn(strata[order], self._cells.scatter(cells, rng)[order], areas[order])

    def _bin(self, index: int) -> _Binned:
        block = self._cells.block(index)
        cells = np.flatnonzero(block.areas > 0)
        chances = memberships(block, self._division, self._n_regions)[:, cells]
        labels, areas = block.labels[cells].astype(np.intp), block.areas[cells]
        doubts = 1 - chances[labels, np.arange(len(cells))]
        bins = labels * _BINS + (_BINS * np.sqrt(doubts / MOST_DOUBT)).astype(int).clip(max=_BINS - 1)
        shares = chances * (areas / chances.sum(axis=0, dtype=float))
        expected = np.column_stack([np.bincount(bins, each, self._n_regions * _BINS) for each in shares])
        return _Binned(block.first + cells, bins, areas, expected.astype(float))
