"""Bands that are made from the input's, for regions that differ in something other than its values."""

import numpy as np
from numpy.typing import NDArray

from geoseg.stats.neighbourhood import Neighbourhood, in_blocks
from geoseg.stats.whitening import Scaling

# Below this share of the greatest brightness, chromaticity fades out: noise has no hue.
_DARK = 0.02


def spread_of(values: NDArray[np.floating], layout: Neighbourhood) -> NDArray[np.floating]:
    """How far each sample is from the median of its neighbours, which unlike their mean keeps to an edge."""
    departures = np.where(np.isfinite(values), 0.0, values).astype(values.dtype)
    for block in in_blocks(np.flatnonzero(layout.observed(values))):
        for band, departure in zip(values, departures, strict=True):
            departure[block] = np.abs(band[block] - layout.sorted_neighbours(band, block).median())
    return departures


def chromaticity_and_brightness(colours: NDArray[np.floating]) -> NDArray[np.floating]:
    """Three bands for the colour's direction, and one for its length."""
    # Noise can take black below zero.
    colours = colours.clip(0, Scaling.of(colours).high.clip(0)[:, None].astype(colours.dtype))
    brightness = np.hypot(np.hypot(colours[0], colours[1]), colours[2])
    return np.vstack([colours / np.maximum(brightness, _DARK * np.nanmax(brightness) or 1.0), brightness])
