"""More weight for the finest detail where the noise has none.

Correlated noise is smooth, and a step between regions is not. Weighing the data by the inverse of the noise's
covariance comes, to first order, to sharpening the image.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoseg.model.image import MEDIAN_OF_SQUARED_NORMAL, Image

# Twice the detail on one side of a unit step, summed across it, in edges: two of a vertex's six links cross.
_OVERSHOOT = 1 / np.sqrt(3)


def sharpening_for(image: Image, variance: float, lam: NDArray) -> float:
    """As much as brings the noise in the finest detail up to half of the whole, where white noise has it."""
    squares = (_detail(image) ** 2 @ lam)[image.coverage > 0]
    fine = np.median(squares) / MEDIAN_OF_SQUARED_NORMAL
    return max(float(np.sqrt(variance / fine)) / 2 - 1, 0.0) if fine else 0.0


def sharpened(image: Image, amount: float) -> Image:
    if not amount:
        return image
    return Image(image.surface, image.coverage, image.values + amount * _detail(image), image.resolution)


def outline_bonus(image: Image, amount: float) -> float:
    """The overshoot along a sharpened edge pays for part of its outline: as much as this scale would cost."""
    return _OVERSHOOT * amount * image.surface.edge_length


def _detail(image: Image) -> NDArray[np.float32]:
    """How each vertex differs from the observed ones round it."""
    offsets, neighbours, _ = image.surface.adjacency
    links = sparse.csr_array((image.coverage[neighbours], neighbours, offsets), (len(image.values),) * 2)
    observed = links.sum(axis=1)[:, None]
    return (observed * image.values - links @ image.values) / np.maximum(observed, 1e-30)
