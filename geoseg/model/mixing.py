"""Less weight for the blurred values along a steep edge.

Between a dark region and a bright one, pixels and resampling leave a strip of middle values. In the plain
energy, a ribbon of a middle region there saves about jump² × width / 16, which pays for its outline wherever
the jump is large. Weighting the data by 1 / slope² caps that saving. The weight is the same on both sides of
an edge, so the edge itself does not move. A jump too small to pass over any region keeps its full weight.
"""

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel
from geoseg.model.data_term import DataTerm
from geoseg.model.image import MEDIAN_OF_SQUARED_NORMAL, Image
from geoseg.surface.surface import Adjacency

# The width in pixels to which a sharp edge is blurred on its way to the mesh.
_BLUR = 2.2
_SAMPLE = 5000


def discount_steep_edges(image: Image, term: DataTerm, sigma: float) -> Image:
    """The image with weights such that a ribbon saves at most half the cost of its outline."""
    if len(term.centres) < 3 or not term.favours_ribbons:
        return image
    steepest_squared = 8 * sigma / (image.resolution * image.typical_coverage * _BLUR**3)
    factors = term.lam.mean(axis=0) * (image.resolution / image.surface.edge_length) ** 2 / steepest_squared
    # Between the slope of the least jump from one region to the next and that of twice this jump, with room
    # for the slopes of the noise.
    harmless = 3 * (term.gaps().min() / _BLUR) ** 2 / steepest_squared + 3 * _typical_steepness(
        image, factors
    )
    coverage = np.empty_like(image.coverage)
    _discount(image.surface.adjacency, image.coverage, image.values, factors, harmless, coverage)
    return Image(image.surface, coverage, image.values, image.resolution)


def _typical_steepness(image: Image, factors: NDArray) -> float:
    offsets, neighbours, _ = image.surface.adjacency
    vertices = np.arange(0, len(image.values), 1 + len(image.values) // _SAMPLE)
    others = neighbours[offsets[vertices]]
    squares = (image.values[vertices] - image.values[others]) ** 2 @ factors
    squares = squares[image.coverage[vertices] * image.coverage[others] > 0]
    return 2 * float(np.median(squares)) / MEDIAN_OF_SQUARED_NORMAL if len(squares) else 0.0


@kernel
def _discount(
    adjacency: Adjacency,
    coverage: NDArray,
    values: NDArray,
    factors: NDArray,
    harmless: float,
    weights: NDArray,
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
        spared = 1 / (1 + (steepness / harmless) ** 6)
        weights[vertex] = coverage[vertex] * max(spared, 1 / np.sqrt(1 + steepness**2))
