"""normals.nc, which a batch keeps so that later steps are measured against the same normals."""

import json
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import GeosegWarning, InputError
from geoseg._version import __version__
from geoseg.api.observe import raster_values
from geoseg.io.decoding.dates import Date
from geoseg.io.writers.netcdf import write_netcdf
from geoseg.series.inputs.differences import check_grid, other_names
from geoseg.series.inputs.reading import form_of
from geoseg.series.normals.seasons import Seasons
from geoseg.series.normals.statistics import departure
from geoseg.series.store.step_reading import opened_fields

FORMAT_VERSION = 1
# What they say of the input is not true of its departures.
_INPUT_ATTRIBUTES = ("standard_name", "units_metadata", "comment", "geoseg_product", "geoseg_bands")


@dataclass(frozen=True, eq=False)
class Normals:
    """What the file says of its values, which stay on disk."""

    path: str
    key: str  # a hash of the options that they were made with
    seasons: Seasons
    percentiles: list[float]  # none for the mean
    period: str  # the first and last step of the baseline
    warnings: list[str]
    log: bool
    form: dict[str, Any]
    sample: dict[str, str]  # the fingerprints of some of the baseline's steps
    covered: Sequence[int] = ()  # the seasons that it has values for

    @classmethod
    def read(cls, path: Path) -> "Normals | None":
        if not path.exists():
            return None
        try:
            with opened_fields(path) as file:
                version, record = file.format_version, json.loads(file.geoseg_normals)
        except (OSError, AttributeError, ValueError):
            raise InputError(f"{path} is damaged, or no batch wrote it. Move it away.") from None
        if version != FORMAT_VERSION:
            raise InputError(
                f"{path} has format_version {version}, and this geoseg reads {FORMAT_VERSION}. "
                "Upgrade geoseg, or choose another output folder."
            )
        return cls(**record | {"path": str(path), "seasons": Seasons(**record["seasons"])})

    def write(self, like: xr.DataArray, by_season: Iterable[NDArray]) -> None:
        """`like` is any step. Each season brings a row for the mean, or one for each percentile."""
        seasons, partial = self.seasons, Path(self.path).with_suffix(".partial")
        numbers = np.arange(1, seasons.count + 1, dtype=np.int32)
        axes = {seasons.name: xr.Variable(seasons.name, numbers, {"long_name": "season", "units": "1"})}
        if self.percentiles:
            attrs = {"long_name": "percentile", "units": "%"}
            axes["percentile"] = xr.Variable("percentile", self.percentiles, attrs)
        places = {name: each.variable for name, each in like.coords.items() if each.ndim}
        record = {name: each for name, each in asdict(self).items() if name != "path"}
        header = {"source": f"geoseg {__version__}", "format_version": np.int32(FORMAT_VERSION)}
        write_netcdf(
            partial, xr.Dataset(None, places | axes, header | {"geoseg_normals": json.dumps(record)})
        )
        with opened_fields(partial, "a") as file:
            for name in set(like.dims) - set(file.dimensions):
                file.createDimension(str(name), like.sizes[name])
            dims, chunks = (*axes, *map(str, like.dims)), (*[1] * len(axes), *like.shape)
            normal = file.createVariable("normal", like.dtype, dims, fill_value=np.nan, chunksizes=chunks)
            normal.long_name = f"normal of {self._subject(like)}, {self.period}"
            normal.units = "1" if self.log else self.form["units"]
            normal.coordinates = " ".join(str(name) for name in places if name not in like.dims)
            for season, rows in enumerate(by_season):
                normal[season] = rows.reshape(normal.shape[1:])
        partial.replace(self.path)

    def moved(self, path: Path) -> "Normals":
        Path(self.path).replace(path)
        return replace(self, path=str(path))

    def compared(self, field: xr.DataArray, origin: str) -> NDArray:
        """The values of a step in one row, as the normals were made from them."""
        form = form_of(field)
        check_grid(origin, form, self.form)
        if line := other_names(form, self.form).get("units"):
            raise InputError(f"{origin} cannot be compared with the normals. {line}")
        if not self.log or np.isnan(field.values).all():
            return field.values.ravel()
        return raster_values(field, None, True).compared().T.ravel()

    def departure_of(self, field: xr.DataArray, date: Date, origin: str) -> xr.DataArray:
        """The step as it is segmented."""
        values, season = self.compared(field, origin), self.seasons.at(date)
        if season not in self.covered:
            raise InputError(
                f"The stored normals of {self.period} lack this season. Give --refit to renew them."
            )
        with opened_fields(Path(self.path)) as file:
            normals = file["normal"][season].reshape(-1, values.size)
        if np.any(np.isfinite(values) & np.isnan(normals[0])):
            message = "Some pixels have no value for this season in the baseline, and count as missing."
            warnings.warn(message, GeosegWarning, stacklevel=1)
        found = departure(values, normals, self.percentiles).astype(field.dtype)
        result = field.copy(data=found.reshape(field.shape))
        result.attrs = {name: each for name, each in field.attrs.items() if name not in _INPUT_ATTRIBUTES}
        return self._described(result)

    def _described(self, field: xr.DataArray) -> xr.DataArray:
        subject, count = self._subject(field), len(self.percentiles)
        kind, title = "anomaly", f"anomaly of {subject}"
        if count == 1:
            kind, title = "excess", f"{subject} less its percentile {self.percentiles[0]:g}"
        elif count > 1:
            kind, title = "score", f"normal score of {subject}"
        field.name = f"{field.name}_{kind}"
        line = f"What is segmented is the {title}, by the normals of {self.period}."
        return field.assign_attrs(
            long_name=title,
            units="1" if self.log or count > 1 else self.form["units"],
            geoseg_reading=f"{field.attrs['geoseg_reading']}\n{line}".strip(),
        )

    def _subject(self, field: xr.DataArray) -> str:
        return f"log10 {field.name}" if self.log else str(field.name)
