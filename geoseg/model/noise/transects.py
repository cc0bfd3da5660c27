"""Short straight runs of samples, scattered over the image. The noise is measured along them."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geoseg.model.layout import Layout, values_at

LENGTH = 24
_COUNT = 3000


class Transects:
    def __init__(self, layout: Layout, values: NDArray[np.floating], count: int = _COUNT) -> None:
        self.layout = layout
        self._samples = layout.lines(layout.some_observed(values, count), LENGTH)
        self._samples[layout.areas[self._samples] == 0] = -1
        self.values: NDArray[np.float64] = values_at(values, self._samples).astype(float)
        """By transect, place and band. NaN where missing."""

    @property
    def areas(self) -> NDArray[np.floating]:
        return self.layout.areas[self._samples]

    def labelled(self, by_vertex: NDArray[np.integer]) -> NDArray[np.integer]:
        """The label at each place, or -1 where there is no value."""
        return np.where(self._vertices >= 0, by_vertex[self._vertices], -1)

    def by_sample(self, labels: NDArray[np.integer]) -> NDArray[np.integer]:
        return np.where(self._samples >= 0, labels[self._samples], -1)

    def where_observed(self, labels: NDArray | None) -> NDArray[np.int32]:
        """The labels, or 0 for want of them, and -1 where there is no value."""
        return np.where(np.isnan(self.values[..., 0]), -1, 0 if labels is None else labels).astype(np.int32)

    def differences(self, lag: int, labels: NDArray) -> tuple[NDArray, NDArray]:
        """Between places so far apart that share a label, and that label."""
        firsts, rows = np.flatnonzero(paired(labels, lag)), self.values.reshape(labels.size, -1)
        return rows.take(firsts + lag, axis=0) - rows.take(firsts, axis=0), labels.take(firsts)

    @cached_property
    def _vertices(self) -> NDArray[np.integer]:
        vertices, observed = np.full(self._samples.shape, -1), np.isfinite(self.values[..., 0])
        vertices[observed] = self.layout.vertices_at(self._samples[observed])
        return vertices


def paired(labels: NDArray, lag: int) -> NDArray[np.bool_]:
    """Whether each place has a label, and the one so much further along has the same."""
    alike, flat = labels.ravel() >= 0, labels.ravel()
    alike[:-lag] &= flat[lag:] == flat[:-lag]
    alike = alike.reshape(labels.shape)
    alike[:, -lag:] = False
    return alike
