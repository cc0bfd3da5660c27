"""geoseg with its defaults against peers that are tuned on the truth.

python -m benchmarks.accuracy [--real FOLDER_OF_MERRA_FILES]
"""

import argparse
from pathlib import Path

import numpy as np
import pyproj
from scipy import ndimage
from scipy.sparse import coo_matrix, csgraph
from skimage.measure import find_contours, label

import geoseg
from benchmarks import peers
from tests.scenes import Scene, axes, pixel_under, polygon_regions_at, random_places

ROWS = 720
PLACES = random_places(2_000_000)
# Regions, seed, tilt in degrees, noise.
SCENES = [
    (2, 1, 0, 0.5),
    (2, 2, 90, 0.5),
    (3, 3, 30, 0.5),
    (4, 1, 0, 0.5),
    (5, 4, 60, 0.5),
    (6, 5, 0, 0.5),
    (2, 1, 0, 0.1),
    (4, 1, 0, 0.1),
    (2, 1, 0, 1.0),
    (4, 1, 0, 1.0),
]


def wrong_by_pixels(labels, truth):
    return np.mean(labels[pixel_under(ROWS, *PLACES)] != truth)


def count_patches(labels):
    """Connected groups of pixels, joined across the antimeridian and at the poles."""
    groups = label(labels + 1, connectivity=2) - 1
    first = np.concatenate([groups[:, 0], groups[0], groups[-1]])
    second = np.concatenate([groups[:, -1], np.roll(groups[0], ROWS), np.roll(groups[-1], ROWS)])
    regions = np.zeros(groups.max() + 1, int)
    regions[groups] = labels
    same = regions[first] == regions[second]
    links = coo_matrix((np.ones(same.sum()), (first[same], second[same])), (len(regions),) * 2)
    return csgraph.connected_components(links, directed=False)[0]


def compare_segmentation():
    print(
        "| Regions | Seed | Tilt | Noise | geoseg | Chan-Vese | TV, Otsu | Graph cuts | Ratio "
        "| Patches (true) |"
    )
    print("|---" * 10 + "|")
    for n_regions, seed, tilt, noise in SCENES:
        scene = Scene(n_regions, seed, tilt)
        field, truth = scene.field(ROWS, noise), scene.regions_at(*PLACES)
        result, values = geoseg.segment(field, n_regions), field.values
        ours = np.mean(polygon_regions_at(result, *PLACES) != truth)
        candidates = [
            (peers.level_set(values, mu) for mu in (0.05, 0.1, 0.15) if n_regions == 2),
            (peers.total_variation_then_otsu(values, n_regions, factor * noise) for factor in (1, 2, 3, 5)),
            (peers.graph_cuts(values, n_regions, factor * noise) for factor in (1.5, 2.5, 4)),
        ]
        best = [
            min((wrong_by_pixels(labels, truth) for labels in peer), default=np.nan) for peer in candidates
        ]
        shares = " | ".join("–" if np.isnan(share) else f"{share:.3%}" for share in (ours, *best))
        true_patches = count_patches(scene.regions_at(*np.meshgrid(*axes(ROWS))))
        print(
            f"| {n_regions} | {seed} | {tilt}° | {noise} | {shares} | {ours / np.nanmin(best):.2f} "
            f"| {len(result.patches)} ({true_patches}) |",
            flush=True,
        )


def variance_left(values, labels, areas):
    """The share of the variance that stays inside the regions."""
    totals = np.bincount(labels.ravel(), areas.ravel())
    means = np.bincount(labels.ravel(), (areas * values).ravel()) / totals
    return np.sum(areas * (values - means[labels]) ** 2) / np.sum(
        areas * (values - means @ totals / totals.sum()) ** 2
    )


def smoothed_and_contoured(field, areas, n_regions, width):
    """Labels, and the length of their contours in km, with the levels refitted to suit the peer best."""
    values = field.values
    smooth = ndimage.gaussian_filter(values, width, mode=("nearest", "wrap"))
    levels = np.quantile(smooth, np.arange(1, n_regions) / n_regions)
    for _ in range(40):
        labels = np.digitize(smooth, levels)
        means = np.bincount(labels.ravel(), (areas * values).ravel()) / np.bincount(
            labels.ravel(), areas.ravel()
        )
        levels = (means[1:] + means[:-1]) / 2
    lat, lon = (field[dim].values for dim in field.dims)
    lines = [
        line for level in levels for line in find_contours(np.column_stack([smooth, smooth[:, 0]]), level)
    ]
    geod = pyproj.Geod(ellps="WGS84")
    metres = sum(
        geod.line_length(
            lon[0] + (lon[1] - lon[0]) * line[:, 1], np.interp(line[:, 0], np.arange(len(lat)), lat)
        )
        for line in lines
    )
    return np.digitize(smooth, levels), metres / 1000


def compare_on_real_fields(folder):
    print("\n| Regions | Fields | Variance left by geoseg | By smoothing and contouring | Fields won |")
    print("|---" * 5 + "|")
    fields = [geoseg.open_raster(path, variable="lwtup") for path in sorted(folder.glob("*.nc"))]
    for n_regions in (2, 3, 6):
        pairs = []
        for field in fields:
            result = geoseg.segment(field, n_regions)
            areas = result.to_dataset()["cell_area"].values
            trials = [
                smoothed_and_contoured(field, areas, n_regions, width)
                for width in (12, 8, 6, 4, 3, 2, 1.5, 1, 0)
            ]
            lengths = [length for _, length in trials]
            left = [variance_left(field.values, labels, areas) for labels, _ in trials]
            theirs = np.interp(result.regions["perimeter_km"].sum() / 2, lengths, left)
            pairs.append((variance_left(field.values, result.labels.values, areas), theirs))
        ours, theirs = np.transpose(pairs)
        won = np.sum(ours < theirs)
        print(f"| {n_regions} | {len(fields)} | {ours.mean():.2%} | {theirs.mean():.2%} | {won} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--real", type=Path, help="compare on MERRA's monthly radiation files too")
    folder = parser.parse_args().real
    compare_segmentation()
    if folder:
        compare_on_real_fields(folder)
