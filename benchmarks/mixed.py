"""geoseg with its defaults on scenes of mixed difficulties, against graph cuts that know the truth.

python -m benchmarks.mixed [--scenes 40]

Each scene draws its bands, their covariance, its tails, its correlation, its outliers and its gaps at random.
The peer gets a Gaussian fitted to each true region's clean samples, and the best of five weights.
"""

import argparse

import numpy as np
import xarray as xr
from maxflow.fastmin import aexpansion_grid
from scipy import ndimage, stats
from scipy.optimize import linear_sum_assignment

import geoseg
from tests.rough import Rough, hills
from tests.scenes import as_field, axes, directions

ROWS = 150
AREAS = np.cos(np.radians(axes(ROWS)[1]))[:, None] * np.ones(2 * ROWS)


def drawn(seed):
    """The scene, its values by band, row and column, and which pixels are outliers."""
    random = np.random.default_rng([seed, 11])
    count, bands = int(random.integers(2, 6)), int(random.choice([1, 2, 4]))
    scene = Rough(str(random.choice(["smooth", "ragged"])), count, seed, ROWS)
    means = np.cumsum(np.abs(random.normal(size=(count, bands))) + 0.5, axis=0)
    means *= random.uniform(1.5, 4) / np.linalg.norm(np.diff(means, axis=0), axis=1).min()
    width = random.choice([0, 0, 0.6, 1.1])
    noise = ndimage.gaussian_filter(random.normal(size=(bands, ROWS, 2 * ROWS)), (0, width, width))
    noise /= noise.std()
    noise = [noise, np.sinh(0.7 * noise), np.exp(0.35 * noise)][random.integers(3)]
    deviations = np.tensordot(random.uniform(0.5, 1.4, (bands, count)) ** random.integers(2), scene.shares, 1)
    values = np.tensordot(means.T, scene.shares, 1) + deviations * (noise - noise.mean()) / noise.std()
    if bands > 1 and random.random() < 0.5:
        values += np.multiply.outer(random.normal(0, 6, bands), random.normal(size=AREAS.shape))
    wild = ndimage.binary_dilation(random.random(AREAS.shape) < 0.004 * (random.random() < 0.3))
    values += wild * random.uniform(30, 90, values.shape)
    if random.random() < 0.3:
        values[:, hills([seed, 5], directions(*np.meshgrid(*axes(ROWS))), 40) > 0.6] = np.nan
    return scene, values, wild


def wrong_share(labels, truth, weights):
    """Under the best matching of the regions."""
    table = np.zeros((truth.max() + 2, truth.max() + 1))
    np.add.at(table, (labels, truth), weights)
    return 1 - table[linear_sum_assignment(-table)].sum() / table.sum()


def by_graph_cuts(scene, values, wild):
    clean, pixels = np.isfinite(values[0]) & ~wild, np.nan_to_num(np.moveaxis(values, 0, -1))
    own = [pixels[clean & (scene.labels == region)] for region in range(scene.n_regions)]
    costs = np.stack(
        [-stats.multivariate_normal(each.mean(axis=0), np.cov(each.T)).logpdf(pixels) for each in own], -1
    )
    costs = np.minimum(costs - costs.min(axis=2, keepdims=True), 8) * clean[..., None]
    for weight in (0.5, 1, 2, 4, 8):
        yield aexpansion_grid(costs, weight * (1 - np.eye(scene.n_regions)), max_cycles=2)


def ratio(seed):
    scene, values, wild = drawn(seed)
    image = xr.Dataset({f"band{number}": as_field(band) for number, band in enumerate(values)})
    found = geoseg.segment(image, scene.n_regions, variable=list(image)).labels.values
    weights = AREAS * np.isfinite(values[0])
    peer = min(wrong_share(labels, scene.labels, weights) for labels in by_graph_cuts(scene, values, wild))
    return wrong_share(found, scene.labels, weights) / peer


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scenes", type=int, default=40)
    ratios = np.array([ratio(seed) for seed in range(parser.parse_args().scenes)])
    print(np.round(ratios, 2).tolist())
    print(
        f"Over the peer's error: {stats.gmean(ratios):.2f} in the geometric mean, at most {ratios.max():.2f}"
    )
