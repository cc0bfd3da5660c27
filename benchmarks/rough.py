"""geoseg with its defaults on rough scenes, against peers that are tuned on the truth.

python -m benchmarks.rough [--seeds 2]
"""

import argparse

import numpy as np
from maxflow.fastmin import aexpansion_grid
from scipy import ndimage
from scipy.stats import gmean
from skimage.restoration import denoise_tv_chambolle

import geoseg
from tests.rough import KINDS, OPTIONS, Rough
from tests.scenes import pixel_under, polygon_regions_at, random_places

ROWS = 360
PLACES = random_places(300_000)


def made_easy(scene, field, noise):
    """The values as an expert would prepare them, who also knows the true shading."""
    values = field.values.astype(float) - (scene.shading if noise == "shaded" else 0)
    if noise in ("speckle", "texture"):
        values = np.log(np.abs(values) + 0.1)
    if noise == "spikes":
        values = np.where(values > 4.5, ndimage.median_filter(values, 3), values)
    return values


def by_graph_cuts(scene, values):
    """Labels at the places, from each region's true histogram."""
    known = np.isfinite(values)
    bins = np.searchsorted(np.nanquantile(values, np.linspace(0, 1, 49)[1:-1]), values)
    counts = np.ones((48, scene.n_regions))
    np.add.at(counts, (bins[known], scene.labels[known]), 1)
    costs = np.log(counts.sum(axis=0) / counts)[bins] * known[..., None]
    for weight in (0.7, 1.5, 3, 7):
        labels = aexpansion_grid(costs, weight * (1 - np.eye(scene.n_regions)), max_cycles=2)
        yield labels[pixel_under(ROWS, *PLACES)]


def by_smoothing(values, truth, observed):
    """Labels at the places, read between the pixels and divided at the best thresholds."""
    nearest = ndimage.distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    filled, at = values[*nearest], np.array([90 - PLACES[1], PLACES[0] + 180]) * ROWS / 180 - 0.5
    blurs = [ndimage.gaussian_filter(filled, width) for width in (0.6, 0.8, 1.1, 1.5, 2, 3)]
    for image in blurs + [denoise_tv_chambolle(filled, weight=weight) for weight in (0.2, 0.4, 0.8, 1.6)]:
        read = ndimage.map_coordinates(image, at, order=1, mode="nearest")
        order = np.flatnonzero(observed)[np.argsort(read[observed])]
        cuts = [np.cumsum(2 * (truth[order] < region) - 1).argmax() for region in range(1, truth.max() + 1)]
        yield np.searchsorted(np.sort(read[order[cuts]]), read)


def wrong_shares(shape, noise, n_regions, seed):
    """Of geoseg and of the best peer."""
    scene = Rough(shape, n_regions, seed, ROWS)
    field, truth = scene.field(noise), scene.regions_at(*PLACES)
    observed, values = np.isfinite(field.values[pixel_under(ROWS, *PLACES)]), made_easy(scene, field, noise)
    ours = polygon_regions_at(geoseg.segment(field, n_regions, **OPTIONS.get(noise, {})), *PLACES)
    found = [ours, *by_graph_cuts(scene, values), *by_smoothing(values, truth, observed)]
    shares = [np.mean((labels != truth)[observed]) for labels in found]
    return shares[0], min(shares[1:])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=2)
    seeds = range(parser.parse_args().seeds)
    print("| Outlines | Noise | geoseg | Best peer | Ratio | Worst ratio |\n" + "|---" * 6 + "|")
    for kind in KINDS:
        ours, theirs = np.transpose([wrong_shares(*kind, seed) for seed in seeds])
        ratios = f"{gmean(ours / theirs):.2f} | {max(ours / theirs):.2f}"
        print(f"| {kind[0]} | {kind[1]} | {gmean(ours):.2%} | {gmean(theirs):.2%} | {ratios} |", flush=True)
