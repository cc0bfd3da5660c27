"""Where a contour is a jump in the data, and where the data only slope across it.

The regions' means make an image with a step along every contour. Regressing the fine detail of the data on
that of this image gives the share of the step that is really there: 1 at a jump, and little on a slope.
"""

import numpy as np
from numpy.typing import NDArray

# Curves that follow the noise find up to half a step on a plain slope, and a soft edge is best left uncut.
_SLOPE, _JUMP = 0.7, 0.9
# In texture a curve finds a step wherever it goes, so the regions must be flat beside a jump.
_PLAIN, _ROUGH = 1.4, 2.0
# Contours this close together can trace any field, noise and all.
_SPARSE, _CROWDED = 0.55, 0.75


def jump_weights(products: NDArray, squares: NDArray, roughness: NDArray, crowding: NDArray) -> NDArray:
    """From 0 to 1, given local means of the product of the two details and of the square of the steps'.

    `roughness` is the local variance of what the steps leave over a few pixels, over that of the noise.
    `crowding` is the local share of the samples that are beside a contour.
    """
    shares = products / np.maximum(squares, np.float32(1e-20))
    return (
        _ramp(shares, _SLOPE, _JUMP) * _ramp(roughness, _ROUGH, _PLAIN) * _ramp(crowding, _CROWDED, _SPARSE)
    )


def misplacement(steps: NDArray, noise: NDArray) -> NDArray:
    """The variance beside a jump, given the steps' detail. Noise moves a contour a little."""
    return np.minimum(4 * steps**2, noise / 4)


def _ramp(values: NDArray, none: float, whole: float) -> NDArray:
    return ((values - none) / (whole - none)).clip(0, 1)
