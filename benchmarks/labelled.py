"""Classes from examples and from probabilities on real scenes, against scikit-learn with tuned smoothing.

    python -m benchmarks.labelled FOLDER [--job points|polygons|probabilities] [--seed N]

Each folder in FOLDER holds image.tif, and labels.tif with classes from 0 and -1 where unlabelled.
The error is 1 less the mean IoU. Each peer gets the smoothing that is best against that scene's labels.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from maxflow.fastmin import aexpansion_grid
from scipy import ndimage, stats
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import jaccard_score
from sklearn.preprocessing import scale

import geoseg

POINTS, SQUARES, SIDE = 40, 6, 5
BLURS, LENGTH_WEIGHTS = (0, 0.7, 1.4, 2.8, 5.6), (0.5, 1, 2, 4, 8)


def scattered_points(truth, random):
    examples = np.full(truth.shape, -1)
    for k in range(truth.max() + 1):
        examples.flat[random.choice(np.flatnonzero(truth == k), POINTS, replace=False)] = k
    return examples


def small_squares(truth, random):
    """Well inside each class, as people draw them. A class too thin for that gets smaller ones."""
    examples = np.full(truth.shape, -1)
    for k in range(truth.max() + 1):
        for side in range(SIDE, 0, -2):
            room = np.flatnonzero(ndimage.minimum_filter(truth == k, side + 2, mode="constant"))
            if len(room) >= SQUARES:
                break
        middles = np.zeros(truth.shape, bool)
        middles.flat[random.choice(room, SQUARES, replace=False)] = True
        examples[ndimage.maximum_filter(middles, side)] = k
    return examples


def predicted(classifier, image, examples):
    """Probabilities by row, column and class."""
    pixels, classes = (
        np.nan_to_num(scale(image.values.astype(float).reshape(len(image), -1).T)),
        examples.ravel(),
    )
    classifier.fit(pixels[classes >= 0], classes[classes >= 0])
    return classifier.predict_proba(pixels).reshape(*examples.shape, -1)


def blurred(probabilities):
    return [ndimage.gaussian_filter(probabilities, width, axes=(0, 1)).argmax(axis=2) for width in BLURS]


def cut(probabilities):
    costs, potts = -np.log(probabilities.clip(0.01)), 1 - np.eye(probabilities.shape[2])
    return [aexpansion_grid(costs, weight * potts, max_cycles=2) for weight in LENGTH_WEIGHTS]


def errors(folder, job, seed):
    with rasterio.open(folder / "image.tif") as file, rasterio.open(folder / "labels.tif") as labels:
        bands, truth = list(file.descriptions), labels.read(1)
    image = geoseg.open_raster(folder / "image.tif", variable=bands)
    truth = np.where(np.isfinite(image.values).all(axis=0), truth, -1)
    examples = (small_squares if job == "polygons" else scattered_points)(truth, np.random.default_rng(seed))
    forest = predicted(RandomForestClassifier(random_state=seed), image, examples)
    if job == "probabilities":
        grid = image.isel(band=0, drop=True)
        layers = {f"p{k}": (grid.dims, forest[..., k]) for k in range(forest.shape[2])}
        ours = geoseg.segment(xr.Dataset(layers, grid.coords), variable=list(layers), probabilities=True)
        peers = {"blur": blurred(forest), "graph cuts": cut(forest)}
    else:
        ours = geoseg.segment(image, examples=examples)
        linear = predicted(LogisticRegression(C=10, max_iter=1000), image, examples)
        peers = {"forest": blurred(forest) + cut(forest), "logistic": blurred(linear) + cut(linear)}

    def error(found):
        return 1 - jaccard_score(truth[truth >= 0], found[truth >= 0], average="macro")

    return {name: min(map(error, maps)) for name, maps in {"geoseg": [ours.labels.values], **peers}.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--job", choices=("points", "polygons", "probabilities"), default="points")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    warnings.simplefilter("ignore", geoseg.GeosegWarning)
    scenes = sorted(path.parent for path in given.folder.glob("*/labels.tif"))
    table = pd.DataFrame({scene.name: errors(scene, given.job, given.seed) for scene in scenes}).T
    print(table.round(3).to_string())
    for peer in table.columns[1:]:
        print(f"geoseg's error over that of {peer}: {stats.gmean(table['geoseg'] / table[peer]):.2f}")
