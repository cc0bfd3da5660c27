"""The cosine transforms of square blocks of an image, which overlap by half."""

from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray


@cache
def cosine_basis(size: int) -> NDArray[np.float32]:
    """The orthonormal DCT-II, with a row for each frequency."""
    basis = np.sqrt(2 / size) * np.cos(np.outer(np.arange(size), np.arange(size) + 0.5) * np.pi / size)
    basis[0] = size**-0.5
    return basis.astype(np.float32)


def transformed(blocks: NDArray, matrix: NDArray) -> NDArray:
    """Blocks (size, size, count) with the matrix applied along both sides."""
    return matrix @ (matrix @ blocks.reshape(len(matrix), -1)).reshape(blocks.shape)


def coefficients_of(image: NDArray[np.float32], size: int) -> NDArray[np.float32]:
    """A row for each frequency and a column for each block. Half a block must divide the image's sides."""
    half = size // 2
    quarters = image.reshape(-1, half, image.shape[1] // half, half).transpose(1, 3, 0, 2).copy()
    rows, columns = quarters.shape[2] - 1, quarters.shape[3] - 1
    blocks = np.empty((2, half, 2, half, rows, columns), np.float32)
    for down, across in product(range(2), repeat=2):
        blocks[down, :, across] = quarters[:, :, down : down + rows, across : across + columns]
    return transformed(blocks.reshape(size, size, -1), cosine_basis(size)).reshape(size**2, -1)


def add_blocks(coefficients: NDArray[np.float32], size: int, image: NDArray[np.float32]) -> None:
    """Transform back, and add each block to the image under a Hann window. The windows sum to 1."""
    half = size // 2
    rows, columns = image.shape[0] // half - 1, image.shape[1] // half - 1
    blocks = transformed(coefficients.reshape(size, size, -1), _hann(size)[:, None] * cosine_basis(size).T)
    blocks = blocks.reshape(2, half, 2, half, rows, columns)
    quarters = np.zeros((half, half, rows + 1, columns + 1), np.float32)
    for down, across in product(range(2), repeat=2):
        quarters[:, :, down : down + rows, across : across + columns] += blocks[down, :, across]
    image += quarters.transpose(2, 0, 3, 1).reshape(image.shape)


def spread(by_block: NDArray[np.float32], size: int) -> NDArray[np.float32]:
    """The image of one number for each block (rows, columns), under the same windows."""
    rising = _hann(size)[: size // 2, None]
    for _ in range(2):
        lines = np.pad(by_block.T, ((1, 1), (0, 0)), "edge")[:, None]
        by_block = (lines[:-1] + rising * np.diff(lines, axis=0)).reshape(-1, lines.shape[2])
    return by_block


def _hann(size: int) -> NDArray[np.float32]:
    return np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size) ** 2
