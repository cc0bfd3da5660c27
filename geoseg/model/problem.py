"""The energy to be minimised, with every parameter either as the user gave it or chosen from the data."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg.compiled.threads import side_by_side
from geoseg.model.data_term import DataTerm
from geoseg.model.evidence import Evidence
from geoseg.model.image import Image
from geoseg.model.mixing import discount_steep_edges
from geoseg.model.samples import Samples
from geoseg.model.scale.choice import Choice, choose_scale
from geoseg.model.settings import Settings
from geoseg.model.start.potts import energy_of, finest_suggesting_level, pruned, start_labels
from geoseg.model.survey import Survey
from geoseg.model.thresholds.areas import AreaKeeper
from geoseg.model.thresholds.division import Division
from geoseg.model.units import least_scale

# The curves need this many edges of their mesh in the scale, or far fewer where noise hides their bends.
_EDGES_IN_SCALE = 5.0
_EDGES_IN_NOISE = 1.1
# Within this factor of the sketch's σ, labels found afresh would only be the sketch again.
_LIKE_THE_SKETCH = 1.5


@dataclass(frozen=True, eq=False)
class Problem:
    samples: Samples
    evidence: Evidence
    choice: Choice
    image: Image
    term: DataTerm
    sigma: float
    keeper: AreaKeeper | None = None
    first_term: DataTerm | None = None  # for the automatic start, if it is not `term`

    @property
    def scale(self) -> float:
        return self.choice.scale

    @property
    def longest_edge(self) -> float:
        """Of a mesh on which curves can hold all that the data and the scale let them show."""
        hidden = min(self.choice.noise_scale, self.scale) if self.evidence.hides_bends else 0.0
        return max(hidden / _EDGES_IN_NOISE, self.scale / _EDGES_IN_SCALE)

    def suggesting_level(self, from_sketch: bool = True) -> int:
        """Of the finest cells that may suggest a patch. The sketch has those that single vertices would."""
        sketch = self.evidence.sketch
        tried = from_sketch and sketch is not None and self.sigma > sketch.sigma / _LIKE_THE_SKETCH
        return finest_suggesting_level(self.image, self.scale, tried)

    @cached_property
    def labels(self) -> NDArray[np.int32]:
        """The automatic start. Coming from large cells misses thin regions, which the sketch has."""
        cells, prices = self.image.cells(), (self.first_term or self.term).prices()
        sketch = self.evidence.sketch
        afresh = partial(start_labels, cells, prices, self.sigma, self.suggesting_level())
        if sketch is None:
            return afresh()
        sketched = partial(pruned, cells, prices, self.sigma, sketch.labels)
        if 1 / _LIKE_THE_SKETCH < self.sigma / sketch.sigma < _LIKE_THE_SKETCH:
            return sketched()
        starts = side_by_side(afresh, sketched)
        energies = side_by_side(*(partial(energy_of, cells, prices, self.sigma, each) for each in starts))
        return starts[np.argmin(energies)]

    def parameters(self, term: DataTerm) -> dict[str, Any]:
        """The parameters in the input's units. Given as settings, they pose the same problem again."""
        bands = self.samples.bands
        lam = term.lam / bands.unit**2
        return {
            "sigma": self.sigma - self.evidence.extra_sigma,
            "lam": (lam[:, 2:] if bands.color == "cb" else lam).tolist(),
            "mu": term.mu.tolist(),
            "region_values": bands.original(term.centres).tolist(),
        }


def pose(samples: Samples, settings: Settings) -> Problem:
    evidence = Survey(samples, settings) if settings.thresholds is None else Division(samples, settings)
    return posed(samples, evidence, settings)


def posed(samples: Samples, evidence: Evidence, settings: Settings) -> Problem:
    choice, image, term = _choice(samples, evidence, settings), evidence.image, evidence.term
    sigma, keeper = (settings.sigma or choice.scale * evidence.sigma_per_scale) + evidence.extra_sigma, None
    if settings.time_step is None and not settings.plain:
        image = discount_steep_edges(image, term, max(sigma, least_scale(image) * evidence.sigma_per_scale))
        # A larger scale is meant to drop what the samples show, and a price on area to move it.
        if isinstance(evidence, Division) and choice.scale <= image.resolution and not term.mu.any():
            keeper = evidence.area_keeper()
            term = keeper.first(evidence.term)
    return Problem(samples, evidence, choice, image, term, sigma, keeper)


def _choice(samples: Samples, evidence: Evidence, settings: Settings) -> Choice:
    """The scale belongs to the samples. Trials on a finer mesh than they need would lean to fine scales."""
    is_given = settings.scale is not None or settings.sigma is not None
    if is_given or (layout := samples.layout.on_a_mesh_like_its_samples()) is samples.layout:
        return choose_scale(evidence, settings)
    return pose(replace(samples, layout=layout), settings).choice
