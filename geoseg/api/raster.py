"""Segmenting a raster in longitude and latitude."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from geoseg.api.chunked.possible import prefers_chunks
from geoseg.api.journal import Journal
from geoseg.api.observe import observe_raster
from geoseg.api.options.declared import RASTER_OPTIONS
from geoseg.api.options.option import checked_with_defaults, documenting
from geoseg.api.pipeline import segmented
from geoseg.api.read import read_raster
from geoseg.api.results.raster import Segmentation
from geoseg.api.step import Step
from geoseg.io.reading import TooLarge
from geoseg.io.scenes.open import SceneSource
from geoseg.stats.settings import MOST_STEPS, ColorModel, ScaleRule, Trait


@documenting(RASTER_OPTIONS)
def segment(
    source: SceneSource,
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
    valid: str | Sequence[str] | None = None,
    valid_margin: int = 0,
    over: Literal["time", "season"] | None = None,
    examples: Any = None,
    class_column: str | None = None,
    probabilities: bool = False,
    model: Any = None,
    restoration_error: bool = False,
    adaptive_length: float | None = None,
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
        source: A path, a DataArray or a Dataset, or a list or a dict of them that is one scene.
            It is read by `open_raster`, with the options that this takes.

    Returns:
        A `Segmentation`, with areas in km² and means in the input's units.

    Raises:
        InputError: If the input or an option cannot be used.

    Example:
        >>> import geoseg, numpy as np, xarray as xr
        >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
        >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
        >>> seg = geoseg.segment(xr.where(field > 10, 25.0, 15.0))
        >>> seg.regions["mean"].round().tolist()
        [15.0, 25.0]
    """
    options, journal = checked_with_defaults(RASTER_OPTIONS, locals()), Journal()
    if chunk_size is not None:
        return _in_chunks(source, options, "A chunk size is given")
    if prefers_chunks(source, options):
        return _in_chunks(source, options, "The array is backed by dask")
    try:
        with journal.stage("reading"):
            field = read_raster(source, options)
    except TooLarge:
        return _in_chunks(source, options, "The raster is too large for memory")
    return Segmentation(segmented(observe_raster(source, field, options, journal)))


def _in_chunks(source: SceneSource, options: Mapping[str, Any], why: str) -> Segmentation:
    from geoseg.api.chunked.run import segment_in_chunks  # dask is slow to import

    return Segmentation(segment_in_chunks(source, options, why))
