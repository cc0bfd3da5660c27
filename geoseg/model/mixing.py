"""Less weight for the blurred values along a steep edge.

Between a dark region and a bright one, pixels and resampling leave a strip of middle values. In the plain
energy, a ribbon of a middle region there saves about jump² × width / 16, which pays for its outline wherever
the jump is large. Weighting the data by 1 / slope² caps that saving. The weight is the same on both sides of
an edge, so the edge itself does not move.
"""

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel
from geoseg.model.image import Image
from geoseg.surface.surface import Adjacency

# The width in pixels to which a sharp edge is blurred on its way to the mesh.
_BLUR = 2.2


def discount_steep_edges(image: Image, lam: NDArray[np.float64], contrast: float, scale: float) -> Image:
    """The image with weights such that a ribbon saves at most half the cost of its outline at this scale."""
    steepest_squared = 4 * contrast**2 * (scale / image.resolution) / _BLUR**3
    factors = lam * (image.resolution / image.surface.edge_length) ** 2 / steepest_squared
    coverage = np.empty_like(image.coverage)
    _discount(image.surface.adjacency, image.coverage, image.values, factors, coverage)
    return Image(image.surface, coverage, image.values, image.resolution)


@kernel
def _discount(
    adjacency: Adjacency, coverage: NDArray, values: NDArray, factors: NDArray, weights: NDArray
) -> None:
    for vertex in range(len(coverage)):
        squares, observed = 0.0, 1e-30
        for link in range(adjacency.offsets[vertex], adjacency.offsets[vertex + 1]):
            other = adjacency.neighbours[link]
            observed += coverage[other]
            for band in range(len(factors)):
                squares += coverage[other] * factors[band] * (values[other, band] - values[vertex, band]) ** 2
        # Over all directions, the mean squared difference is half of the squared slope.
        steepness = 2 * squares / observed
        weights[vertex] = coverage[vertex] / np.sqrt(1 + steepness**2)
