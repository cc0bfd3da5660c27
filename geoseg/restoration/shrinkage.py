"""Wiener filtering of blocks whose spectrum is unknown: the posterior mean under a mixture of Gaussians.

A block's detail has one of a fixed set of power-law spectra, or there is none. Each spectrum has its Wiener
filter, and the filters are mixed by how well their spectra explain the block.
"""

from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

SLOPES = {4: (0.5, 1.5), 16: (1.5, 3.0, 5.0), 32: (2.0, 4.0, 6.0)}
"""The powers of the wavenumber, by the side of the blocks: small ones for texture, large for smooth fields.

Blocks of 8 as well would lower the error by under 1%, and take a quarter longer.
"""

_STRETCHES = (0.4, 1.0, 2.5)  # of the detail along the rows, as in zonal bands or towards a pole
# The variance of a pixel's detail goes up to this many times the noise's. Stronger detail is left as it is.
_STRONGEST = 3e3
_WEAKEST = 0.4  # of a single coefficient, below which it cannot be told from none
_RATIO = 5.0  # between one strength and the next; finer steps gain under 0.3%
_FLAT_SHARE = 0.1  # the prior chance of a block without detail
# A coefficient also takes in longer waves, so even the first along an axis has a wavenumber.
_LEAKAGE = 0.3
_LEAST_LOG = -40.0  # smaller chances would be denormal numbers, which are slow


class Shrinkage:
    """For blocks of one size, in noise that has a variance of 1 and the given share at each frequency."""

    def __init__(self, size: int, noise: NDArray) -> None:
        signals, log_priors = _spectra(size)
        self.size, self.noise = size, noise.astype(np.float32)
        variances = signals + self.noise
        self.log_weights = log_priors - np.log(variances).sum(axis=1, keepdims=True) / 2
        self.exponents, self.losses = -0.5 / variances, self.noise / variances
        self.exponents[:, 0] = self.losses[:, 0] = 0  # the block's mean stays
        self.squared_losses = self.losses**2

    def __call__(self, coefficients: NDArray) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The noise in coefficients (frequencies, blocks), and each block's posterior variance of a pixel."""
        energies = coefficients**2
        chances = self.exponents @ energies
        chances += self.log_weights
        chances -= chances.max(axis=0)
        np.exp(np.maximum(chances, _LEAST_LOG, out=chances), out=chances)
        chances /= chances.sum(axis=0)
        losses = self.losses.T @ chances
        within = np.maximum(self.noise.sum() - self.noise @ losses, self.noise[0])
        found = np.multiply(losses, coefficients, out=losses)
        between = np.einsum("kb,kb->b", self.squared_losses @ energies, chances) - np.einsum(
            "fb,fb->b", found, found
        )
        return found, (within + np.maximum(between, 0)) / len(coefficients)


@cache
def _spectra(size: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The variances (spectra, frequencies), and the logarithm of each one's prior chance, as a column."""
    squares = (np.arange(size) + _LEAKAGE) ** 2
    strengths = np.exp(np.arange(np.log(_WEAKEST), np.log(_STRONGEST * size**2), np.log(_RATIO)))
    spectra = [np.zeros((1, size**2))]
    for slope, stretch in product(SLOPES[size], _STRETCHES if size > min(SLOPES) else [1.0]):
        shape = np.add.outer(squares * stretch, squares / stretch).ravel() ** (-slope / 2)
        shape[0] = 0
        spectra.append(np.outer(strengths, shape / shape.max()))
    variances = np.vstack(spectra).astype(np.float32)
    priors = np.full((len(variances), 1), (1 - _FLAT_SHARE) / (len(variances) - 1), np.float32)
    priors[0] = _FLAT_SHARE
    return variances, np.log(priors)
