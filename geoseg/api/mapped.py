"""A finished result as samples, assessments and comparisons see it, in memory or in a folder."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.analysis.change.classified import Classified
from geoseg.api.results.base import Result, input_facts
from geoseg.api.results.raster import Segmentation
from geoseg.api.saved import open_saved
from geoseg.earth.body import Body
from geoseg.io.paths import checked_path
from geoseg.io.writers.folder import MARKER, check_destination, optional_files
from geoseg.view.legend import Legend
from geoseg.view.words import subject


@dataclass(frozen=True, eq=False)
class Mapped:
    classified: Classified
    areas: NDArray[np.float64]  # km² by region, as in regions.csv
    legend: Legend
    body: Body
    title: str
    path: str | None
    parameters: Mapping[str, Any]

    @property
    def fingerprint(self) -> str:
        """Tells one map from another by its areas, to as many digits as survive saving."""
        return hashlib.sha256(" ".join(f"{each:.7g}" for each in self.areas).encode()).hexdigest()[:8]


def is_result(source: Any) -> bool:
    is_path = isinstance(source, str | os.PathLike)
    return (checked_path(source) / MARKER).is_file() if is_path else isinstance(source, Result)


def open_mapped(source: Any) -> Mapped:
    """`source` is a result or its folder, whose fields are left unread."""
    if isinstance(source, Result):
        patches, areas, path = source.to_geodataframe(), source.regions["area_km2"].to_numpy(float), None
        shapes, regions = patches.geometry.to_numpy(), patches["region"].to_numpy()
        run: Mapping[str, Any] = {"input": input_facts(source), "parameters": source.parameters}
        body = Body.of(None, patches.crs)
    elif isinstance(source, str | os.PathLike):
        path = str(checked_path(source))
        (shapes, regions, run, body), areas = open_saved(Path(path)), _saved_areas(Path(path))
    else:
        raise InputError(f"The result is a {type(source).__name__}. Give a segmentation or its folder.")
    legend = Legend.of(run)
    names = dict(enumerate(legend.names or ()))
    classified = Classified.of_shapes(shapes, regions, list(range(legend.count)), names=names)
    return Mapped(classified, areas, legend, body, subject(run), path, run["parameters"])


@contextmanager
def open_fields(source: Any) -> Iterator[xr.Dataset]:
    """What fields.nc holds for a result or its folder. A file's arrays are read only when asked for."""
    if isinstance(source, Segmentation):
        yield source.to_dataset().drop_vars(["restored", "piecewise_constant", "patch"])
    elif isinstance(source, Result):
        with tempfile.TemporaryDirectory() as folder:  # only that file has a mesh's labels on its own cells
            source.save(folder, plots=False)
            with open_fields(folder) as fields:
                yield fields
    else:
        path = checked_path(source) / "fields.nc"
        try:
            fields = xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)
        except (OSError, ValueError) as error:
            raise InputError(f"{path} is missing or damaged ({error}). Run it again.") from None
        with fields:
            yield fields


def check_analysis_folder(
    path: str | os.PathLike[str], kind: str, names: Iterable[str], plots: bool, inputs: Iterable[Any]
) -> None:
    """An analysis replaces an earlier one of its kind, but never a result, which may be its own input."""
    folder, held = check_destination(path, [MARKER, *names, *optional_files(plots, ())], inputs), kind
    with suppress(OSError, ValueError, AttributeError):
        held = json.loads((folder / MARKER).read_bytes()).get("kind") or "result"
    if held != kind:
        raise InputError(
            f"{str(path)!r} holds an earlier {held}, which would be lost. Choose another output folder."
        )


def _saved_areas(folder: Path) -> NDArray[np.float64]:
    try:
        return pd.read_csv(folder / "regions.csv", converters={"area_km2": float})["area_km2"].to_numpy()
    except (OSError, ValueError, LookupError) as error:
        raise InputError(f"{folder} has no sound regions.csv ({error!r}). Run it again.") from error
