"""Where a contour is a jump in the data, and where the data only slope across it.

The regions' means make an image with a step along every contour. Regressing the fine detail of the data on
that of this image gives the share of the step that is really there: 1 at a jump, and little on a slope.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

# Curves that follow the noise find up to half a step on a plain slope, and a soft edge is best left uncut.
_SLOPE, _JUMP = 0.7, 0.9
# The detail that the steps leave, over the noise's. In rough texture a contour is no special edge.
_PLAIN, _ROUGH = 1.5, 4.0


def jump_weights(
    data: NDArray, steps: NDArray, noise: NDArray, local_mean: Callable[[NDArray], NDArray]
) -> NDArray:
    """From 0 to 1, given the fine detail of the data and of the steps, and the variance of the noise's."""
    squares = steps**2
    totals = np.maximum(local_mean(squares), np.float32(1e-20))
    shares = local_mean(steps * data) / totals
    roughness = local_mean(squares * (data - steps) ** 2 / noise) / totals
    return _ramp(shares, _SLOPE, _JUMP) * _ramp(roughness, _ROUGH, _PLAIN)


def misplacement(steps: NDArray, noise: NDArray) -> NDArray:
    """The variance beside a jump, given the steps' detail. Noise moves a contour a little."""
    return np.minimum(4 * steps**2, noise / 4)


def _ramp(values: NDArray, none: float, whole: float) -> NDArray:
    return ((values - none) / (whole - none)).clip(0, 1)
