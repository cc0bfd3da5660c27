"""What needs the whole raster at once is settled on a coarse copy of it: a background, and a start."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from geoseg._errors import InputError
from geoseg.api.chunked.intake import Intake
from geoseg.api.fit import Fit, fit, number_of_regions
from geoseg.api.journal import Journal
from geoseg.api.observations import RasterObservations
from geoseg.api.observe import observe_raster
from geoseg.api.shapes import Cap, Curve
from geoseg.api.starts import start_on
from geoseg.chunks.frame import Frame
from geoseg.chunks.layers import Layers
from geoseg.io.places import field_like
from geoseg.solver.minimise import Start
from geoseg.solver.prepared import Prepared
from geoseg.stats.model import Inputs, Model

# A background spans at most 20,000 squares of its length, and needs 8 pixels along each.
_COARSE_PIXELS = 1_300_000


@dataclass(frozen=True, eq=False)
class Background:
    """In the values as they are compared, by band, at every `stride`th row and column of the frame."""

    values: NDArray[np.float32]
    stride: int
    inputs: Inputs  # of the fit that found it

    def at(self, frame: Frame, rows: NDArray, columns: NDArray) -> NDArray[np.float32]:
        """For rows and columns of the file. It is linear in between."""
        found = self.values
        for axis, places in ((1, frame.row_places[rows]), (2, frame.column_places[columns])):
            before = np.minimum(places // self.stride, found.shape[axis] - 2)
            shares = np.expand_dims((places / self.stride - before).astype(np.float32), 2 - axis)
            found = found.take(before, axis) * (1 - shares) + found.take(before + 1, axis) * shares
        return found

    def under(self, fitted: Fit, frame: Frame, rows: NDArray, columns: NDArray) -> Fit:
        """The fit of a window, with this taken from its values."""
        values = fitted.prepared.values
        background = np.where(np.isnan(values), np.nan, self.at(frame, rows, columns).reshape(values.shape))
        return fitted._replace(prepared=Prepared(values - background, background.astype(values.dtype)))


@dataclass(frozen=True, eq=False)
class _Flattened(Layers):
    background: Background

    def original(self, rows: NDArray, columns: NDArray) -> NDArray[np.floating]:
        values, under = super().original(rows, columns), self.background.at(self.frame, rows, columns)
        return values / 10**under if self.background.inputs.log else values - under


def flattened(intake: Intake, background: Background) -> Intake:
    """The input with its background taken away."""
    return intake._replace(layers=_Flattened(**vars(intake.layers), background=background))


def without_background(model: Model) -> Model:
    return replace(model, inputs=replace(model.inputs, background=None, background_levels=None))


def background_of(intake: Intake, options: Mapping[str, Any]) -> Background | None:
    """If the options or their model ask for one."""
    model = options["model"]
    if not (options["background_km"] or (model and model.inputs.background)):
        return None
    if options["examples"] is not None:
        raise InputError("In chunks, examples cannot be learnt under a background. Leave out one of them.")
    observed, stride = _coarse(intake, options)
    fitted = fit(observed)
    inputs, values = fitted.model.inputs, fitted.prepared.background
    if inputs.by == "spread" or inputs.color == "cb" or values is None:
        raise InputError(
            "In chunks, a background lies under the values themselves. Leave out --by spread and --color cb."
        )
    values = values.reshape(-1, *observed.grid.shape).astype(np.float32)
    nearest = ndimage.distance_transform_edt(np.isnan(values[0]), return_distances=False, return_indices=True)
    return Background(values[:, *nearest], stride, inputs)


def regions_of_start(intake: Intake, options: Mapping[str, Any]) -> Any:
    """The number of regions, given the start. This also refuses a start that cannot be used."""
    start, places = options["start"], intake.layers.frame.places
    if shapes := _shapes_in(start):
        labels = np.array([each.region for each in shapes])
    else:
        observed, shape = _coarse(intake, options)[0], places.shape[:: -1 if places.is_transposed else 1]

        def checked(given: NDArray) -> NDArray:
            if given.shape != shape:
                raise InputError(f"The start has shape {given.shape}. Give a region for each pixel, {shape}.")
            return np.full(len(observed.layout.surface.vertices), given.max())

        labels = start_on(observed.layout.surface, observed.body, start, checked).labels
    thresholds = None if options["thresholds"] is None else np.ravel(options["thresholds"])
    count = number_of_regions(options["n_regions"], thresholds, options["region_values"], Start(labels))
    if count is not None and options["model"] is None and labels.max() >= count:
        raise InputError(f"The start has a region {labels.max()}, but there are only {count}. Ask for more.")
    return options["n_regions"] if options["model"] else count


def start_in(
    fitted: Fit, start: Any, keeps_numbers: bool, frame: Frame, rows: NDArray, columns: NDArray
) -> Fit:
    """The fit of a window, with its part of the start. One that the start does not reach finds its own."""
    observed = cast(RasterObservations, fitted.observed)
    surface, body = observed.layout.surface, observed.body

    def own(labels: NDArray) -> NDArray:
        return observed.labels_by_vertex(
            (labels.T if frame.places.is_transposed else labels)[np.ix_(rows, columns)]
        )

    def placed(some: Any) -> Start | None:
        with suppress(InputError):
            return start_on(surface, body, some, own)
        return None

    shapes = _shapes_in(start)
    found = placed([each for each in shapes if placed([each])] if shapes else start)
    if found and found.labels.max() >= fitted.n_regions:
        raise InputError(
            f"The start has a region {found.labels.max()}, but there are only {fitted.n_regions}."
        )
    return fitted._replace(start=found and found._replace(keeps_numbers=keeps_numbers))


def _shapes_in(start: Any) -> list[Cap | Curve]:
    shapes = list(start) if isinstance(start, list | tuple) else [start]
    return shapes if all(isinstance(each, Cap | Curve) for each in shapes) else []


def _coarse(intake: Intake, options: Mapping[str, Any]) -> tuple[RasterObservations, int]:
    layers, frame = intake.layers, intake.layers.frame
    stride = min(math.ceil(math.sqrt(math.prod(frame.shape) / _COARSE_PIXELS)), min(frame.shape) - 1)
    rows, columns = frame.file_rows[::stride], frame.file_columns[::stride]
    field = field_like(intake.example, layers.original(rows, columns), frame.places.of(rows, columns))
    field = field.drop_vars([name for name in field.coords if str(name).endswith(("_lower", "_upper"))])
    observed = observe_raster(field, field, {**options, "level": None, "start": None}, Journal())
    return replace(observed, values=replace(observed.values, least_positive=intake.least_positive)), stride
