"""What a user can set, checked before any work is done."""

import numbers
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError

MOST_REGIONS = 64
MOST_STEPS = 2000

ScaleRule = Literal["least-error", "no-false-patch"]
Trait = Literal["mean", "spread"]


class Precedent(NamedTuple):
    """What another run has concluded from its data. None of it depends on how values are standardised."""

    spike_limits: tuple[float | None, ...]
    plausible: NDArray[np.float64]
    scale: float
    noise_scale: float
    sigma: float
    discount_sigma: float
    sketch: tuple[dict[str, Any], float] | None  # the fields of its data term, and its σ
    first_term: dict[str, Any]  # those of the term with which the curves started
    last_term: dict[str, Any]
    sharpening: float
    coverage: float
    slopes: tuple[float, ...]  # the typical ones, before and after sharpening
    crossings: tuple[tuple[float, float], ...]  # by threshold, its level and the noise there
    rests: tuple[int, ...]


@dataclass(frozen=True)
class Settings:
    """Values are in the image's units and lengths in the surface's. None means: choose it from the data."""

    n_regions: int = 2
    scale: float | None = None
    thresholds: ArrayLike | None = None
    region_values: ArrayLike | None = None
    sigma: float | None = None
    lam: ArrayLike | None = None
    mu: ArrayLike | None = None
    time_step: float | None = None
    max_steps: int = MOST_STEPS
    scale_rule: ScaleRule = "least-error"
    by: Trait = "mean"
    background: float | None = None
    precedent: Precedent | None = None

    def __post_init__(self) -> None:
        check_count("the number of regions", self.n_regions, 1, MOST_REGIONS)
        object.__setattr__(self, "n_regions", int(self.n_regions))  # a narrow NumPy integer would overflow
        check_count("the most steps", self.max_steps, 1, 10**9)
        for name in ("scale", "sigma", "time_step", "background"):
            check_size(name, getattr(self, name), zero_allowed=name in ("scale", "sigma"))
        if self.plain and self.thresholds is None:
            raise InputError(
                "The scale must be above 0, unless thresholds are given. Leave it out for the default."
            )
        if self.scale is not None and self.sigma is not None:
            raise InputError("The scale sets sigma, so give one of them, not both.")

    @property
    def fits_values(self) -> bool:
        return self.thresholds is None and self.region_values is None

    @property
    def plain(self) -> bool:
        """Whether each sample goes by its own value, with nothing smoothed."""
        return self.scale == 0 or self.sigma == 0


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
