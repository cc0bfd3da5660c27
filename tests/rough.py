"""Global images with the outlines and the noise of observations, and a known truth."""

from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from tests.scenes import Scene, as_field, axes, directions, pixel_under

# Outlines, noise and the number of regions.
KINDS = [
    ("ragged", "white", 3),
    ("ragged", "clouded", 3),
    *((shape, "white", 2) for shape in ("thin", "specks", "rare")),
    *(("smooth", noise, 3) for noise in ("white", "correlated", "speckle", "spikes", "unequal", "shaded")),
    ("smooth", "texture", 2),
]
# The options that a user would give, who knew that much.
OPTIONS = {"texture": {"by": "spread"}, "shaded": {"background_km": 5000}}


def hills(seed, points, finest):
    """A random field of variance 1, whose waves weaken with their frequency from 3 up to `finest`."""
    random, count = np.random.default_rng(seed), 90
    frequencies = np.geomspace(3, finest, count)
    headings = random.normal(size=(count, 3))
    waves = (headings * (frequencies / np.linalg.norm(headings, axis=1))[:, None]).astype(np.float32)
    heights = (frequencies**-0.8).astype(np.float32)
    phases, rows = random.uniform(0, 7, count).astype(np.float32), points.reshape(-1, 3).astype(np.float32)
    sums = [
        np.sin(block @ waves.T + phases) @ heights for block in np.array_split(rows, 1 + len(rows) // 5000)
    ]
    return np.concatenate(sums).reshape(points.shape[:-1]) / np.sqrt(heights @ heights / 2)


class Rough:
    """Region k has the value k, unless the noise says otherwise. Sizes go by the pixel."""

    def __init__(self, shape, n_regions=None, seed=0, rows=180):
        self.shape, self.seed, self.rows = shape, seed, rows
        self.n_regions = n_regions or (3 if shape in ("smooth", "ragged") else 2)

    def regions_at(self, lon, lat):
        points, pixel = directions(lon, lat), np.pi / self.rows
        if self.shape == "smooth":
            return Scene(self.n_regions, self.seed).regions_at(lon, lat)
        if self.shape == "ragged":
            levels = np.linspace(-1.3, 1.3, self.n_regions + 1)[1:-1]
            return np.digitize(hills(self.seed, points, 1.5 / pixel), levels)
        if self.shape == "thin":
            return (np.abs(hills(self.seed, points, 14)) < 7 * pixel).astype(int)
        if self.shape == "rare":
            return (hills(self.seed, points, 0.3 / pixel) > self._rare_level).astype(int)
        random, count = np.random.default_rng(self.seed), self.rows**2 // 350
        centres, radii = random.normal(size=(count, 3)), pixel / random.uniform(1 / 7, 1 / 1.6, count)
        distances, nearest = KDTree(centres / np.linalg.norm(centres, axis=1)[:, None]).query(points)
        return (distances < radii[nearest]).astype(int)

    @cached_property
    def _rare_level(self):
        places = np.random.default_rng(0).normal(size=(20_000, 3))
        heights = hills(self.seed, places / np.linalg.norm(places, axis=1)[:, None], 0.3 * self.rows / np.pi)
        return np.quantile(heights, 0.99)

    @cached_property
    def _fine(self):
        lon, lat = axes(3 * self.rows)
        return np.concatenate([self.regions_at(lon, part[:, None]) for part in np.array_split(lat, 20)])

    @property
    def labels(self):
        """At the pixels' centres."""
        return self._fine[1::3, 1::3]

    @cached_property
    def shares(self):
        """Of each pixel, by region."""
        blocks = self._fine.reshape(self.rows, 3, -1, 3)
        return np.array([(blocks == region).mean(axis=(1, 3)) for region in range(self.n_regions)])

    @cached_property
    def shading(self):
        x, _, z = np.moveaxis(directions(*np.meshgrid(*axes(self.rows))), -1, 0)
        return 1.6 * z**2 - 0.9 * x + 0.4 * x * z

    def field(self, noise="white", draw=0):
        random, ranks = np.random.default_rng([self.seed, draw, 1]), np.arange(self.n_regions)
        clean, white = np.tensordot(ranks, self.shares, 1), random.normal(size=self.shares.shape[1:])

        def deviations(least, most):
            return np.sqrt(np.tensordot(np.geomspace(least, most, self.n_regions) ** 2, self.shares, 1))

        if noise == "correlated":
            mottle = ndimage.gaussian_filter(white, 1.6, mode="wrap")
            values = clean + 0.33 * mottle / mottle.std()
        elif noise == "speckle":
            values = np.tensordot(2.2**ranks, self.shares, 1) * random.gamma(4, 1 / 4, clean.shape)
        elif noise == "spikes":
            values = (
                clean + 0.3 * white + (random.random(clean.shape) < 0.02) * random.uniform(6, 40, clean.shape)
            )
        elif noise == "unequal":
            values = clean + white * deviations(0.15, 0.8)
        elif noise == "texture":
            values = white * deviations(1, 3.0 ** (self.n_regions - 1))
        elif noise == "shaded":
            values = clean + 0.3 * white + self.shading
        else:
            values = clean + 0.4 * white
        if noise == "clouded":
            points = directions(*np.meshgrid(*axes(self.rows)))
            values[hills([self.seed, 2], points, self.rows / 3) > 0.35] = np.nan
        return as_field(values.astype(np.float32))

    def true_areas(self, result):
        """In km², of the observed ground."""
        observed = result._parts.fields.grid.cell_areas / 1e6 * (result.labels.values >= 0)
        return np.sum(self.shares * observed, axis=(1, 2))

    def wrong_share(self, regions, places, field):
        """Of regions that were found at some places, over those that the field observes."""
        observed = np.isfinite(field.values[pixel_under(self.rows, *places)])
        return np.mean((regions != self.regions_at(*places))[observed])
