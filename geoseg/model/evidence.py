"""What the data say about the regions before any scale is chosen."""

from abc import ABC, abstractmethod

from geoseg.model.data_term import DataTerm
from geoseg.model.image import Image
from geoseg.model.noise.law import Noise
from geoseg.model.start.sketch import Sketch
from geoseg.model.units import sigma_per_scale


class Evidence(ABC):
    """A `Survey` for regions round values of their own, or a `Division` for those between thresholds."""

    image: Image
    term: DataTerm
    typical: DataTerm
    """Of the regions whose contrast gives the scale its meaning."""
    noise: Noise
    density: float
    """Of the noise: the variance of a mean over some area times that area, weighted by λ."""
    sketch: Sketch | None
    flat: bool = False
    """Whether flat regions and the noise account for the image."""
    extra_sigma: float = 0.0
    """What σ needs on top, for a scale to mean on this image what it means on the input."""
    hides_bends: bool = True
    """Whether the noise hides the finest bends of an edge."""

    @property
    def sigma_per_scale(self) -> float:
        return sigma_per_scale(self.image, self.typical)

    @abstractmethod
    def disturbed(self, *amounts: float) -> list[Image]:
        """The image with these multiples of one new draw of the noise added."""
