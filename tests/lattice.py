"""The least that a law needs of a layout: square pixels in a plane."""

import numpy as np
from scipy import ndimage


class Lattice:
    def __init__(self, rows, columns):
        self.shape = rows, columns
        self.areas, self.order = np.ones(rows * columns), np.arange(rows * columns)

    def observed(self, values):
        return np.isfinite(values).any(axis=0)

    def blurred(self, band, width):
        return ndimage.gaussian_filter(band.reshape(self.shape), width, truncate=3).ravel()

    def positions(self, samples):
        return np.column_stack([*np.unravel_index(samples, self.shape), 0.0 * samples])

    def neighbours(self, samples):
        padded = np.pad(self.order.reshape(self.shape), 1, constant_values=-1)
        rows, columns = np.unravel_index(samples, self.shape)
        return np.column_stack(
            [padded[rows + i, columns + j] for i, j in np.ndindex(3, 3) if (i, j) != (1, 1)]
        )
