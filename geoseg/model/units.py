"""The scale as a weight of length, and the bounds that pixels and noise set on it."""

import numpy as np
from numpy.typing import NDArray

from geoseg.model.data_term import DataTerm
from geoseg.model.image import Image
from geoseg.model.noise.law import Noise

# In pixels. Resampling has blurred away whatever a smaller scale would keep.
_LEAST_SCALE = 0.3
# In pixels. From here on the outlines show nothing of the grid.
_SMOOTH_SCALE = 1.5
# Where there are only a few pixels, no bound is more than this share of their extent.
_SHARE_OF_EXTENT = 0.05
# Noise alone makes a disc worth its outline only by a fluctuation of this many standard deviations.
_FALSE_ALARM = 4.3
# The share of that deviation that is left to be seen on the surface after resampling.
_LEFT_BY_RESAMPLING = 0.72


def sigma_per_scale(image: Image, term: DataTerm) -> float:
    """A disc of radius r saves contrast² πr² for an outline that costs 2πrσ, and breaks even at the scale."""
    return term.contrast() ** 2 * image.typical_coverage / 2


def least_scale(image: Image) -> float:
    return _within_extent(image, _LEAST_SCALE * image.resolution)


def noise_scale(image: Image, term: DataTerm, density: float) -> float:
    """Where noise stops opening patches. Its `density` is the variance of a mean times the mean's area."""
    return float(2 * _FALSE_ALARM * np.sqrt(density / (np.pi * image.typical_coverage)) / term.contrast())


def no_false_patch_scale(image: Image, of_noise: float) -> float:
    return max(of_noise, _within_extent(image, _SMOOTH_SCALE * image.resolution))


def noise_density(image: Image, noise: Noise, lam: NDArray) -> float:
    """The larger of what the samples show and what the surface shows, which takes in wider mottling."""
    on_surface = np.mean(lam * image.noise) / _LEFT_BY_RESAMPLING**2
    return float(max(noise.variance(lam) * noise.grain**2, on_surface))


def _within_extent(image: Image, scale: float) -> float:
    return float(min(scale, _SHARE_OF_EXTENT * np.sqrt(image.totals[-1][:, 0].sum())))
