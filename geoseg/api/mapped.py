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
from geoseg.analysis.classes import label_of
from geoseg.api.results.base import Result, input_facts
from geoseg.api.saved import open_saved
from geoseg.earth.body import Body
from geoseg.io.paths import checked_path
from geoseg.io.writers.folder import MARKER, check_destination, optional_files
from geoseg.view.words import subject

_FIELDS = "fields.nc"


@dataclass(frozen=True, eq=False)
class Mapped:
    classified: Classified
    areas: NDArray[np.float64]  # km² by region, as in regions.csv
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
    """`source` is a result or its folder."""
    if isinstance(source, Result):
        patches, table, path = source.to_geodataframe(), source.regions, None
        shapes, regions = patches.geometry.to_numpy(), patches["region"].to_numpy()
        run: Mapping[str, Any] = {"input": input_facts(source), "parameters": source.parameters}
        body = Body.of(None, patches.crs)
    elif is_result(source):
        path = str(checked_path(source))
        shapes, regions, run, body = open_saved(Path(path))
        table = _saved_regions(Path(path))
    elif isinstance(source, str | os.PathLike):
        raise InputError(f"{source} holds no {MARKER}. Give the output folder of a run that has finished.")
    else:
        raise InputError(f"The result is a {type(source).__name__}. Give a segmentation or its folder.")
    known = list(range(run["parameters"]["n_regions"]))
    table = table.set_index("region")
    names = {int(region): str(name) for region, name in table["name"].items()} if "name" in table else {}
    areas = table["area_km2"].reindex(known, fill_value=0).to_numpy(float)
    classified = Classified.of_shapes(shapes, regions, known, names=names)
    return Mapped(classified, areas, body, subject(run), path, run["parameters"])


@contextmanager
def open_fields(source: Any) -> Iterator[xr.Dataset]:
    """What fields.nc holds for a result or its folder. Large arrays are read only when asked for."""
    if not isinstance(source, Result):
        path = checked_path(source) / _FIELDS
        try:
            fields = xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)
        except (OSError, ValueError) as error:
            raise InputError(f"{path} is missing or damaged ({error}). Run it again.") from None
        with fields:
            yield fields
    elif isinstance(source.labels, xr.DataArray):
        yield source.to_dataset().drop_vars(["restored", "piecewise_constant", "patch"])  # type: ignore[attr-defined]
    else:  # a mesh shows its values and nodes only in that file
        with tempfile.TemporaryDirectory() as folder:
            source.save(folder, plots=False)
            yield xr.load_dataset(Path(folder, _FIELDS), engine="netcdf4")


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


def _saved_regions(folder: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(folder / "regions.csv", converters={"name": label_of, "area_km2": float})
        return table[["region", "area_km2", *(["name"] if "name" in table else [])]]
    except (OSError, ValueError, LookupError) as error:
        raise InputError(f"{folder} has no sound regions.csv ({error!r}). Run it again.") from error
