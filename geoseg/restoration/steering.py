"""Gap filling on a raster, steered along the field's own bands and edges.

A first spline shows which way the field runs round each gap (its structure tensor). A second is stiffer along
that way than across it, and softer where the first is steep, so that an edge goes on as an edge.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from geoseg.restoration.cosines import spread
from geoseg.restoration.inpainting import ROUGHNESS_WIDTH, fill_bands, roughness, spline
from geoseg.restoration.network import Links
from geoseg.restoration.sheet import BIN, Sheet, local_mean

_DIRECTION_WIDTH, _EDGE_WIDTH = 6.0, 1.5  # pixels: about a gap's radius, and an edge's
# A Gaussian field's tensor would be followed with the power 1. An estimate from few pixels earns less.
_TRUST = 0.8
_ROUNDING = 0.1  # added to both eigenvalues, which limits the ratio of the conductances to about 11
_SOFTENING = 0.3  # the power of the squared slope; total variation has 0.5, and makes steps
_THIN = 3.0  # cells longer than this, as near a pole, have too few directions, and at twice this none
_LEAST_SHARE = 0.02  # of its plain conductance, which a link keeps


def inpaint(sheet: Sheet, links: Links, values: NDArray) -> NDArray[np.float64]:
    """Values (cells, bands) with those that are NaN filled in, as far as the links reach them."""
    mean, aspects = partial(mean_on, sheet, ROUGHNESS_WIDTH), _aspects(sheet, links, len(values))

    def fill(bands: NDArray[np.float64]) -> NDArray[np.float64]:
        rough = roughness(links, bands, mean)
        first = spline(links, bands, rough)
        steered, stiffnesses = _steered(sheet, first, aspects, np.isnan(bands[:, 0]))
        second = spline(steered, bands, rough, stiffnesses)
        return np.where(np.isnan(second), first, second)

    return fill_bands(fill, values)


def mean_on(sheet: Sheet, width: float, by_cell: NDArray) -> NDArray[np.float64]:
    """Each cell's mean of those within about `width` pixels."""
    scale = float(by_cell.max()) or 1.0
    return sheet.by_cell(_smoothed(sheet.image(by_cell / scale), width)).astype(float) * scale


def _smoothed(image: NDArray, width: float) -> NDArray[np.float32]:
    return spread(local_mean(image, width), 2 * BIN)[BIN // 2 : -BIN // 2, BIN // 2 : -BIN // 2]


def _aspects(sheet: Sheet, links: Links, count: int) -> NDArray[np.float32]:
    """The image of each cell's height over its width, which is the conductance along its row."""
    first, second, conductances = links
    in_row = (first // sheet.shape[1] == second // sheet.shape[1]) != sheet.transposed
    means = []
    for chosen in (in_row, ~in_row):
        ends = np.append(first[chosen], second[chosen])
        sums, counts = (
            np.bincount(ends, np.tile(conductances[chosen], 2), count),
            np.bincount(ends, minlength=count),
        )
        means.append(np.divide(sums, counts, out=np.full(count, np.nan), where=sums > 0))
    along, across = means
    ratios = np.where(np.isnan(along), across**-2, np.where(np.isnan(across), along**2, along / across))
    return sheet.image(np.sqrt(np.nan_to_num(ratios, nan=1)).astype(np.float32), 1)


def _steered(sheet: Sheet, values: NDArray, aspects: NDArray, missing: NDArray) -> tuple[Links, NDArray]:
    """Links to eight neighbours round the gaps, for the tensor of diffusion, and each cell's stiffness."""
    downs, acrosses, mixed = np.zeros((3, *aspects.shape), np.float32)
    for band in values.T:
        down, across = _slopes(sheet.unmirrored(band.astype(np.float32), np.nan))
        downs, acrosses, mixed = (
            downs + down**2 / aspects,
            acrosses + across**2 * aspects,
            mixed + down * across,
        )
    steepness = ndimage.gaussian_filter(downs + acrosses, _EDGE_WIDTH)
    downs, acrosses, mixed = (_smoothed(each, _DIRECTION_WIDTH) for each in (downs, acrosses, mixed))
    traces = downs + acrosses + np.float32(1e-14)
    stiffnesses = sheet.by_cell((steepness + traces / 20) ** -_SOFTENING)

    cosines, sines = (downs - acrosses) / traces, 2 * mixed / traces  # of twice the slope's angle
    coherences = np.hypot(cosines, sines).clip(1e-6, 1)
    trust = _TRUST * (2 - np.maximum(aspects, 1 / aspects) / _THIN).clip(0, 1)
    stretches = ((1 + coherences + _ROUNDING) / (1 - coherences + _ROUNDING)) ** (trust / 2)
    even, odd = (stretches + 1 / stretches) / 2, (stretches - 1 / stretches) / 2 / coherences
    vertical, horizontal = (even - odd * cosines) / aspects, (even + odd * cosines) * aspects
    # No conductance may be negative, so the diagonals take no more than the sides can give up.
    most = (1 - _LEAST_SHARE) * np.minimum(vertical, horizontal)
    diagonal = (-odd * sines).clip(-most, most)
    by_step = {
        (1, 0): vertical - np.abs(diagonal),
        (0, 1): horizontal - np.abs(diagonal),
        (1, 1): diagonal,
        (1, -1): -diagonal,
    }
    present = np.isfinite(values[:, 0])
    near = sheet.by_cell(ndimage.maximum_filter(sheet.image(missing & present), 5))  # as far as Δ² reaches
    return _links(sheet, present & near, by_step), stiffnesses


def _slopes(image: NDArray) -> list[NDArray]:
    """Along each axis: the mean of the differences to both sides, or the one that is known."""
    slopes = []
    for axis in (0, 1):
        ahead = np.diff(image, axis=axis, append=np.float32(np.nan))
        behind = np.roll(ahead, 1, axis)
        slopes.append(np.nan_to_num(np.fmin(ahead, behind) + np.fmax(ahead, behind)) / 2)
    return slopes


def _links(sheet: Sheet, present: NDArray[np.bool_], by_step: dict[tuple[int, int], NDArray]) -> Links:
    cells = sheet.unmirrored(np.where(present, np.arange(len(present), dtype=np.int32), -1), -1)
    here = sheet.inner
    found = []
    for (down, across), conductances in by_step.items():
        rows, columns = (
            slice(run.start + by, run.stop + by) for run, by in zip(here, (down, across), strict=True)
        )
        means = (conductances[here] + conductances[rows, columns]) / 2
        # Nothing passes between two missing cells that touch at a corner.
        is_open = (cells[rows, here[1]] >= 0) | (cells[here[0], columns] >= 0)
        kept = (cells[here] >= 0) & (cells[rows, columns] >= 0) & is_open & (means > 0)
        found.append((cells[here][kept], cells[rows, columns][kept], means[kept]))
    first, second, means = map(np.concatenate, zip(*found, strict=True))
    return first, second, means
