"""The values to be segmented, with what the user asked to be done to them first."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.stats.settings import ColorModel, finite_array

# Unpacking in single precision can leave a value this far below the threshold that it equals,
_ROUNDING = 2.0**-23
# as long as that is nothing beside the range of the values.
_LEAST_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Values:
    """A row for each pixel, face or vertex, and a column for each band. A row is missing if any band is."""

    rows: NDArray[np.floating]
    name: str
    units: str
    band_names: list[str]  # empty for one band
    color: ColorModel | None
    log: bool
    least_positive: float | None = None  # of the whole raster, if these are a part of it

    def __post_init__(self) -> None:
        if self.color and self.rows.shape[1] != 3:
            raise InputError(
                f"Colour needs three bands, and {self.name} has {self.rows.shape[1]}. Leave it out."
            )
        if not self.valid.any():
            raise InputError(
                f"{self.name} has nothing but missing values. "
                "Choose another variable or time, or check --nodata."
            )
        if self.log and self.color == "cb":
            raise InputError(
                "Chromaticity is not defined for logarithms. Give --log or --color cb, not both."
            )
        if (
            self.log
            and not self.least_positive
            and not (self.rows[self.valid].min() >= 0 and self.rows[self.valid].max() > 0)
        ):
            raise InputError(
                f"{self.name} goes down to {self.rows[self.valid].min():g}, which has no logarithm. "
                "Give --no-log, or mask such values first."
            )

    @cached_property
    def valid(self) -> NDArray[np.bool_]:
        return np.isfinite(self.rows).all(axis=1)

    def compared(self) -> NDArray[np.floating]:
        """The values as regions compare them. In logarithms, zero counts as the least value above it."""
        if not self.log:
            return self.rows
        return np.log10(np.maximum(self.rows, self.least_positive or self.rows[self.rows > 0].min()))

    def uncompared(self, compared: NDArray) -> NDArray:
        return 10**compared if self.log else compared

    def compared_with(self, thresholds: Any) -> tuple[NDArray[np.floating], NDArray[np.float64] | None]:
        """The values and the thresholds as they are compared. Rounding puts no value on the wrong side."""
        compared = self.compared()
        if thresholds is None:
            return compared, None
        limits = np.ravel(finite_array("thresholds", thresholds))
        if np.any(np.diff(limits) <= 0) or (self.log and limits[0] <= 0):
            rule = "rise, and be above 0 in logarithms" if self.log else "rise"
            raise InputError(f"The thresholds are {limits.tolist()}. They must {rule}.")
        valid = self.rows[self.valid]
        slack = np.minimum(
            _ROUNDING * np.abs(limits), _LEAST_STEP * (float(valid.max()) - float(valid.min()))
        )
        with np.errstate(over="ignore"):
            limits = np.minimum(limits - slack, limits.astype(self.rows.dtype))
        if not self.log:
            return compared, limits
        lowest = [compared.min(where=self.rows >= limit, initial=np.inf) for limit in limits]
        logarithms = np.minimum(np.log10(limits), lowest)
        # Zero has taken the least value above it, which may reach the first threshold.
        compared[(self.rows == 0) & (compared >= logarithms[0])] = logarithms[0] - np.log10(2)
        return compared, logarithms
