"""What a user can set, checked before any work is done."""

import numbers
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError

MOST_REGIONS = 64
MOST_STEPS = 2000

ColorModel = Literal["rgb", "cb"]
ScaleRule = Literal["least-error", "no-false-patch"]
Trait = Literal["mean", "spread"]


@dataclass(frozen=True)
class Settings:
    """Values are in the image's units and lengths in the surface's. None means: choose it from the data."""

    n_regions: int | None = None
    scale: float | None = None
    thresholds: NDArray | None = None
    region_values: ArrayLike | None = None
    sigma: float | None = None
    lam: ArrayLike | None = None
    mu: ArrayLike | None = None
    time_step: float | None = None
    max_steps: int = MOST_STEPS
    scale_rule: ScaleRule = "least-error"
    by: Trait = "mean"
    color: ColorModel | None = None
    background: float | None = None
    as_released: bool = (
        False  # the paper's parameters come from a batch's stored fit, which spared steep edges
    )

    def __post_init__(self) -> None:
        if self.n_regions is not None:
            check_count("the number of regions", self.n_regions, 1, MOST_REGIONS)
            object.__setattr__(
                self, "n_regions", int(self.n_regions)
            )  # a narrow NumPy integer would overflow
        check_count("the most steps", self.max_steps, 1, 10**9)
        for name in ("scale", "sigma", "time_step", "background"):
            check_size(name, getattr(self, name), zero_allowed=name in ("scale", "sigma"))
        if 0 in (self.scale, self.sigma) and self.thresholds is None:
            raise InputError(
                "The scale must be above 0, unless thresholds are given. Leave it out for the default."
            )
        if self.scale is not None and self.sigma is not None:
            raise InputError("The scale sets sigma, so give one of them, not both.")
        if self.by == "spread" and self.thresholds is not None:
            raise InputError(
                "Thresholds divide the values, not their spread. Give --by spread or --thresholds."
            )
        if self.by == "spread" and self.color == "cb":
            raise InputError(
                "Chromaticity has no spread of its own. Give --by spread or --color cb, not both."
            )
        if self.background and self.color == "cb":
            raise InputError(
                "Chromaticity already sees through uneven light. Give a background or --color cb."
            )

    @property
    def is_papers(self) -> bool:
        """Whether the user has given any of the paper's own parameters."""
        return any(
            each is not None for each in (self.sigma, self.lam, self.mu, self.region_values, self.time_step)
        )


def check_count(name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(
            f"{name[0].upper()}{name[1:]} must be a whole number from {least} to {most}, not {value!r}."
        )


def check_size(name: str, value: Any, *, zero_allowed: bool = False) -> None:
    """None passes, since it stands for the default."""
    if value is None:
        return
    sound = isinstance(value, numbers.Real) and not isinstance(value, bool) and np.isfinite(float(value))
    if not sound or value < 0 or (value == 0 and not zero_allowed):
        bound = "of 0 or more" if zero_allowed else "above 0"
        raise InputError(f"{name} must be a number {bound}, not {value!r}. Leave it out for the default.")


def finite_array(name: str, value: Any) -> NDArray[np.float64]:
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not array.size or not np.isfinite(array).all():
        raise InputError(f"{name} must be one or more finite numbers, not {value!r}.")
    return array
