"""The result of segmenting a mesh."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.api.results.base import Result
from geoseg.api.results.mesh_fields import SurfaceFields
from geoseg.api.results.parts import NO_INTERVALS, Parts


class MeshSegmentation(Result):
    """The regions of a mesh, as `segment_mesh` returns them, in the caller's own order."""

    _parts: Parts[SurfaceFields]

    @property
    def labels(self) -> NDArray[np.int16]:
        """The region at the middle of each face, and -1 where data are missing or the face has no area."""
        return self._parts.fields.labels()

    @property
    def confidence(self) -> NDArray[np.float32]:
        """The chance that each face's label is right, and NaN where it has none."""
        if (confidence := self._parts.fields.confidence()) is None:
            raise InputError(NO_INTERVALS)
        return confidence

    @property
    def contours(self) -> list[NDArray[np.float64]]:
        """The points (x, y, z) of each contour, on the surface. A closed one ends with its first point."""
        points, offsets, _ = self._parts.fields.contours
        return np.split(points.copy(), offsets[1:])[:-1]

    def restore(self, smooth: ArrayLike | None = None) -> NDArray[np.float64]:
        """The values denoised inside each region, over a length or one for each region. Shaped like them."""
        return self._parts.fields.restore(smooth)
