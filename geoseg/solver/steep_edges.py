"""Less weight for least squares along a steep edge.

Between a dark region and a bright one, pixels and resampling leave a strip of middle values. A ribbon of a
middle region there saves about jump² × width / 16, which pays for its outline wherever the jump is large.
Weighting the data by 1 / slope² caps that saving. The weight is the same on both sides, so no edge moves.
"""

import numpy as np
from numpy.typing import NDArray

from geoseg.solver.layout import Layout
from geoseg.stats.laws.least_squares import LeastSquares

_BLUR = 2.2  # the width in samples to which a sharp edge is blurred on its way to the mesh
_CALM = 0.5  # the width of a blur that takes the edge off the noise


def edge_weights(standard: NDArray, layout: Layout, term: LeastSquares, sigma: float) -> NDArray[np.float32]:
    """By vertex, such that a ribbon saves at most half the cost of its outline."""
    known, lam = layout.observed(standard), term.lam.mean(axis=0)
    slopes = lam @ [layout.squared_slopes(band) for band in layout.local_means(standard, known, _CALM)]
    # An edge between two regions that are next in value passes over none, and keeps its weight.
    harmless = 3 * term.contrast() / _BLUR**2 + 6 * np.median(slopes[known])
    steepest = 8 * sigma / (layout.resolution * _BLUR**3)
    slopes = layout.to_vertices(np.where(known, slopes, np.nan)[:, None])[1][:, 0].astype(float)
    return np.maximum(1 / (1 + (slopes / harmless) ** 6), 1 / np.hypot(1, slopes / steepest)).astype(
        np.float32
    )
