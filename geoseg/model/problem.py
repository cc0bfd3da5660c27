"""The energy to be minimised, with every parameter either as the user gave it or chosen from the data."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.curves.trace import cut_faces
from geoseg.model.bands import Bands
from geoseg.model.data_term import DataTerm
from geoseg.model.image import Image
from geoseg.model.mixing import discount_steep_edges
from geoseg.model.settings import Settings, finite_array
from geoseg.model.start.clusters import class_means, cluster, quiet_cells, quiet_level
from geoseg.model.start.potts import start_labels
from geoseg.surface.graph import sum_rows

# Noise alone makes a disc worth its outline only by a fluctuation of this many standard deviations.
_FALSE_ALARM = 6.0
# The least default scale, in pixels. Anything smaller would outline the pixels themselves.
_LEAST_SCALE = 1.5
# Where there are only a few pixels, it is this share of their extent.
_LEAST_SCALE_OF_EXTENT = 0.05
_RETRIES = 4
# The curves need this many edges of their mesh in the scale, or far fewer where noise hides their bends.
_EDGES_IN_SCALE = 5.0
_EDGES_IN_NOISE = 1.1


@dataclass(frozen=True)
class Problem:
    image: Image
    bands: Bands
    term: DataTerm
    sigma: float
    scale: float
    longest_edge: float  # of a mesh on which curves can hold all that the data and the scale let them show

    @cached_property
    def labels(self) -> NDArray[np.int32]:
        """The automatic start."""
        return start_labels(self.image, self.term.prices(), self.sigma, self.scale)

    @cached_property
    def border_vertices(self) -> NDArray[np.int32]:
        return self.image.surface.faces[cut_faces(self.image.surface, self.labels)].ravel()

    def count_solid_regions(self) -> int:
        """How many regions of the automatic start are more than border, and keep a value of their own."""
        count, labels = len(self.term.centres), self.labels.copy()
        labels[self.border_vertices] += count
        inner, border = sum_rows(self.image.totals[0], labels, 2 * count).reshape(2, count, -1)
        distinct = self.term.refitted(inner).gaps() > self.term.gaps() / 2
        return int(np.count_nonzero((inner[:, 0] > border[:, 0]) & distinct))

    def parameters(self, term: DataTerm) -> dict[str, Any]:
        """The parameters in the input's units. Given as settings, they pose the same problem again."""
        lam = term.lam / self.bands.unit**2
        return {
            "sigma": self.sigma,
            "lam": (lam[:, 2:] if self.bands.color == "cb" else lam).tolist(),
            "mu": term.mu.tolist(),
            "region_values": self.bands.original(term.centres).tolist(),
        }


def pose(image: Image, bands: Bands, settings: Settings) -> Problem:
    first = best = _problem(image, bands, settings, _data_term(image, bands, settings))
    if first.term.fixed or (solid := first.count_solid_regions()) == settings.n_regions:
        return first
    # Clustering can spend a value on the mixed cells along a strong edge, or on noise in place of a small
    # region. Cells away from the edges are not mixed, and those of another size may show the region better.
    lam = first.term.lam.mean(axis=0)
    for level in range(max(quiet_level(image, lam, settings.n_regions) - 1, 0), len(image.totals))[:_RETRIES]:
        areas, means = image.cell_means(level, without=first.border_vertices)
        if len(areas) and solid < settings.n_regions:
            term = first.term.centred_on(_clustered(areas, means, lam, bands, settings.n_regions))
            other = _problem(image, bands, settings, term)
            if (count := other.count_solid_regions()) > solid:
                best, solid = other, count
    return best


def _clustered(areas: NDArray, means: NDArray, lam: NDArray, bands: Bands, count: int) -> NDArray[np.float64]:
    centres = cluster(areas, means, lam, count)
    return centres[np.argsort(bands.rank(bands.original(centres)), kind="stable")]


