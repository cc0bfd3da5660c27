"""The error matrix, the accuracies and the adjusted areas that labelled points give."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoseg.analysis.assessment.estimators import Estimate, Subset, Survey, share, total

_AREA = ["area_km2", "area_low_km2", "area_high_km2", "standard_error_km2"]
_ACCURACY = ["accuracy", "accuracy_low", "accuracy_high", "standard_error"]
_SHARE = ["share", "share_low", "share_high", "standard_error"]


class Tables(NamedTuple):
    areas: pd.DataFrame
    accuracy: pd.DataFrame
    cells: pd.DataFrame  # of the error matrix


@dataclass(frozen=True, eq=False)
class Labelled:
    """A sample with its labels. A point off the observed ground has -1 for both its regions."""

    survey: Survey
    mapped: NDArray[np.intp]  # by point
    reference: NDArray[np.intp]
    holds: NDArray[np.bool_]  # regions × strata: whether the stratum can hold ground that is mapped so

    def tables(self, mapped_km2: NDArray) -> Tables:
        """For all the observed ground, of which the map gives each region `mapped_km2`."""
        regions = range(len(mapped_km2))
        row, column = np.indices((len(regions),) * 2)
        anywhere = np.ones(row.shape, bool)
        return self._tables(
            mapped_km2,
            self.mapped >= 0,
            cells=[[self._share((row == j) & (column == k), anywhere) for k in regions] for j in regions],
            areas=[self._share(column == k, anywhere) for k in regions],
            overall=self._share(row == column, anywhere),
            users=[self._by_mapped[k][k] for k in regions],
            producers=[self._share(row == k, column == k) for k in regions],
        )

    def zone_tables(self, mapped_km2: NDArray, inside: NDArray[np.bool_]) -> Tables:
        """For a zone that holds the points `inside`, post-stratified by its own mapped areas.

        A region that has no point in the zone errs as it does elsewhere, with limits that allow anything.
        """
        regions, interval = range(len(mapped_km2)), self.survey.interval
        rows = [
            self._row(j, inside)
            if np.any(inside & (self.mapped == j))
            else [Estimate(each.value, 0, 1, np.nan) for each in self._by_mapped[j]]
            for j in regions
        ]
        weights, nothing = mapped_km2 / (mapped_km2.sum() or 1), Estimate(0, 0, 0, 0)
        cells = [[each.times(weights[j]) if weights[j] else nothing for each in rows[j]] for j in regions]
        tables = self._tables(
            mapped_km2,
            inside & (self.mapped >= 0),
            cells=cells,
            areas=[total([row[k] for row in cells]) for k in regions],
            overall=total([cells[k][k] for k in regions]),
            users=[rows[k][k] for k in regions],
            producers=[
                share(cells[k][k], total([cells[j][k] for j in regions if j != k]), interval) for k in regions
            ],
        )
        unseen = tables.areas["region"][~np.isin(regions, self.mapped[inside])]
        blank = tables.accuracy["measure"].eq("users") & tables.accuracy["region"].isin(unseen)
        tables.accuracy.loc[blank, _ACCURACY] = np.nan
        return tables if np.any(inside & (self.mapped >= 0)) else without(tables, values=True)

    @cached_property
    def _by_mapped(self) -> list[list[Estimate]]:
        return [self._row(region, self.mapped >= 0) for region in range(len(self.holds))]

    def _row(self, region: int, inside: NDArray[np.bool_]) -> list[Estimate]:
        """The shares that are truly each region, of the ground that is mapped as one."""
        row, column = np.indices((len(self.holds),) * 2)
        return [self._share(column == k, row == region, inside) for k in range(len(self.holds))]

    def _share(self, part: NDArray, whole: NDArray, inside: NDArray | bool = True) -> Estimate:
        """Of the ground in the cells `whole` of the error matrix, the share that is in the cells `part`."""
        one, other = (
            Subset(
                cells[self.mapped, self.reference] & (self.mapped >= 0) & inside,
                self.holds[cells.any(axis=1)].any(axis=0),
            )
            for cells in (whole & part, whole & ~part)
        )
        return self.survey.share(one, other)

    def _tables(
        self,
        mapped_km2: NDArray,
        counted: NDArray[np.bool_],
        cells: list[list[Estimate]],
        areas: list[Estimate],
        overall: Estimate,
        users: list[Estimate],
        producers: list[Estimate],
    ) -> Tables:
        """All estimates are shares."""
        count, regions = len(mapped_km2), np.arange(len(mapped_km2))
        points = np.bincount((self.mapped * count + self.reference)[counted], minlength=count**2)
        area_table = pd.DataFrame({"region": regions, "mapped_area_km2": mapped_km2})
        area_table[_AREA] = np.array(areas) * mapped_km2.sum()
        area_table["points"] = points.reshape(count, count).sum(axis=0)
        accuracy = pd.DataFrame({"measure": ["overall", *["users"] * count, *["producers"] * count]})
        accuracy["region"] = pd.array([None, *regions, *regions], "Int64")
        accuracy[_ACCURACY] = np.array([overall, *users, *producers])
        matrix = pd.DataFrame({"region": regions.repeat(count), "reference": np.tile(regions, count)})
        matrix[_SHARE] = np.reshape(cells, (-1, 4))
        return Tables(area_table, accuracy, matrix.assign(points=points))


def without(tables: Tables, values: bool) -> Tables:
    """With no areas and no intervals. If `values`, with no shares and accuracies either."""
    first = 0 if values else 1
    blanks = _AREA, _ACCURACY[first:], _SHARE[first:]
    return Tables(
        *(table.assign(**dict.fromkeys(names, np.nan)) for table, names in zip(tables, blanks, strict=True))
    )
