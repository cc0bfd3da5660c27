"""The result of segmenting a mesh."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.api.results.base import Result
from geoseg.api.results.mesh_fields import SurfaceFields
from geoseg.api.results.parts import NO_INTERVALS, Parts


class MeshSegmentation(Result):
    """The regions of a mesh, as `segment_mesh` returns them, in the caller's own order.

    Example:
        >>> import geoseg
        >>> ball = geoseg.icosphere(3)
        >>> seg = geoseg.segment_mesh(ball, ball.vertices[:, 2], thresholds=0.5)
        >>> len(seg.labels) == len(ball.faces), len(seg.contours)
        (True, 1)
    """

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
        """Denoise the values inside each region.

        Args:
            smooth: The smoothing length in the mesh's units (km on the globe), or one for each region.
                0 returns the input. The default is that of the run.

        Returns:
            An array with the shape and the units of the values.

        Example:
            >>> import geoseg
            >>> ball = geoseg.icosphere(3)
            >>> seg = geoseg.segment_mesh(ball, ball.vertices[:, 2], thresholds=0.5)
            >>> seg.restore(smooth=0.1).shape
            (642,)
        """
        return self._parts.fields.restore(smooth)
