"""The name and the colour of each region, which every table, file and picture shares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from geoseg.view.colours import MISSING, as_hex, from_hex, region_colours

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Legend:
    count: int
    names: Sequence[str] | None = None
    own_colours: Sequence[str] | None = None  # as #rrggbb, in place of the ordered scheme

    @classmethod
    def of(cls, run: Mapping[str, Any], count: int | None = None) -> Legend:
        """From a run.json. With a `count` that its names or colours do not reach, they are left out."""
        parameters = run.get("parameters") or {}
        count = count or parameters["n_regions"]
        given = (parameters.get(key) or () for key in ("names", "colors"))
        return cls(count, *(tuple(each[:count]) if len(each) >= count else None for each in given))

    @property
    def is_plain(self) -> bool:
        return not (self.names or self.own_colours)

    @property
    def colours(self) -> list[str]:
        return list(self.own_colours or as_hex(region_colours(self.count)))

    @property
    def rgb(self) -> NDArray[np.float64]:
        """From 0 to 1, shaped (count, 3)."""
        return from_hex(self.colours)

    @property
    def labels(self) -> list[str]:
        return list(self.names or (f"region {region}" for region in range(self.count)))

    def paint(self, regions: NDArray[np.integer]) -> NDArray[np.float64]:
        """The colour of each label, with grey for -1."""
        return np.vstack([self.rgb, MISSING])[regions]

    def named(self, table: pd.DataFrame) -> pd.DataFrame:
        """With `name` after `region`. Contours get `left_name` and `right_name`."""
        for column, name in (("region", "name"), ("left", "left_name"), ("right", "right_name")):
            if self.names and column in table:
                table = table.drop(columns=name, errors="ignore")
                names = np.array(self.names, object)[table[column].to_numpy(int)]
                table.insert(list(table).index(column) + 1, name, names)
        return table
