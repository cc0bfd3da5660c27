"""The fit of a run in chunks: a task on a sample, of which only plain data come back."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import GeosegWarning
from geoseg.analysis.layers import Layer
from geoseg.api.applying import SETTLED_BY_A_MODEL, open_model
from geoseg.api.chunked.intake import READING_OPTIONS, Intake
from geoseg.api.chunked.intervals import doubts_of
from geoseg.api.chunked.whole import (
    Background,
    background_of,
    flattened,
    regions_of_start,
    without_background,
)
from geoseg.api.journal import Journal
from geoseg.api.observations import Observations
from geoseg.api.observe import observe_raster
from geoseg.api.pipeline import segmented
from geoseg.api.read import read_raster
from geoseg.api.run import History, describe_start
from geoseg.api.values import Values
from geoseg.chunks.frame import Frame
from geoseg.chunks.ground import FrameGround
from geoseg.earth.resampling.sampling import forget_samplings
from geoseg.restoration.adaptive import Calibration
from geoseg.solver.bootstrap.replicates import reference_model
from geoseg.stats.model import Model

NOT_FOR_THE_SAMPLE = {
    *READING_OPTIONS,
    *("mask", "chunk_size", "callback", "zones", "zone_name", "min_area_km2", "stats", "split_at_gaps"),
    *("start", "uncertainty", "error", "error_km"),
}


@dataclass(frozen=True, eq=False)
class Fitted:
    """What the chunks and the record need of the fit."""

    values: Values  # of a few pixels only, for their names and how they are compared
    source: Mapping[str, Any]
    applying: Mapping[str, Any]  # the options with which a chunk takes the fit
    parameters: dict[str, Any]
    record: dict[str, Any]
    explanation: list[str]
    doubts: list[str]
    model: Any
    n_regions: int
    scale: float
    fits_values: bool
    pixels: int
    calibration: Calibration | None
    background: Background | None
    reference: Model | None  # the one to bootstrap, if intervals are wanted


def fit_sample(intake: Intake, options: Mapping[str, Any]) -> Fitted:
    layers, start = intake.layers, options["start"]
    layers.spool.check_shared()
    has_intervals, options = options["uncertainty"], {**options, "uncertainty": False}
    options = {**options, "model": None if options["model"] is None else open_model(options["model"])}
    with warnings.catch_warnings(action="ignore", category=GeosegWarning):  # of the sample only
        if start is not None:
            options |= {"n_regions": regions_of_start(intake, options), "start": None}
        if background := background_of(intake, options):
            options |= {
                "background_km": None,
                "model": options["model"] and without_background(options["model"]),
            }
        field = (flattened(intake, background) if background else intake).sample()
        record, _, fields, run = segmented(observe_raster(field, read_raster(field, {}), options, Journal()))
        parameters = record.parameters()
        is_needed = parameters["adaptive_length"] is not None or parameters["restoration_error"]
        calibration = fields.restoration.calibration if is_needed else None
    assert run is not None and record.model is not None
    forget_samplings()
    model, parameters["start"] = record.model, describe_start(start)
    reference, doubts = None, run.doubts()
    if has_intervals:
        reference = reference_model(run.fitted.prepared.values, run.observed.layout, record.model)
        doubts += doubts_of(reference, record.model, run.observed.values.name)
    if background:
        model = replace(model, inputs=background.inputs)
        length = (background.inputs.background or 0) * run.observed.length_unit
        parameters |= {"background_km": length, "model": model.to_dict()}
    # Making these refuses the logarithm of a value that the sample has missed.
    ends = np.repeat([[each.value] for each in intake.extremes], layers.bands, axis=1)
    values = replace(replace(run.observed.values, rows=ends), least_positive=intake.least_positive)
    found = (
        run.record(),
        run.explanation(),
        doubts,
        model,
        run.n_regions,
        run.scale,
        run.fits_values,
    )
    return Fitted(
        values,
        record.source,
        dict.fromkeys((*SETTLED_BY_A_MODEL, "background_km")) | {"model": record.model},
        parameters,
        *found,
        field.size // layers.bands,
        calibration,
        background,
        reference,
    )


@dataclass(frozen=True, eq=False)
class WholeObservations(Observations):
    """The raster as the main process knows it, with no samples."""

    frame: Frame

    @property
    def ground(self) -> FrameGround:
        return FrameGround(self.frame)

    def own_values(self, layer: Layer) -> None:
        return None

    def labels_by_vertex(self, labels: NDArray) -> NDArray:
        raise NotImplementedError("Only a chunk has a mesh.")


class WholeRun:
    """As much of a `Run` as the tables and the record ask for."""

    def __init__(self, fitted: Fitted, observed: WholeObservations, history: History) -> None:
        self._fitted, self.observed, self.history = fitted, observed, history
        self.model, self.n_regions = fitted.model, fitted.n_regions
        self.scale, self.fits_values = fitted.scale, fitted.fits_values

    def region_numbers(self, means: object) -> NDArray[np.int16]:
        """The chunks have numbered them as the fit does."""
        return np.arange(self.n_regions, dtype=np.int16)

    def model_in(self, order: NDArray) -> Any:
        return self.model

    def parameters(self, order: NDArray) -> dict[str, Any]:
        return dict(self._fitted.parameters)

    def record(self) -> dict[str, Any]:
        return self._fitted.record

    def explanation(self) -> list[str]:
        return self._fitted.explanation
