"""A result that was saved."""

import json
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray
from shapely.errors import ShapelyError

from geoseg._errors import InputError
from geoseg.api.applying import open_model
from geoseg.api.options.repeat import as_given
from geoseg.api.results.mesh import MeshSegmentation
from geoseg.api.results.parts import Parts
from geoseg.api.results.raster import Segmentation
from geoseg.api.results.record import FORMAT_VERSION
from geoseg.api.results.saved_fields import SavedMeshFields, SavedRasterFields
from geoseg.api.results.saved_tables import SavedRecord, SavedTables, read_features
from geoseg.earth.body import WGS84, Body
from geoseg.io.paths import checked_path
from geoseg.io.raster import open_raster
from geoseg.io.writers.folder import MARKER
from geoseg.stats.model import Model

# What the readers of JSON, CSV, GeoJSON, NetCDF and VTU raise for a file that is cut short or edited.
_DAMAGE = (
    OSError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    SyntaxError,
    RuntimeError,
    ShapelyError,
    zlib.error,
)


def open_result(folder: str | os.PathLike[str]) -> Segmentation | MeshSegmentation:
    """The result that was saved in a folder, by this release or an earlier one. Nothing is segmented again.

    It does all that a fresh one does, but for `animate` and restoring over another length.

    Args:
        folder: What `save` or `geoseg segment` wrote, or one step of a batch.

    Returns:
        A `Segmentation` or a `MeshSegmentation`.

    Raises:
        InputError: If the folder holds no whole result.

    Example:
        >>> import tempfile, geoseg
        >>> mesh = geoseg.icosphere(2)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     geoseg.segment_mesh(mesh, mesh.vertices[:, 2], thresholds=0.1).save(folder, plots=False)
        ...     geoseg.open_result(folder).regions["patches"].tolist()
        [1, 1]
    """
    folder = checked_path(folder).absolute()
    with _reading(folder):
        run = _record_of(folder)
        body, on_mesh = _body_of(folder, run), "mesh" in run["input"]
        record = SavedRecord(run, body, _model_of(folder, run))
        tables = SavedTables(folder, run, record)
        fields = (SavedMeshFields if on_mesh else SavedRasterFields)(folder, run, body, tables)
        tables.bands = fields.bands
    return (MeshSegmentation if on_mesh else Segmentation)(Parts(record, tables, fields))


class Saved(NamedTuple):
    shapes: NDArray  # by patch
    regions: NDArray
    run: Mapping[str, Any]
    body: Body


def open_saved(folder: Path) -> Saved:
    """The polygons alone."""
    with _reading(folder):
        run = _record_of(folder)
        if (body := _body_of(folder, run)) is None:
            raise InputError(f"{folder} is of a mesh that is not on the globe. Give results that have maps.")
        shapes, table = read_features(folder / "regions.geojson")
        return Saved(shapes, table["region"].to_numpy(), run, body)


@contextmanager
def _reading(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{folder} is not a sound result of geoseg ({error!r}). Run it again.") from error


def _record_of(folder: Path) -> dict[str, Any]:
    if not (folder / MARKER).is_file():
        raise InputError(f"{folder} holds no {MARKER}. Give the output folder of a run that has finished.")
    run = json.loads((folder / MARKER).read_bytes())
    if kind := run.get("kind"):
        cure = f"one of its steps, in {folder / 'steps'}" if kind == "batch" else "a result of `segment`"
        raise InputError(f"{folder} holds an earlier {kind}, not one result. Give {cure}.")
    if run["format_version"] > FORMAT_VERSION:
        raise InputError(f"{folder} has format_version {run['format_version']}. Upgrade geoseg to read it.")
    return run


def _model_of(folder: Path, run: Mapping[str, Any]) -> Model | None:
    """Earlier releases wrote none."""
    return open_model(folder) if "model.json" in run["written_files"] else None


def _body_of(folder: Path, run: Mapping[str, Any]) -> Body | None:
    """A body that was given for the run need not be the one that the grid's CRS names."""
    if "regions.geojson" not in run["written_files"]:
        return None
    if run.get("crs"):
        return WGS84 if run["crs"] == WGS84.crs else Body.of(None, run["crs"])
    # Earlier releases stored only its name.
    named = as_given("body", run["parameters"].get("body", WGS84.name))
    if named == WGS84.name or isinstance(named, float):
        return WGS84 if named == WGS84.name else Body.of(None, named)
    return Body.of(open_raster(folder / "fields.nc", variable="region"))
