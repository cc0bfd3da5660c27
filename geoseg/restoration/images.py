"""The adaptive restoration of a raster: filters on blocks of several sizes, blended by their local error."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from geoseg.restoration.adaptive import Regions
from geoseg.restoration.cosines import add_blocks, coefficients_of, spread
from geoseg.restoration.jumps import jump_weights, misplacement
from geoseg.restoration.noise import Blocks, Grain, Noise, noise_of
from geoseg.restoration.sheet import ALIGNMENT, BIN, REACH, Sheet, binned, local_mean, unbinned
from geoseg.restoration.shrinkage import SLOPES, Shrinkage

_TILE = 1024  # pixels a side, which bounds the memory
_PIXELS_AT_ONCE = 1 << 16  # which stay in the processor's cache
# In pixels. An estimate of the error takes about a thousand values to tell two good filters apart.
_RISK_WIDTH = 8.0
# Of the exponential weights, in variances of the noise. Leung and Barron (2006) need 4 or more.
_TEMPERATURE = 12.0
_JUMP_WIDTH = 16.0  # pixels of contour that are judged together, to each side
# Two corrections to the posterior variance, measured on real and on flat fields. Real detail has heavier
# tails than the prior. And the prior expects faint detail, as a share of the noise, even where there is none.
_HEAVY_TAILS, _FAINT = 1.2, 0.01

Image = NDArray  # in single precision


class Raster:
    """The cells of a sheet, as a domain. Those that are known but partly `filled` do not show the noise."""

    def __init__(
        self, sheet: Sheet, known: NDArray[np.bool_], filled: NDArray[np.bool_] | None = None
    ) -> None:
        self.known, self._sheet, self._known = known, sheet, sheet.image(known)
        self._counted = sheet.unmirrored(known, False)
        self._blocks = Blocks((self._known if filled is None else sheet.image(known & ~filled))[sheet.inner])

    def probes(self, by_sample: NDArray) -> NDArray:
        return self._blocks.of(self._sheet.image(by_sample)[self._sheet.inner])

    def noise(self, probes: NDArray, regions: Regions) -> Noise:
        labels = self.probes(regions.labels)
        return noise_of(
            probes, np.where((labels == labels[0, 0]).all(axis=(0, 1)), labels[0, 0], -1), regions.count
        )

    def noise_in(
        self, values: NDArray, steps: NDArray, noise: Noise, regions: Regions
    ) -> tuple[NDArray, NDArray]:
        images = [self._sheet.image(each) for each in (values, steps, regions.painted(noise.deviations**2))]
        found, errors = np.zeros((2, *self._known.shape), np.float32)
        for (rows, own_rows), (columns, own_columns) in product(*map(_tiles, self._known.shape)):
            tile, own = (rows, columns), (own_rows, own_columns)
            if not self._counted[tile][own].any():
                continue
            places = None if self._known[tile].all() else _stand_ins(self._known[tile])
            image, means, variances = (
                each[tile].copy() if places is None else each[tile].take(places) for each in images
            )
            results = _noise_in(image, means, self._counted[tile], variances, noise.grain)
            found[tile][own], errors[tile][own] = (each[own] for each in results)
        return self._sheet.by_cell(found), self._sheet.by_cell(errors)


def _tiles(size: int) -> Iterator[tuple[slice, slice]]:
    """Along one axis: each tile with its halo, and its own part within that."""
    side = math.ceil(size / math.ceil(size / _TILE) / ALIGNMENT) * ALIGNMENT
    for start in range(0, size, side):
        halo = min(start, REACH)
        yield slice(start - halo, start + side + REACH), slice(halo, halo + side)


def _noise_in(
    image: Image, steps: Image, known: NDArray[np.bool_], variances: Image, grain: Grain
) -> tuple[Image, Image]:
    """The noise to take out of an image, and the variance of the error that is left.

    `steps` shows each region's mean, and `variances` the noise's. Pixels that are not `known` hold stand-ins.
    """
    edges = _detail(steps) * known
    products, squares = (local_mean(edges * each, _JUMP_WIDTH) for each in (_detail(image), edges))
    crowding = local_mean(edges != 0, _JUMP_WIDTH) / np.maximum(local_mean(known, _JUMP_WIDTH), 1e-9)
    cuts = jump_weights(products, squares, _roughness(image - steps, known, variances, grain), crowding)
    jumps = unbinned(cuts) if cuts.any() else None
    noises, errors, risks = [], [], []
    for size in SLOPES:
        noise, error = _filtered(image, steps, jumps, known, variances, Shrinkage(size, grain.spectrum(size)))
        noises.append(noise)
        errors.append(error)
        # Stein's unbiased risk, less a constant. The posterior variance is the noise's times the divergence.
        risks.append(local_mean((noise**2 + 2 * error) / variances * known, _RISK_WIDTH))
    excess = (risks - np.min(risks, axis=0)) * np.float32(4 * np.pi * _RISK_WIDTH**2 / grain.pixels)
    weights = np.exp(-np.minimum(excess / _TEMPERATURE, 30))
    blended, squares, precision = np.zeros((3, *image.shape), np.float32)
    for weight, noise, error in zip(
        map(unbinned, weights / weights.sum(axis=0)), noises, errors, strict=True
    ):
        blended += weight * noise
        squares += weight * noise**2
        precision += weight / error
    # Stand-ins tell nothing new, and where the filters differ at least one is wrong.
    shares = unbinned(local_mean(known, BIN))
    variance = 1 / (shares * precision + (1 - shares) / variances) + np.maximum(squares - blended**2, 0)
    variance *= _HEAVY_TAILS * variance / (variance + _FAINT * variances)
    if jumps is not None:
        variance += jumps * misplacement(edges, variances)
    return blended, variance


def _roughness(image: Image, known: NDArray[np.bool_], variances: Image, grain: Grain) -> Image:
    """By bin: how much the bins nearby differ from their neighbours, over what the noise would make them."""
    sums, shares = binned(image * known), binned(known)
    around = ndimage.uniform_filter(sums, 3) / np.maximum(ndimage.uniform_filter(shares, 3), 1e-3)
    noise = binned(variances) * np.float32(
        grain.spectrum(BIN)[0] / BIN**2 * 8 / 9
    )  # of a bin less the mean of nine
    found, expected = (
        ndimage.gaussian_filter(each, _JUMP_WIDTH / BIN, truncate=3)
        for each in ((sums - shares * around) ** 2, shares * noise)
    )
    return found / np.maximum(expected, 1e-20)


def _detail(image: Image) -> Image:
    """What a binomial blur of five pixels removes. It is exactly 0 where the image is flat."""
    blurred = np.pad(image, 2, "edge")
    for _ in range(4):
        blurred = blurred[1:] + blurred[:-1]
        blurred = blurred[:, 1:] + blurred[:, :-1]
    return image - blurred / 256


def _filtered(
    image: Image,
    steps: Image,
    jumps: Image | None,
    known: NDArray[np.bool_],
    variances: Image,
    shrinkage: Shrinkage,
) -> tuple[Image, Image]:
    """Blocks count by the inverse of their error, so that one beside an edge outweighs one across it."""
    size, half = shrinkage.size, shrinkage.size // 2
    shares = _by_block(known, half)
    is_even = variances.min() == variances.max()
    deviations = np.sqrt(np.full_like(shares, variances[0, 0]) if is_even else _by_block(variances, half))
    cuts = np.zeros_like(shares) if jumps is None else _by_block(jumps, half)
    noise, weights = np.zeros_like(image), np.ones_like(shares)
    at_once = max(_PIXELS_AT_ONCE // (half * image.shape[1]), 2)
    for first in range(0, len(shares), at_once):
        blocks, rows = slice(first, first + at_once), slice(first * half, (first + at_once + 1) * half)
        used = np.flatnonzero(shares[blocks])
        if not len(used):
            continue
        coefficients = coefficients_of(image[rows], size)
        if cuts[blocks].any():
            coefficients -= cuts[blocks].ravel() * coefficients_of(steps[rows], size)
        is_sparse = len(used) < 0.7 * shares[blocks].size  # so that picking the blocks out pays
        chosen = used if is_sparse else slice(None)
        scales = deviations[blocks].ravel()[chosen]
        found, errors = shrinkage((coefficients.take(used, axis=1) if is_sparse else coefficients) / scales)
        weights[blocks].ravel()[chosen] = 1 / (errors * scales**2)
        np.divide(found, errors * scales, out=found)
        coefficients[:, chosen] = found
        add_blocks(coefficients, size, noise[rows])
    error = 1 / spread(weights, size)
    return noise * error, error


def _by_block(image: NDArray, half: int) -> Image:
    quarters = binned(image, half)
    halves = quarters[1:] + quarters[:-1]
    return (halves[:, 1:] + halves[:, :-1]) / 4


def _stand_ins(known: NDArray[np.bool_]) -> NDArray[np.intp]:
    """For each pixel, a known one in the flattened image: itself, or else its mirror image in the coast.

    A mirror keeps the noise and the texture as they are. Any smooth filling would make the coast look calm.
    """
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    mirrored = []
    places: list[NDArray] = list(np.indices(known.shape, np.int32, sparse=True))
    for near, own, size in zip(nearest, places, known.shape, strict=True):
        mirrored.append((2 * near - own - np.sign(near - own)).clip(0, size - 1))
    width = np.intp(known.shape[1])
    return (nearest[0] * width + nearest[1]).take(mirrored[0] * width + mirrored[1])
