"""The input's own standard error, where the user gives it."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.analysis.layers import Layer
from geoseg.api.beside import Beside
from geoseg.api.journal import Journal
from geoseg.api.other_fields import Other, describe_other, layers_of, open_others
from geoseg.api.values import Values
from geoseg.earth.body import Body
from geoseg.solver.bootstrap.pilots import Stated
from geoseg.solver.layout import Layout


@dataclass(frozen=True, eq=False)
class ErrorRequest:
    """A wish for intervals. The error is in the input's units, and the length in the surface's."""

    error: float | Other | None
    length: float | None
    described: Mapping[str, Any]  # for run.json

    @classmethod
    def of(cls, options: Mapping[str, Any], beside: Beside, body: Body | None) -> "ErrorRequest | None":
        """From the arguments of `segment` or `segment_mesh`. An error asks for intervals too."""
        error, length = options["error"], options.get("error_km", options.get("error_length"))
        if not options["uncertainty"] and error is None and length is None:
            return None
        if error is not None and (options["by"] == "spread" or options["color"] == "cb"):
            raise InputError(
                "An error of the values says nothing of their spread or chromaticity. "
                "Leave out --error, and it is measured."
            )
        name = error
        if error is not None and not isinstance(error, numbers.Real):
            others = open_others(error if isinstance(error, Mapping) else [error], beside)
            name, error = describe_other(*next(iter(others.items()))), next(iter(others.values()))
        described = {"uncertainty": True, "error": name, "error_km" if body else "error_length": length}
        return cls(error, length and length / (body.radius_km if body else 1.0), described)

    def stated(
        self,
        values: Values,
        layout: Layout,
        body: Body | None,
        own: Callable[[Layer], NDArray | None],
        journal: Journal,
    ) -> Stated:
        """For the values as they are compared. `own` gives a layer's, if it lies on the same samples."""
        if self.error is None:
            return Stated(None, self.length)
        if isinstance(self.error, numbers.Real | float):
            rows = np.full((len(values.rows), 1), self.error, float)
        else:
            layers = layers_of("The error", self.error, body)
            rows = np.column_stack([_by_sample(layer, layout, body, own) for layer in layers])
            rows = _complete(rows, values, journal)
        if values.log:
            rows = rows / (np.log(10) * 10 ** values.compared())
        return Stated(np.nan_to_num(rows).T, self.length)


def _by_sample(
    layer: Layer, layout: Layout, body: Body | None, own: Callable[[Layer], NDArray | None]
) -> NDArray:
    if (found := own(layer)) is not None:
        return found
    if body is None:
        raise InputError(
            "The error must lie on the same faces or vertices as the values. Give such a variable."
        )
    lon, lat = body.to_lonlat(np.nan_to_num(layout.positions(np.arange(len(layout.areas))), nan=1.0))
    return layer.of_samples(layer.ground.samples_at(lon, lat))


def _complete(rows: NDArray, values: Values, journal: Journal) -> NDArray:
    if rows.shape[1] not in (1, values.rows.shape[1]):
        raise InputError(
            f"The error has {rows.shape[1]} bands and the input {values.rows.shape[1]}. "
            "Give one, or one for each."
        )
    needed = rows[values.valid]
    known = np.isfinite(needed).all(axis=1)
    if not known.any():
        raise InputError("The error has no values where the input has. Give another variable, or a number.")
    if needed[known].min() < 0:
        raise InputError(
            f"The error goes down to {needed[known].min():g}. Give a standard error, which is never negative."
        )
    if known.all():
        return rows
    journal.warn(
        f"The error is missing at {1 - known.mean():.2%} of the values. They get its greatest value."
    )
    return np.where(np.isfinite(rows), rows, needed[known].max(axis=0))
