"""Drawing a probability sample of reference points from a result."""

from __future__ import annotations

import numbers
import secrets
from typing import TYPE_CHECKING, Any, Literal
from weakref import WeakKeyDictionary

import numpy as np

from geoseg._errors import InputError
from geoseg.analysis.assessment.cells import cells_of
from geoseg.analysis.assessment.design import FEWEST_POINTS, MOST_POINTS, Design, Stratification
from geoseg.analysis.assessment.frame import Frame
from geoseg.analysis.assessment.ticket import Ticket
from geoseg.api.mapped import Mapped, open_fields, open_mapped
from geoseg.api.results.base import Result

if TYPE_CHECKING:
    import geopandas

_USUAL_SIZE = 300  # about a day of labelling,
_USUAL_A_REGION = 50  # or Congalton's rule of thumb where that is more
_LEEWAY = 0.1  # of a cell's side. A point that strays less still shows much the same ground.

_frames: WeakKeyDictionary[Result, tuple[Mapped, Frame]] = WeakKeyDictionary()


def sample(
    result: Any,
    size: int | None = None,
    *,
    precision: float | None = None,
    seed: int | None = None,
    strata: Literal["doubt", "class"] = "doubt",
) -> geopandas.GeoDataFrame:
    """Draw a stratified random sample of points, for an analyst to label and `assess` to read.

    Args:
        result: A segmentation of a raster or of a mesh on the globe, or its folder.
        size: The number of points. The default is 300, or 50 for each region if that is more.
        precision: In place of `size`, the wanted half-width of each region's 95% interval, as a share of its
            area. The size is then a forecast, since the map's errors are not yet known.
        seed: Gives the same points again. The default is a fresh one, which the points record.
        strata: "doubt" divides each region by how doubtful the map is. "class" keeps the regions whole.

    Returns:
        Points in longitude and latitude, in random order: `point`, `stratum`, `weight` (the km² that the
        point stands for), an empty `reference`, and `design`, which `assess` reads.

    Raises:
        InputError: If the result is not on the globe, or the size or the precision cannot be met.

    Example:
        >>> import geoseg, numpy as np, xarray as xr
        >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
        >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
        >>> points = geoseg.sample(geoseg.segment(field, thresholds=5, scale_km=0), 40, seed=1)
        >>> len(points), points.columns.tolist()
        (40, ['point', 'stratum', 'weight', 'reference', 'design', 'geometry'])
    """
    _check(size, precision, seed, strata)
    seed = secrets.randbelow(10**9) if seed is None else int(seed)
    if isinstance(result, Result) and result in _frames:
        return _drawn(*_frames[result], size, precision, seed, strata)
    mapped = open_mapped(result)
    count, log = len(mapped.areas), bool(mapped.parameters.get("log"))
    with open_fields(result) as fields:
        frame = Frame(cells_of(fields, count, mapped.body, log), count)
        if isinstance(result, Result):
            _frames[result] = mapped, frame
        return _drawn(mapped, frame, size, precision, seed, strata)


def _check(size: Any, precision: Any, seed: Any, strata: Any) -> None:
    if size is not None and precision is not None:
        raise InputError("Both --size and --precision are given. Give one, since each sets the other.")
    if size is not None and not (_is_whole(size) and 0 < size <= MOST_POINTS):
        raise InputError(f"--size is {size!r}. Give a whole number of points, up to {MOST_POINTS:,}.")
    if precision is not None and not (isinstance(precision, numbers.Real) and 0 < float(precision) < 1):
        raise InputError(f"--precision is {precision!r}. Give a share between 0 and 1, such as 0.1 for ±10%.")
    if seed is not None and not (_is_whole(seed) and seed >= 0):
        raise InputError(f"--seed is {seed!r}. Give a whole number from 0.")
    if strata not in ("doubt", "class"):
        raise InputError(f"--strata is {strata!r}. Give 'doubt' or 'class'.")


def _is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def _design(frame: Frame, size: int | None, precision: float | None, by: Stratification) -> Design:
    regions = int(np.count_nonzero(frame.expected.any(axis=(1, 2))))
    if precision is not None:
        if design := Design.of_precision(frame.expected, precision, by):
            return design
        raise InputError(
            f"A precision of {precision:g} for every region needs over {MOST_POINTS:,} points. "
            "Give a larger share, or --size."
        )
    size = max(_USUAL_SIZE, _USUAL_A_REGION * regions) if size is None else int(size)
    if size < FEWEST_POINTS * regions:
        raise InputError(
            f"--size is {size}, and each of the {regions} regions needs {FEWEST_POINTS} points. "
            f"Give at least {FEWEST_POINTS * regions}."
        )
    return Design.of_size(frame.expected, size, by)


def _drawn(
    mapped: Mapped, frame: Frame, size: int | None, precision: float | None, seed: int, by: Stratification
) -> geopandas.GeoDataFrame:
    import geopandas

    design = _design(frame, size, precision, by)
    count, size = len(design.sizes), int(design.sizes.sum())
    # With the size in it, samples of two sizes are independent, and so can be pooled.
    rng = np.random.default_rng([seed, size, by == "doubt"])
    names = [_letters(each) for each in rng.permutation(count)]  # in order, they would tell the region
    strata, places, cell_areas = frame.draw(design, rng)
    shared = mapped.fingerprint, by, seed, size, count
    tickets = [
        Ticket(
            *shared,
            point=point + 1,
            stratum=names[stratum],
            doubt=int(design.levels[stratum]) + 1,
            km2=float(f"{design.areas[stratum]:.12g}"),
            lon=float(places[point, 0]),
            lat=float(places[point, 1]),
            leeway_km=float(f"{_LEEWAY * cell_areas[point] ** 0.5:.2g}"),
            region=int(design.regions[stratum]),
        )
        for point, stratum in enumerate(strata)
    ]
    columns = {
        "point": np.arange(1, size + 1),
        "stratum": [each.stratum for each in tickets],
        "weight": (design.areas / design.sizes)[strata],
        "reference": np.full(size, None),
        "design": list(map(str, tickets)),
    }
    return geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(*places.T), crs=mapped.body.crs)


def _letters(number: int) -> str:
    """A to Z, then A1 to Z1 and so on. No reader takes those for a number or for a missing value."""
    return f"{chr(ord('A') + number % 26)}{number // 26 or ''}"
