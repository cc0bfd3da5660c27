"""Segmenting a raster in longitude and latitude."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.api.area import Area, masked
from geoseg.api.beside import Beside
from geoseg.api.chunked.possible import prefers_chunks
from geoseg.api.journal import Journal
from geoseg.api.options.declared import RASTER_OPTIONS, READING
from geoseg.api.options.option import check_options, documenting
from geoseg.api.questions import Questions
from geoseg.api.results.base import checked_smoothing
from geoseg.api.results.raster import Segmentation
from geoseg.api.run import (
    count_regions,
    describe_start,
    evolve,
    is_auto,
    prepare_run,
    settings_from,
    with_belief,
)
from geoseg.api.step import Step
from geoseg.api.values import Values
from geoseg.earth.body import WGS84, Body
from geoseg.earth.grids.recognise import Grid, grid_of
from geoseg.earth.grids.second_views import completed
from geoseg.earth.resampling.layout import RasterLayout
from geoseg.earth.resampling.sampling import Sampling, sampling_for
from geoseg.io.catalog import find_product
from geoseg.io.decoding.dates import date_text
from geoseg.io.raster import Source, open_raster
from geoseg.io.reading import TooLarge
from geoseg.model.bands import ColorModel
from geoseg.model.minimise import Start
from geoseg.model.settings import MOST_STEPS, ScaleRule, Trait


@documenting(RASTER_OPTIONS)
def segment(
    source: Source,
    n_regions: int | Literal["auto"] | None = None,
    *,
    scale_km: float | None = None,
    scale_rule: ScaleRule = "least-error",
    by: Trait = "mean",
    background_km: float | None = None,
    smooth_km: ArrayLike | None = None,
    thresholds: ArrayLike | None = None,
    start: Any = None,
    color: ColorModel | None = None,
    log: bool | None = None,
    fill_gaps_km: float = 0.0,
    simplify_km: float = 0.0,
    level: int | None = None,
    body: Any = None,
    chunk_size: int | None = None,
    variable: str | Sequence[str] | None = None,
    time: Any = None,
    select: Mapping[str, Any] | None = None,
    product: str | None = None,
    nodata: float | None = None,
    crs: Any = None,
    bbox: ArrayLike | None = None,
    mask: Any = None,
    split_at_gaps: float | None = None,
    min_area_km2: float = 0.0,
    zones: Any = None,
    zone_name: str | None = None,
    stats: Any = None,
    uncertainty: bool = False,
    error: Any = None,
    error_km: float | None = None,
    expression: str | Sequence[str] | None = None,
    valid: str | None = None,
    valid_margin: int = 0,
    over: Literal["time", "season"] | None = None,
    examples: Any = None,
    class_column: str | None = None,
    probabilities: bool = False,
    model: Any = None,
    restoration_error: bool = False,
    names: str | Sequence[str] | None = None,
    colors: str | Sequence[str] | None = None,
    output_crs: Any = None,
    sigma: float | None = None,
    lam: ArrayLike | None = None,
    mu: ArrayLike | None = None,
    region_values: ArrayLike | None = None,
    time_step: float | None = None,
    max_steps: int = MOST_STEPS,
    callback: Callable[[Step], object] | None = None,
) -> Segmentation:
    """Find the regions of a raster. Whatever is left out is chosen from the data.

    A raster beyond memory runs in chunks, on the active dask client or else in threads.

    Args:
        source: A path, a DataArray or a Dataset. It is read by `open_raster`, with `variable`, `time`,
            `select`, `product`, `nodata` and `crs`.

    Raises:
        InputError: If the input or an option cannot be used.
    """
    given = {name: value for name, value in locals().items() if name != "source"}
    check_options(RASTER_OPTIONS, given)
    journal = Journal()
    with journal.stage("reading"):
        field = _in_memory(source, given)
    if isinstance(field, str):
        from geoseg.api.chunked.run import segment_in_chunks  # dask is slow to import

        return segment_in_chunks(source, given, segment, field)
    with journal.stage("reading"):
        # The result is made bit by bit, and the caller may change the array meanwhile.
        if isinstance(source, xr.DataArray | xr.Dataset):
            field = field.copy()
        planet = Body.of(field, body)
        grid = grid_of(field, planet)
        field = _with_repeats_joined(field, grid)
        if body is None and planet != WGS84:
            field = _noted(field, f"Its CRS names the body to measure on, not WGS 84: {planet.name}.")
        questions = Questions.of(locals(), Beside.raster(source, field, locals()), planet)
        field, inside = _within(questions.area, field, grid)
        values = raster_values(field, color, log)
        compared, limits = values.compared_with(thresholds)
    with journal.stage("resampling"):
        sampling = sampling_for(grid, level)
        beginning = None if start is None else raster_start(sampling, start)
    count = count_regions(n_regions, limits, region_values, beginning)
    settings = settings_from(locals(), count, limits, planet)
    with journal.stage("resampling"):
        prepared = prepare_run(RasterLayout(sampling), compared, values, settings, is_auto(n_regions))
    options = {
        "thresholds": None if thresholds is None else np.ravel(thresholds),
        "fill_gaps_km": fill_gaps_km or 0.0,
        "simplify_km": simplify_km or 0.0,
        "level": sampling.level,
        "chunk_size": None,
        "body": planet.name,
        "start": describe_start(start),
    }
    smoothing = None if smooth_km is None else checked_smoothing(smooth_km, prepared.settings.n_regions)
    run = evolve(values, planet, prepared, beginning, callback, journal)
    run = with_belief(
        run, questions.errors, lambda layer: layer.values if layer.ground.key == grid.key else None
    )
    return Segmentation(
        run, _describe_input(field, sampling, select), options, field, sampling, smoothing, questions, inside
    )


def _in_memory(source: Source, given: Mapping[str, Any]) -> xr.DataArray | str:
    """The field, or else the reason to run in chunks."""
    if given["chunk_size"] is not None:
        return "A chunk size is given"
    if prefers_chunks(source, given):
        return "The array is backed by dask"
    try:
        return open_raster(source, bbox=given["bbox"], **{each.name: given[each.name] for each in READING})
    except TooLarge:
        return "The raster is too large for memory"


def raster_values(field: xr.DataArray, color: ColorModel | None, log: bool | None) -> Values:
    """The values of a field from `open_raster`."""
    names = [str(name) for name in field["band"].values] if "band" in field.dims else []
    is_colour = field.attrs.get("geoseg_bands") == "rgb"
    if log is None:
        product = field.attrs.get("geoseg_product")
        # Colours and palette indices are on the product's own scale already.
        in_units = product and not is_colour and field.attrs.get("units") == find_product(product).units
        log = bool(in_units and find_product(str(product)).suggested.get("log"))
    rows = field.values.reshape(len(names) or 1, -1).T
    color = color or ("rgb" if is_colour else None)
    return Values(rows, str(field.name), str(field.attrs.get("units", "")), names, color, bool(log))


def _within(area: Area, field: xr.DataArray, grid: Grid) -> tuple[xr.DataArray, NDArray[np.bool_]]:
    """The field with nothing outside the area, and which cells are inside."""
    if not area:
        return field, np.ones(grid.shape, bool)
    inside = area.cells(field, grid.body)
    area.check_meets(bool(np.any(inside & np.isfinite(field.values))), str(field.name))
    return masked(field, inside), inside


def _with_repeats_joined(field: xr.DataArray, grid: Grid) -> xr.DataArray:
    bands = completed(grid, field.values.reshape(-1, grid.shape[0] * grid.shape[1]))
    if bands is None:
        return field
    joined = field.copy(data=bands.reshape(field.shape))
    return _noted(joined, "A missing cell takes its value from another cell in the same place.")


def _noted(field: xr.DataArray, line: str) -> xr.DataArray:
    lines = dict.fromkeys([*field.attrs["geoseg_reading"].splitlines(), line])
    return field.assign_attrs(geoseg_reading="\n".join(lines))


def raster_start(sampling: Sampling, start: Any) -> Start:
    from geoseg.api.starts import start_on

    grid, surface = sampling.grid, sampling.surface

    def from_array(labels: NDArray) -> NDArray:
        if labels.shape != grid.shape:
            raise InputError(
                f"The start has shape {labels.shape}. Give a region for each pixel, {grid.shape}."
            )
        return np.append(labels, -1)[grid.cells_at(*grid.body.to_lonlat(surface.vertices))]

    return start_on(surface, grid.body, start, from_array)


def _describe_input(
    field: xr.DataArray, sampling: Sampling, select: Mapping[str, Any] | None
) -> dict[str, Any]:
    return {
        "path": field.encoding.get("source"),
        "variable": str(field.name),
        "time": date_text(field["time"].values[()]) if "time" in field.coords else None,
        "select": dict(select or {}),
        "product": field.attrs.get("geoseg_product"),
        "units": str(field.attrs.get("units", "")),
        "grid": sampling.grid.describe(),
        "reading": field.attrs["geoseg_reading"].splitlines(),
    }
