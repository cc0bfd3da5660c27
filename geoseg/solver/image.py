"""The densities on a surface whose integrals over the regions make up the data term."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel, unsigned
from geoseg.compiled.threads import LIGHT, in_parts
from geoseg.surface.graph import Graph
from geoseg.surface.surface import Adjacency, Surface


class Cells(NamedTuple):
    """Levels of a hierarchy from fine to coarse, with an image's densities integrated over their cells."""

    graphs: list[Graph]
    parents: list[NDArray[np.int32]]
    totals: list[NDArray[np.float64]]


class DataTerm(Protocol):
    """A unit of area costs a region its coefficients times the densities there."""

    @property
    def n_regions(self) -> int: ...

    def coefficients(self) -> NDArray[np.float64]: ...

    def refitted(self, integrals: NDArray[np.float64]) -> Self:
        """The term that costs least, given each region's integrals of the densities."""
        ...

    def frozen(self) -> Self:
        """One that no refit changes."""
        ...


@dataclass(frozen=True)
class GivenCosts:
    """The data term of an image that holds each region's costs. A region may pay for its area too."""

    area_costs: NDArray[np.float64]

    @property
    def n_regions(self) -> int:
        return len(self.area_costs)

    def coefficients(self) -> NDArray[np.float64]:
        return np.column_stack([self.area_costs, np.eye(self.n_regions)])

    def refitted(self, integrals: NDArray[np.float64]) -> Self:
        return self

    def frozen(self) -> Self:
        return self


class Image:
    """Densities are linear in each face. The first is the coverage, and the others are multiplied by it.

    Coverage is zero where data are missing, so that they exert no force and add nothing to any mean.
    """

    def __init__(self, surface: Surface, densities: NDArray[np.float32]) -> None:
        self.surface, self.densities, self.coverage = surface, densities, densities[:, 0]

    @classmethod
    def of_moments(cls, surface: Surface, coverage: NDArray, values: NDArray) -> "Image":
        """For least squares: each band, and then each square."""
        coverage, values = coverage.astype(np.float32)[:, None], values.astype(np.float32)
        return cls(surface, np.hstack([coverage, coverage * values, coverage * values * values]))

    @classmethod
    def of_costs(cls, surface: Surface, coverage: NDArray, costs: NDArray, sharpening: float) -> "Image":
        """Resampling and interpolation blur the costs. Sharpening them undoes that, to first order."""
        coverage, costs = (np.require(each, np.float32, ["C", "W"]) for each in (coverage, costs))
        densities, adjacency = np.empty((len(costs), 1 + costs.shape[1]), np.float32), surface.adjacency

        def fill(part: slice) -> None:
            _sharpen(adjacency, coverage, costs, float(sharpening), part.start, part.stop, densities)

        in_parts(len(costs), fill, LIGHT)
        return cls(surface, densities)

    @cached_property
    def totals(self) -> list[NDArray[np.float64]]:
        """The densities integrated over the cells of each level of the surface's hierarchy."""
        return self.surface.hierarchy.totals(self.densities)

    def cells(self, finest: int = 0) -> Cells:
        graphs, parents = self.surface.hierarchy
        return Cells(graphs[finest:], parents[finest:], self.totals[finest:])


@kernel
def _sharpen(
    adjacency: Adjacency,
    coverage: NDArray,
    costs: NDArray,
    amount: float,
    first: int,
    end: int,
    densities: NDArray,
) -> None:
    for vertex in range(first, end):
        densities[vertex, 0] = coverage[vertex]
        links = range(adjacency.offsets[vertex], adjacency.offsets[vertex + 1])
        for region in range(costs.shape[1]):
            own, excess = costs[vertex, region], 0.0
            for link in links:
                other = unsigned(adjacency.neighbours[unsigned(link)])
                excess += coverage[other] * (own - costs[other, region])
            densities[vertex, region + 1] = coverage[vertex] * (own + amount * excess / len(links))
