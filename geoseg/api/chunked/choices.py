"""How fine the chunks' mesh is, how large they are, and how much each sees of its neighbours."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from geoseg._errors import InputError
from geoseg.chunks.frame import Frame
from geoseg.earth.resampling.footprint import MOST_DEFAULT_FACES, NEARLY_GLOBAL, level_for
from geoseg.io.reading import MOST_PIXELS
from geoseg.restoration.sheet import REACH
from geoseg.surface.icosphere import edge_length

# How far the rim of a window is felt: in mesh edges, in scales, and in smoothing lengths, where e⁻⁵ is 0.7%.
_EDGES, _SCALES, _LENGTHS = 24, 4, 5
_MOST_CHOSEN_HALO, _MOST_HALO = 100, 1000  # pixels
_WINDOW_SIDE, _LEAST_SIZE = 2048, 512
USUAL_SIZE = 1200  # about what `size_for` gives, for the count of workers before the fit
_PROJECTED_WINDOW_SIDE = 1344  # such a grid lists the corners and the centre of each cell


def mesh_for(frame: Frame, level: int | None) -> tuple[int, int]:
    """The level, and how often the curves' mesh may be coarser: as in a plain run, if there can be one."""
    share = frame.row_areas.sum() * frame.shape[1] / (4 * np.pi * (1000 * frame.body.radius_km) ** 2)
    if math.prod(frame.shape) > MOST_PIXELS:
        return level_for(frame.pixel_degrees) if level is None else level, 3
    return level_for(
        frame.pixel_degrees, share
    ) if level is None else level, 3 if share > NEARLY_GLOBAL else 1


def halo_for(frame: Frame, given: Mapping[str, Any], fitted: Mapping[str, Any]) -> int:
    """How many pixels a chunk sees of its neighbours."""
    pixel_km = np.radians(frame.pixel_degrees) * frame.body.radius_km
    edge_km = max(pixel_km, edge_length(fitted["level"]) * frame.body.radius_km)
    scale, adapts = fitted["scale_km"], fitted["adaptive_length"] is not None
    smoothing = 0 if adapts else _LENGTHS * np.max(fitted["smooth_km"])
    if (adapts and fitted["smooth_km"]) or fitted["restoration_error"]:
        smoothing = max(smoothing, REACH * pixel_km)
    if given["scale_km"] is None and given["sigma"] is None:
        scale = min(scale, 2 * _MOST_CHOSEN_HALO * pixel_km / _SCALES)
    needs = {
        "--smooth-km": smoothing,
        "--scale-km": _SCALES * scale,
        "--level": _EDGES * edge_km,
    }
    gaps = fitted["fill_gaps_km"]
    halo = math.ceil((max(needs.values()) + gaps) / pixel_km - 1e-6)
    if halo > _MOST_HALO:
        needs["--fill-gaps"] = gaps
        raise InputError(
            f"With this {max(needs, key=needs.__getitem__)}, a chunk would need {halo:,} pixels of its "
            f"neighbours, and the limit is {_MOST_HALO:,}. Work on a finer scale, or coarsen the raster."
        )
    return halo


def size_for(frame: Frame, level: int, halo: int) -> int:
    """So that a window has about as many pixels and faces as a global raster of 0.1°."""
    faces_a_pixel = 4 / np.sqrt(3) * (np.radians(frame.pixel_degrees) / edge_length(level)) ** 2
    side = _PROJECTED_WINDOW_SIDE if frame.places.is_projected else _WINDOW_SIDE
    return max(int(min(side, np.sqrt(MOST_DEFAULT_FACES / faces_a_pixel))) - 2 * halo, _LEAST_SIZE)
