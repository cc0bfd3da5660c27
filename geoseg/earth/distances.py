"""Distances on the unit sphere."""

import numpy as np
from numpy.typing import NDArray


def angles_between(one: NDArray, other: NDArray) -> NDArray[np.float64]:
    """In radians, for unit vectors along the last axis."""
    return 2 * np.arctan2(np.linalg.norm(one - other, axis=-1), np.linalg.norm(one + other, axis=-1))
