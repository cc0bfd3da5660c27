"""Less weight for the blurred values along a steep edge.

Between a dark region and a bright one, pixels and resampling leave a strip of middle values. In the plain
energy, a ribbon of a middle region there saves about jump² × width / 16, which pays for its outline wherever
the jump is large. Weighting the data by 1 / slope² caps that saving. The weight is the same on both sides of
an edge, so the edge itself does not move. A jump too small to pass over any region keeps its full weight.
"""

from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.kernel import kernel, unsigned
from geoseg.model.data_term import DataTerm
from geoseg.model.image import MEDIAN_OF_SQUARED_NORMAL, Image
from geoseg.surface.surface import Adjacency

# The width in pixels to which a sharp edge is blurred on its way to the mesh.
_BLUR = 2.2
_SAMPLE = 5000

_known: WeakKeyDictionary[Image, dict[bytes, NDArray[np.float32]]] = WeakKeyDictionary()


def discount_steep_edges(image: Image, term: DataTerm, sigma: float) -> Image:
    """The image with weights such that a ribbon saves at most half the cost of its outline."""
    if len(term.centres) < 3 or not term.favours_ribbons:
        return image
    lam, contrast = term.lam.mean(axis=0), term.contrast()
    # Slopes are in contrasts a pixel, and squared.
    factors = lam * (image.resolution / image.surface.edge_length) ** 2
    slopes = _squared_slopes(image, factors / lam.max()) * np.float32(lam.max() / contrast**2)
    steepest = 8 * sigma / (image.resolution * image.typical_coverage * _BLUR**3 * contrast**2)
    # Between the slope of the least jump from one region to the next and that of twice this jump, with room
    # for the slopes of the noise.
    harmless = 3 * (term.gaps().min() / contrast / _BLUR) ** 2 + 3 * typical_slope(image, term) / contrast**2
    with np.errstate(over="ignore"):
        excess = slopes / np.float32(harmless)
        spared = 1 / (1 + np.square(excess * excess * excess))
        weights = np.maximum(spared, 1 / np.sqrt(1 + np.square(slopes / np.float32(steepest))))
    return Image(image.surface, image.coverage * weights, image.values, image.resolution)


def typical_slope(image: Image, term: DataTerm) -> float:
    """Squared, a pixel, and weighted by λ."""
    if image.known_slope is not None:
        return image.known_slope
    factors = term.lam.mean(axis=0) * (image.resolution / image.surface.edge_length) ** 2
    offsets, neighbours, _ = image.surface.adjacency
    vertices = np.arange(0, len(image.values), 1 + len(image.values) // _SAMPLE)
    others = neighbours[offsets[vertices]]
    squares = (image.values[vertices] - image.values[others]) ** 2 @ factors
    squares = squares[image.coverage[vertices] * image.coverage[others] > 0]
    return 2 * float(np.median(squares)) / MEDIAN_OF_SQUARED_NORMAL if len(squares) else 0.0


def _squared_slopes(image: Image, factors: NDArray[np.float64]) -> NDArray[np.float32]:
    known, key = _known.setdefault(image, {}), factors.tobytes()
    if key not in known:
        slopes = np.empty_like(image.coverage)
        _measure_slopes(image.surface.adjacency, image.coverage, image.values, factors, slopes)
        known[key] = slopes
    return known[key]


@kernel
def _measure_slopes(
    adjacency: Adjacency, coverage: NDArray, values: NDArray, factors: NDArray, slopes: NDArray
) -> None:
    for vertex in range(len(coverage)):
        total, observed = 0.0, 1e-30
        for band in range(len(factors)):
            squares, observed, own = 0.0, 1e-30, values[vertex, band]
            for link in range(adjacency.offsets[vertex], adjacency.offsets[vertex + 1]):
                other = unsigned(adjacency.neighbours[unsigned(link)])
                observed += coverage[other]
                squares += coverage[other] * (values[other, band] - own) ** 2
            total += factors[band] * squares
        # Over all directions, the mean squared difference is half of the squared slope.
        slopes[vertex] = 2 * total / observed
