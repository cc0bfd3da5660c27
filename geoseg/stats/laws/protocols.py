"""What the solver and the fit ask of a law."""

from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from geoseg.stats.neighbourhood import Neighbourhood

# No law is so exact that one sample should lay odds of more than 250 to 1.
MOST_NATS = 5.5


class RegionLaws(Protocol):
    """All that the curves need to know of the data."""

    kind: ClassVar[str]  # its name in model.json

    @property
    def n_regions(self) -> int: ...

    def costs(self, values: NDArray, layout: Neighbourhood) -> NDArray[np.float32]:
        """From bands by samples to regions by samples: the negative log-likelihood and log prior, in nats."""
        ...

    def to_dict(self) -> dict[str, Any]: ...

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self: ...


class Family(Protocol):
    """A parametric law for each region, of whitened values, that EM can fit."""

    @property
    def name(self) -> str: ...

    @property
    def means(self) -> NDArray: ...

    @property
    def covariances(self) -> NDArray: ...

    @property
    def n_parameters(self) -> float: ...

    def costs(self, values: NDArray, extra_variance: NDArray | None = None) -> NDArray[np.float32]:
        """The negative log-density by region and sample, each of which may have an error of its own."""
        ...

    def refitted(self, values: NDArray, weights: NDArray, floor: NDArray) -> Self:
        """The M step, for weights by region and sample. `floor` is the least covariance."""
        ...

    def to_dict(self) -> dict[str, Any]: ...
