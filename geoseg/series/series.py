"""Segmenting every step of a series."""

import os
from collections.abc import Iterable
from typing import Any, Literal

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from geoseg._errors import InputError
from geoseg.analysis.tracks.follow import MIN_OVERLAP, Rules
from geoseg.api.options.option import check_options, documenting
from geoseg.chunks.tasks import silent
from geoseg.series.batch_options import BATCH_ONLY, SERIES_OPTIONS
from geoseg.series.inputs.steps import Paths, list_steps
from geoseg.series.options import checked_options
from geoseg.series.run.baseline import Baseline
from geoseg.series.run.batch import Batch, warn_of
from geoseg.series.store.step_reading import read_content


@documenting(SERIES_OPTIONS)
def segment_series(
    source: Paths | xr.DataArray | xr.Dataset,
    n_regions: int | Literal["auto"] | None = None,
    *,
    time: str | None = None,
    fit_each: bool = False,
    temporal: bool = False,
    min_overlap: float = MIN_OVERLAP,
    max_move_km: float = 0.0,
    max_gap: int = 0,
    min_steps: int = 1,
    min_days: float = 0.0,
    anomaly: bool = False,
    percentiles: ArrayLike | None = None,
    baseline: str | None = None,
    **options: Any,
) -> "Series":
    """Find the same regions in every step of a series, and follow their patches. Only dates are read now.

    The work runs on the active dask client, or else on dask's default scheduler, when a result is asked for.

    Args:
        source: Files, folders or glob patterns, or a DataArray or Dataset with a time axis.
        options: Those of `segment`, except `callback`.

    Returns:
        A lazy `Series`, with areas in km².

    Raises:
        InputError: If no input can be used, a date comes twice, or the baseline is outside the series.

    Example:
        >>> import geoseg, numpy as np, xarray as xr
        >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
        >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
        >>> months = xr.date_range("2020-01", periods=2, freq="MS")
        >>> cube = xr.concat([field, field + 2], "time").assign_coords(time=months)
        >>> geoseg.segment_series(cube, thresholds=10)
        <geoseg.Series: 2 steps, 2020-01 to 2020-02>
    """
    check_options(BATCH_ONLY, locals())
    options = checked_options(options | {"n_regions": n_regions})
    is_unusual = anomaly or percentiles is not None
    if baseline is not None and not is_unusual:
        raise InputError("A baseline is the period of the normals. Give --anomaly or --percentiles with it.")
    if temporal and fit_each:
        raise InputError(
            "Dates can inform each other only under one fit. Leave out --fit-each or --temporal."
        )
    inputs = list_steps(source, options, time)
    rules = Rules(
        min_overlap or MIN_OVERLAP, max_move_km or 0.0, max_gap or 0, min_steps or 1, min_days or 0.0
    )
    if min_days and inputs.steps[0].date is None:
        raise InputError("The steps have no dates, so they last no days. Give --min-steps, not --min-days.")
    normals = Baseline(inputs, options, percentiles, baseline) if is_unusual else None
    return Series(Batch(inputs, options, bool(fit_each), rules, normals, bool(temporal)))