def _problem(image: Image, bands: Bands, settings: Settings, term: DataTerm) -> Problem:
    contrast = term.contrast()
    # A disc of radius r saves contrast² πr² for an outline that costs 2πrσ, so it breaks even at this scale.
    sigma_per_scale = contrast**2 * image.typical_coverage / 2
    lam, extent = term.lam.mean(axis=0), np.sqrt(image.totals[-1][:, 0].sum())
    least = float(min(_LEAST_SCALE * image.resolution, _LEAST_SCALE_OF_EXTENT * extent))
    scale = settings.scale if settings.sigma is None else settings.sigma / sigma_per_scale
    noise = np.sqrt(np.mean(lam * image.noise) * image.typical_coverage / np.pi)
    noise_scale = float(_FALSE_ALARM * contrast * noise / sigma_per_scale)
    if scale is None:
        scale = max(noise_scale, least)
    longest_edge = max(min(noise_scale, scale) / _EDGES_IN_NOISE, scale / _EDGES_IN_SCALE)
    if settings.n_regions > 2 and settings.time_step is None and settings.thresholds is None:
        image = discount_steep_edges(image, lam, contrast, max(scale, least))
    return Problem(image, bands, term, settings.sigma or scale * sigma_per_scale, scale, longest_edge)


def _data_term(image: Image, bands: Bands, settings: Settings) -> DataTerm:
    count = settings.n_regions
    lam = _lam(settings, bands) * bands.unit**2
    thresholds = None if settings.thresholds is None else _thresholds(settings, bands)
    if settings.region_values is not None:
        centres = _region_values(settings, bands)
    else:
        areas, means = quiet_cells(image, lam.mean(axis=0), count)
        if thresholds is not None:
            centres = class_means(areas, means, thresholds)
        else:
            centres = _clustered(areas, means, lam.mean(axis=0), bands, count)
    if thresholds is not None and (np.ptp(lam) > 0 or np.any(np.diff(centres[:, 0]) <= 0)):
        raise InputError("With thresholds, lam must be one number, and region_values must rise.")
    term = DataTerm(centres, lam, _mu(settings), chromatic=bands.color == "cb", thresholds=thresholds)
    term = term.centred_on(centres)
    return replace(term, fixed=thresholds is not None or settings.region_values is not None)


def _lam(settings: Settings, bands: Bands) -> NDArray[np.float64]:
    """By region and band."""
    regions = settings.n_regions
    if settings.lam is None:
        return np.tile(bands.default_lam, (regions, 1))
    lam = finite_array("lam", settings.lam)
    columns = 2 if bands.color == "cb" else len(bands.unit)
    if lam.ndim == 1 and len(lam) != columns:
        lam = lam[:, None]
    if lam.shape not in {(), (columns,), (1, 1), (regions, 1), (regions, columns)}:
        each = "for chromaticity and brightness" if bands.color == "cb" else "for each band"
        raise InputError(
            f"lam has shape {np.shape(settings.lam)}. Give one number, one {each} ({columns}), "
            f"one for each region ({regions}), or a table of regions by bands."
        )
    lam = np.broadcast_to(lam, (regions, columns))
    if lam.min() < 0 or not lam.any(axis=1).all():
        raise InputError(f"lam must not be negative, nor zero in every band, but is {settings.lam!r}.")
    return lam[:, [0, 0, 0, 1]] if bands.color == "cb" else lam


def _mu(settings: Settings) -> NDArray[np.float64]:
    """One number is the price of all but region 0, as the paper's μ is of the inside of the curves."""
    mu = finite_array("mu", 0 if settings.mu is None else settings.mu)
    if mu.ndim == 0:
        return mu * (np.arange(settings.n_regions) > 0)
    if mu.shape != (settings.n_regions,):
        raise InputError(
            f"mu has shape {mu.shape}. Give one number, or one for each region ({settings.n_regions})."
        )
    return mu


def _thresholds(settings: Settings, bands: Bands) -> NDArray[np.float64]:
    if len(bands.unit) > 1:
        raise InputError(
            "Thresholds divide one band, and this image has several. Choose one variable or band."
        )
    return bands.standard(finite_array("thresholds", settings.thresholds).reshape(-1, 1))[:, 0]


def _region_values(settings: Settings, bands: Bands) -> NDArray[np.float64]:
    values, shape = (
        finite_array("region_values", settings.region_values),
        (settings.n_regions, len(bands.unit)),
    )
    if values.reshape(len(np.atleast_1d(values)), -1).shape != shape:
        raise InputError(
            f"region_values has shape {values.shape}. Give {shape[0]} rows of {shape[1]} values."
        )
    return bands.standard(values.reshape(shape))
