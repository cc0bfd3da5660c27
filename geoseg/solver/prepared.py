"""From the values as they are compared to the bands that the laws describe."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg.solver.background import fit_background
from geoseg.solver.layout import Layout
from geoseg.stats.model import Inputs
from geoseg.stats.transforms import chromaticity_and_brightness, spread_of


class Prepared(NamedTuple):
    values: NDArray[np.floating]  # bands by samples, and so is the next
    background: NDArray[np.floating] | None = None
    levels: list | None = None  # of the regions on that


def prepared(compared: NDArray, layout: Layout, inputs: Inputs, n_regions: int) -> Prepared:
    """`compared` are bands by samples. A sample that lacks any band is missing."""
    values = compared
    if not (complete := np.isfinite(values).all(axis=0)).all():
        values = np.where(complete, values, np.nan).astype(values.dtype, copy=False)
    if inputs.projection is not None:
        values = np.array(inputs.projection) @ values
    if inputs.by == "spread":
        values = spread_of(values, layout)
    if inputs.color == "cb":
        values = chromaticity_and_brightness(values)
    if inputs.background is None or not layout.observed(values).any():
        return Prepared(values)
    background, levels = fit_background(
        values, layout, inputs.background, n_regions, inputs.background_levels
    )
    return Prepared(values - np.nan_to_num(background), background, levels.tolist())
