"""What a sample shows that lies across an edge. A sensor averages the input, not what is made of it."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from geoseg.model.bands import Bands
from geoseg.model.layout import Cut

Compared = Literal["values", "logarithms", "spreads"]


def blended(cut: Cut, by_patch: NDArray, bands: Bands, compared: Compared) -> NDArray[np.float32]:
    """From each patch's standard values to each sample's."""
    values = bands.original(by_patch)
    if bands.color == "cb":
        colours = cut.blend(values[:, :3] * values[:, 3:])
        brightness = np.linalg.norm(colours, axis=1, keepdims=True)
        rows = np.hstack([colours / np.maximum(brightness, 1e-300), brightness])
    elif compared == "spreads":
        rows = np.sqrt(cut.blend(values**2).clip(0))
    elif compared == "logarithms":
        rows = np.log10(cut.blend(10**values).clip(1e-300))
    else:
        return cut.blend(by_patch.astype(np.float32))
    return bands.standard(rows).astype(np.float32)
