"""Global images whose true regions are known everywhere."""

import numpy as np
import xarray as xr
from scipy.spatial.transform import Rotation


def directions(lon, lat):
    east, north = np.radians(lon), np.radians(lat)
    parts = np.cos(east) * np.cos(north), np.sin(east) * np.cos(north), np.sin(north) + 0 * east
    return np.stack(parts, axis=-1)


def axes(rows):
    """The longitudes and latitudes of the pixel centres of a global grid, north first."""
    centres = (np.arange(2 * rows) + 0.5) * 180 / rows
    return centres - 180, 90 - centres[:rows]


def as_field(values, name="value"):
    lon, lat = axes(len(values))
    coords = {"lat": ("lat", lat, {"units": "degrees_north"}), "lon": ("lon", lon, {"units": "degrees_east"})}
    return xr.DataArray(values, coords, ("lat", "lon"), name)


def field_of(function, rows=90):
    """A field from a function of longitude and latitude in degrees."""
    lon, lat = np.meshgrid(*axes(rows))
    return as_field(np.asarray(function(lon, lat), dtype=float))


def degrees_from(lon, lat, centre):
    return np.degrees(np.arccos((directions(lon, lat) @ directions(*centre)).clip(-1, 1)))


class Scene:
    """Region k has the value k, and holds the ground where its smooth random score is the highest."""

    def __init__(self, n_regions, seed=0, tilt=0.0):
        random = np.random.default_rng([seed, n_regions])
        self._seed = seed
        self._turn = Rotation.from_euler("x", tilt, degrees=True).as_matrix()
        self._frequencies = random.normal(0, 2.9, (n_regions, 20, 3)).astype(np.float32)
        self._phases = random.uniform(0, 2 * np.pi, (n_regions, 20)).astype(np.float32)

    def regions_at(self, lon, lat):
        points = (directions(lon, lat) @ self._turn).astype(np.float32)
        pairs = zip(self._frequencies, self._phases, strict=True)
        flat = points.reshape(-1, 3).T
        scores = [np.sin(waves @ flat + phases[:, None]).sum(axis=0) for waves, phases in pairs]
        return np.argmax(scores, axis=0).reshape(points.shape[:-1])

    def clean(self, rows, drift=0.0):
        """Each pixel is the mean over 3 × 3 points, plus a smooth wave of amplitude `drift`."""
        lon, lat = axes(3 * rows)
        bands = [self.regions_at(lon, part[:, None]) for part in np.array_split(lat, 1 + rows // 30)]
        means = np.concatenate(bands).reshape(rows, 3, 2 * rows, 3).mean(axis=(1, 3))
        return means + drift * np.cos(directions(*np.meshgrid(*axes(rows))) @ self._turn @ [6.0, -4.0, 4.0])

    def noisy(self, clean, noise):
        values = clean + np.random.default_rng(self._seed).normal(0, noise, clean.shape)
        return as_field(values.astype(np.float32))

    def field(self, rows=180, noise=0.5):
        return self.noisy(self.clean(rows), noise)


def random_places(count):
    """Longitudes and latitudes, evenly spread by area."""
    random = np.random.default_rng(0)
    return random.uniform(-180, 180, count), np.degrees(np.arcsin(random.uniform(-1, 1, count)))


def pixel_under(rows, lon, lat):
    return ((90 - lat) * rows / 180).astype(int).clip(0, rows - 1), ((lon + 180) * rows / 180).astype(int) % (
        2 * rows
    )


def polygon_regions_at(segmentation, lon, lat):
    """The region of the polygon that holds each place, or -1."""
    import shapely

    table, regions = segmentation.to_geodataframe(), np.full(len(lon), -1)
    for polygon, region in zip(table.geometry, table["region"], strict=True):
        west, south, east, north = polygon.bounds
        near = np.flatnonzero((west <= lon) & (lon <= east) & (south <= lat) & (lat <= north))
        shapely.prepare(polygon)
        regions[near[shapely.intersects_xy(polygon, lon[near], lat[near])]] = region
    return regions
