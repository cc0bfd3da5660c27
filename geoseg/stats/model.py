"""A fitted model: all that was estimated from the data, frozen, as plain data."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.stats.classifier.law import Classifier
from geoseg.stats.laws.least_squares import LeastSquares
from geoseg.stats.laws.mixture import Mixture
from geoseg.stats.laws.protocols import RegionLaws
from geoseg.stats.laws.thresholds import Thresholds
from geoseg.stats.plain_data import PlainData
from geoseg.stats.probabilities import Probabilities

FORMAT_VERSION = 1
_LAWS: dict[str, Any] = {
    each.kind: each for each in (Mixture, LeastSquares, Thresholds, Classifier, Probabilities)
}


@dataclass(frozen=True)
class Inputs(PlainData):
    """What a model was fitted to, and what is done to the values before its laws see them."""

    bands: tuple = ()  # their names; none for one band
    units: str = ""
    on_globe: bool = True
    log: bool = False
    color: str | None = None
    by: str = "mean"
    thresholds: list | None = None  # as they were given
    background: float | None = None  # its length
    background_levels: list | None = None  # those of the regions on it, which fix its offset
    projection: list | None = None  # components by bands, if the laws describe only those


@dataclass(frozen=True, eq=False, repr=False)
class Model(PlainData):
    """What a run has estimated from its data. Give it as `model=` to treat other data in the same way.

    Take one from a result's `model`, or from `from_dict`. Other attributes than these are private.

    Attributes:
        n_regions: How many regions it has.
        names: The name of each region, or None.
        region_values: The mean of each region in each band, in the input's units or their logarithms.

    Examples:
        >>> import geoseg
        >>> sphere = geoseg.icosphere(3)
        >>> height = sphere.vertices[:, 2]
        >>> model = geoseg.segment_mesh(sphere, 10.0 * (height > 0.5)).model
        >>> model.region_values.round().tolist()
        [[0.0], [10.0]]
        >>> other = geoseg.segment_mesh(sphere, 9.0 * (height > 0.05), model=model)
        >>> other.regions["fraction"].round(1).tolist()
        [0.5, 0.5]
    """

    laws: RegionLaws
    paper: LeastSquares  # the paper's data term with the same means
    scale: float  # in the surface's units, and so is the next
    noise_scale: float  # from which noise alone opens no patch
    contrast: float  # the nats that a sample of a typical region saves over the region most like it
    coverage: float  # how much of the ground round a typical observation is observed too
    order: tuple  # for each region, its place in the laws
    inputs: Inputs = field(default_factory=Inputs)
    names: list | None = None
    diagnostics: dict = field(default_factory=dict)

    @property
    def n_regions(self) -> int:
        return len(self.order)

    @property
    def region_values(self) -> NDArray[np.float64]:
        return self.paper.means[list(self.order)]

    def to_dict(self) -> dict[str, Any]:
        """The model as numbers, text, lists and dicts, as in model.json.

        Returns:
            A dict that `json.dump` can write, and `from_dict` can read.

        Example:
            >>> import geoseg
            >>> ball = geoseg.icosphere(3)
            >>> seg = geoseg.segment_mesh(ball, ball.vertices[:, 2], thresholds=0.5)
            >>> seg.model.to_dict()["laws"]["kind"]
            'thresholds'
        """
        laws = {"kind": self.laws.kind, **self.laws.to_dict()}
        return {"format_version": FORMAT_VERSION} | super().to_dict() | {"laws": laws}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """The model again.

        Args:
            stored: What `to_dict` gave, or the content of a model.json.

        Returns:
            A `Model` equal to the one that was stored.

        Raises:
            InputError: If it is no model, or one from a later release.

        Example:
            >>> import geoseg
            >>> ball = geoseg.icosphere(3)
            >>> seg = geoseg.segment_mesh(ball, ball.vertices[:, 2], thresholds=0.5)
            >>> geoseg.Model.from_dict(seg.model.to_dict()) == seg.model
            True
        """
        try:
            fields, laws = dict(stored), dict(stored["laws"])
            if (version := fields.pop("format_version")) > FORMAT_VERSION:
                raise InputError(f"The model has format_version {version}. Upgrade geoseg to read it.")
            return super().from_dict(fields | {"laws": _LAWS[laws.pop("kind")].from_dict(laws)})
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(
                f"This is not a model of geoseg ({error!r}). Give a result's model.json."
            ) from error

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        return f"<geoseg.Model: {self.laws.kind}, {self.n_regions} regions>"


def renumbered(model: Model, order: NDArray) -> Model:
    """`order` lists the regions by their new numbers."""
    names = model.names and [model.names[each] for each in order]
    return replace(model, order=tuple(model.order[each] for each in order), names=names)


def sigma_per_scale(contrast: float, coverage: float) -> float:
    """A disc saves contrast × πr² for an outline that costs 2πrσ, and breaks even at the scale."""
    return contrast * coverage / 2


def paper_parameters(model: Model) -> dict[str, Any]:
    """The paper's energy that comes nearest to the model, in the input's units."""
    by_region = {name: rows[list(model.order)] for name, rows in model.paper.parameters().items()}
    return {"sigma": model.scale * sigma_per_scale(model.paper.contrast(), model.coverage), **by_region}