class Series:
    """The regions of a series, as `segment_series` returns them.

    Each step is segmented once, when first needed, and kept on disk: in the folder given to `save`, or else
    in dask's temporary directory until Python exits.

    Example:
        >>> import geoseg, numpy as np, xarray as xr
        >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
        >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
        >>> months = xr.date_range("2020-01", periods=2, freq="MS")
        >>> cube = xr.concat([field, field + 2], "time").assign_coords(time=months)
        >>> series = geoseg.segment_series(cube, thresholds=10)
        >>> series.regions.query("region == 1")["fraction"].round(1).tolist()
        [0.5, 0.6]
    """

    def __init__(self, batch: Batch) -> None:
        self._batch = batch

    @property
    def regions(self) -> pd.DataFrame:
        """A row for each step and region, as in regions.csv."""
        return self._batch.finished().tables["regions"].copy()

    @property
    def patches(self) -> pd.DataFrame:
        """A row for each step and patch, with its track, as in patches.csv."""
        return self._batch.finished().tables["patches"].copy()

    @property
    def tracks(self) -> pd.DataFrame:
        """A row for each track, with its duration, area, path, speed and peak, as in tracks.csv."""
        return self._batch.finished().tables["tracks"].copy()

    @property
    def events(self) -> pd.DataFrame:
        """Births, deaths, merges and splits, as in events.csv."""
        return self._batch.finished().tables["events"].copy()

    @property
    def trends(self) -> pd.DataFrame:
        """The change of each region's area in a decade, in all and in each zone, as in trends.csv."""
        return self._batch.finished().tables["trends"].copy()

    @property
    def zones(self) -> pd.DataFrame | None:
        """A row for each step, zone and region, as in zones.csv. None if no zones were given."""
        zones = self._batch.finished().tables.get("zones")
        return None if zones is None else zones.copy()

    @property
    def failures(self) -> dict[str, str]:
        """What went wrong with each file or step that has no result."""
        return dict(self._batch.finished().failures)

    @property
    def parameters(self) -> dict[str, Any]:
        """The options that were given, and the parameters that were fitted for all steps."""
        return self._batch.parameters

    @property
    def labels(self) -> xr.DataArray:
        """The region at each time and pixel, or -1 where data are missing. Lazy, and chunked by step."""
        return self.to_dataset()["region"]

    def to_dataset(self) -> xr.Dataset:
        """The variables of fields.nc. Lazy, with a chunk for each step.

        Returns:
            A Dataset on the input's grid, with a time axis.

        Example:
            >>> import geoseg, numpy as np, xarray as xr
            >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
            >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
            >>> months = xr.date_range("2020-01", periods=2, freq="MS")
            >>> cube = xr.concat([field, field + 2], "time").assign_coords(time=months)
            >>> series = geoseg.segment_series(cube, thresholds=10)
            >>> series.to_dataset()["region"].shape
            (2, 20, 30)
        """
        return self._batch.to_dataset()

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        plots: bool = True,
        formats: Iterable[str] = (),
        refit: bool = False,
    ) -> None:
        """Write the output folder, or bring it up to date.

        Args:
            path: The folder. The finished steps of an earlier run in it are kept.
            plots: Whether to draw the pictures and the report too.
            formats: Further formats: "gpkg", and for a raster also "geotiff" and "zarr".
            refit: Fit again. Otherwise the folder's fit and normals are kept while the options stay the same.

        Example:
            >>> import geoseg, numpy as np, xarray as xr
            >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
            >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
            >>> months = xr.date_range("2020-01", periods=2, freq="MS")
            >>> cube = xr.concat([field, field + 2], "time").assign_coords(time=months)
            >>> series = geoseg.segment_series(cube, thresholds=10)
            >>> import pathlib, tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     series.save(folder, plots=False)
            ...     pathlib.Path(folder, "tracks.csv").exists()
            True
        """
        warn_of(self._batch.save(path, plots, formats, refit, silent))

    def animate(self, path: str | os.PathLike[str], what: Any = "original") -> None:
        """Write a GIF with a frame for each step.

        Args:
            path: The file to write.
            what: "original", "regions" or "restored", each with the contours.

        Example:
            >>> import geoseg, numpy as np, xarray as xr
            >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
            >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
            >>> months = xr.date_range("2020-01", periods=2, freq="MS")
            >>> cube = xr.concat([field, field + 2], "time").assign_coords(time=months)
            >>> series = geoseg.segment_series(cube, thresholds=10)
            >>> import pathlib, tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     series.animate(path := pathlib.Path(folder, "film.gif"))
            ...     path.read_bytes()[:3]
            b'GIF'
        """
        from geoseg.view.maps.animation import save_series_animation

        summary = self._batch.finished()
        if not summary.folders:
            raise InputError("No step has a result, so there is nothing to animate. See `failures`.")
        patches = summary.tables["patches"].groupby("time")
        contents = (read_content(step, patches.get_group(name)) for name, step in summary.folders.items())
        save_series_animation(contents, path, what)

    def __len__(self) -> int:
        return len(self._batch.inputs.steps)

    def __repr__(self) -> str:
        steps = self._batch.inputs.steps
        return f"<geoseg.Series: {len(steps)} steps, {steps[0].name} to {steps[-1].name}>"


def batch_of(series: Series) -> Batch:
    """For the command, which shows progress and prints the summary."""
    return series._batch
