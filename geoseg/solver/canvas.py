"""The mesh on which the curves move, with the image as its texture. It may be coarser than the image."""

import numpy as np
from numpy.typing import NDArray

from geoseg.curves.front import Front
from geoseg.curves.texture import texture_on
from geoseg.curves.trace import cut_faces, trace_labels
from geoseg.solver.image import Image
from geoseg.surface.nesting import Nesting
from geoseg.surface.surface import Surface


class Canvas:
    def __init__(self, image: Image, nesting: Nesting) -> None:
        self.image, self.nesting = image, nesting
        self.texture = texture_on(nesting, image.densities)

    def coverage_at(self, faces: NDArray) -> NDArray[np.float32]:
        return self.image.coverage[self.texture.lattice[faces, 0]]

    def within(self, faces: NDArray, surface: Surface) -> "Canvas":
        """The canvas of some faces, which make up that surface."""
        return Canvas(self.image, self.nesting._replace(surface=surface, lattice=self.texture.lattice[faces]))

    def first_front(self, labels: NDArray[np.int32], margins: NDArray | None = None) -> Front:
        """The curves between labels that are given at the image's vertices."""
        surface, own = self.nesting.surface, self.nesting.vertices
        return front_from_labels(surface, labels[own], None if margins is None else margins[own])


def front_from_labels(surface: Surface, labels: NDArray[np.int32], margins: NDArray | None = None) -> Front:
    return Front(surface, trace_labels(surface, labels, cut_faces(surface, labels), margins), labels)
