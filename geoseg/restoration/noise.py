"""The noise of an image, from the finest detail of its quietest blocks (Ponomarenko and others, 2007).

Real detail comes and goes, and is strongest in long waves. Noise is everywhere, and as strong in short ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import chdtri

from geoseg.restoration.cosines import cosine_basis, transformed

MEDIAN_OF_SQUARED_NORMAL = 0.455
QUIET_SHARE = 0.2
"""Of all places, those that are taken to show the noise."""
LEAST_VARIED_SHARE = 0.02
"""Where fewer places than this vary at all, they are edges between flat areas, and there is no noise."""

_SIDE = 8
_MOST_BLOCKS = 1500  # which give the deviation to 1%
_LEAST_BLOCKS, _LEAST_QUIET = 40, 16
_ORDERS = np.add.outer(np.arange(_SIDE), np.arange(_SIDE)).ravel()
_COARSE, _MIDDLE, _FINE = (_ORDERS > 0) & (_ORDERS < 5), (_ORDERS >= 5) & (_ORDERS < _SIDE), _ORDERS >= _SIDE
# Variances within this ratio count as equal: sampling and a little real detail make as much.
_ALIKE = 1.3
# The blur of noise, in pixels. The widest stands for all wider ones, which cannot be told from real detail.
_BLURS = np.geomspace(0.35, 2.0, 21)
# With the last of these the noise is taken for white, and the rest for real texture.
_WHITE_SHARES = np.array([0.001, 0.003, 0.01, 0.03, 0.08])
# Blurred noise that made up more of the image's variance than this would be the image itself.
_MOST_BLURRED_SHARE = 0.75


class Grain(NamedTuple):
    """How neighbouring pixels share their noise: a part is white, and the rest has a Gaussian blur."""

    blurs: tuple[float, float] = (0.0, 0.0)  # in pixels, along each axis
    white_share: float = 1.0

    def spectrum(self, size: int) -> NDArray[np.float64]:
        """The variance of each cosine coefficient of a block, for pixels of variance 1."""
        blurred = np.outer(*(_blurred_spectrum(size, blur) for blur in self.blurs)).ravel()
        return self.white_share + (1 - self.white_share) * blurred

    @property
    def pixels(self) -> float:
        """How many pixels count as one independent value in a sum of squares."""
        return max(1.0, 2 * np.pi * self.blurs[0] * self.blurs[1])


class Noise(NamedTuple):
    deviations: NDArray[np.float64]  # by region
    grain: Grain = Grain()


class Blocks:
    """A sample of the blocks of an image in which every pixel is known. They are small if such are rare."""

    def __init__(self, known: NDArray[np.bool_]) -> None:
        for self.side in (_SIDE, 2):
            whole = known
            for shift in 2 ** np.arange(int(np.log2(self.side))):
                whole = whole[shift:] & whole[:-shift]
                whole = whole[:, shift:] & whole[:, :-shift]
            places = np.flatnonzero(whole)
            if len(places) >= _LEAST_BLOCKS * self.side:
                break
        if len(places) > _MOST_BLOCKS:  # at random, since a stride could keep to a few columns
            places = np.random.default_rng(0).choice(places, _MOST_BLOCKS, replace=False)
        self.corners = np.divmod(places, max(whole.shape[1], 1))

    def of(self, image: NDArray) -> NDArray:
        """The pixels (side, side, blocks)."""
        if not len(self.corners[0]):
            return np.empty((self.side, self.side, 0), image.dtype)
        return sliding_window_view(image, (self.side,) * 2)[self.corners].transpose(1, 2, 0)


def noise_of(blocks: NDArray[np.float64], regions: NDArray[np.integer], count: int) -> Noise:
    """From blocks (side, side, blocks), and the one of `count` regions that each lies in, or -1."""
    side = len(blocks)
    ties = np.mean([(np.diff(blocks, axis=axis) == 0).mean(axis=(0, 1)) for axis in (0, 1)], axis=0)
    varied = ties <= 0.6 if side == _SIDE else ties < 0.5  # pixels that were doubled give 4/7
    if varied.sum() <= LEAST_VARIED_SHARE * len(varied):
        return Noise(np.zeros(count))
    blocks, regions = blocks[..., varied], regions[varied]
    energies = transformed(blocks - blocks[0, 0], cosine_basis(side)).reshape(side**2, -1) ** 2
    if side < _SIDE:
        return Noise(np.full(count, np.sqrt(np.median(energies[-1]) / MEDIAN_OF_SQUARED_NORMAL)))
    if blurred := _blurred_noise(energies, float(blocks.var())):
        return Noise(np.full(count, blurred[0]), blurred[1])
    return Noise(np.sqrt(_by_region(energies, regions, count)))


def _by_region(energies: NDArray, regions: NDArray, count: int) -> NDArray[np.float64]:
    """The variance of white noise. A region that is white throughout, at a higher level, has its own."""
    floor, bands = _floor(energies), (_COARSE & (_ORDERS > 1), _MIDDLE, _FINE)  # all but the slopes
    levels, typical = np.zeros(count), np.full(count, np.inf)
    for region in np.flatnonzero(np.bincount(regions + 1)[1:] >= _LEAST_BLOCKS):
        own = energies[:, regions == region]
        levels[region], typical[region] = _floor(own), max(_level(own[each]) for each in bands)
    is_white = typical < _ALIKE * levels
    return np.where(is_white & (levels > _ALIKE**2 * floor), levels, floor)


def _floor(energies: NDArray) -> float:
    """The fine variance of the quiet blocks. Choosing them by their coarser detail does not bias it.

    Noise is a floor on which many blocks lie and under which none falls. The further the blocks spread
    above the very quietest, the more of even their detail is real.
    """
    count = max(round(QUIET_SHARE * energies.shape[1]), _LEAST_QUIET)
    quiet = _level(energies[_FINE][:, np.argsort(energies[_COARSE | _MIDDLE].sum(axis=0))[:count]])
    least, common = _level(energies[_MIDDLE | _FINE], 0.02), _level(energies[_FINE], 0.3)
    return min(quiet, _ALIKE * least) * (_ALIKE**2 * least / common if common > _ALIKE**2 * least else 1)


def _level(energies: NDArray, share: float = 0.5) -> float:
    """The variance of noise that would leave this share of the blocks with less energy than they have."""
    count = len(energies)
    rank = int(share * energies.shape[1])
    return float(np.partition(energies.sum(axis=0), rank)[rank] / chdtri(count, 1 - share))


def _blurred_noise(energies: NDArray, whole_variance: float) -> tuple[float, Grain] | None:
    """The deviation and the grain, if most blocks have one and the same spectrum, which is a short blur's."""
    calm = energies[:, np.argsort(energies[_ORDERS == 1].sum(axis=0))[: energies.shape[1] // 2 + 1]]
    if _level(calm[_COARSE]) <= 2 * _level(calm[_FINE]):
        return None
    spectrum = np.median(calm, axis=1) / MEDIAN_OF_SQUARED_NORMAL
    used = _ORDERS > 1  # the longest waves are mostly real
    spectrum = spectrum[used] + _WHITE_SHARES[0] * spectrum[used].mean()
    lines = np.array([_blurred_spectrum(_SIDE, blur) for blur in _BLURS])
    blurred = np.einsum("ai,bj->abij", lines, lines).reshape(len(lines), len(lines), 1, -1)[..., used]
    shapes = blurred + _WHITE_SHARES[:, None] * (1 - blurred)
    # Whittle's likelihood, with the variance that suits each shape.
    variances = (spectrum / shapes).mean(axis=-1)
    best = np.unravel_index((np.log(variances) + np.log(shapes).mean(axis=-1)).argmin(), variances.shape)
    grain = Grain((float(_BLURS[best[0]]), float(_BLURS[best[1]])), float(_WHITE_SHARES[best[2]]))
    whitened = (calm / grain.spectrum(_SIDE)[:, None])[used & (_ORDERS < 6)]
    variance = _level(whitened)
    if (
        _level(whitened, 0.7) > _ALIKE * _level(whitened, 0.1)
        or max(grain.blurs) == _BLURS[-1]
        or grain.white_share == _WHITE_SHARES[-1]
        or variance > _MOST_BLURRED_SHARE * whole_variance
    ):
        return None
    return float(np.sqrt(variance)), grain


def _blurred_spectrum(size: int, blur: float) -> NDArray[np.float64]:
    if not blur:
        return np.ones(size)
    lags, basis = np.subtract.outer(np.arange(size), np.arange(size)), cosine_basis(size).astype(float)
    return np.einsum("fi,fi->f", basis @ np.exp(-((lags / blur) ** 2) / 4), basis).clip(0)
