"""The polygons of a result that was saved."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from shapely.geometry import shape

from geoseg._errors import InputError
from geoseg.api.results.record import FORMAT_VERSION
from geoseg.earth.body import WGS84, Body
from geoseg.io.raster import open_raster
from geoseg.io.writers.folder import MARKER


class Saved(NamedTuple):
    shapes: NDArray  # by patch
    regions: NDArray
    run: Mapping[str, Any]
    body: Body


def open_saved(folder: Path) -> Saved:
    try:
        run = json.loads((folder / MARKER).read_bytes())
        if kind := run.get("kind"):
            cure = f"one of its steps, in {folder / 'steps'}" if kind == "batch" else "a result of `segment`"
            raise InputError(f"{folder} holds a {kind}. Give {cure}.")
        if run["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format_version {run['format_version']}. Upgrade geoseg to read it."
            )
        if "regions.geojson" not in run["written_files"]:
            raise InputError(f"{folder} is of a mesh that is not on the globe. Give results that have maps.")
        features = json.loads((folder / "regions.geojson").read_bytes())["features"]
        shapes = np.array([shape(each["geometry"]) for each in features], object)
        regions = np.array([each["properties"]["region"] for each in features])
        named = _body_called(run["parameters"].get("body", WGS84.name))
        body = named or Body.of(open_raster(folder / "fields.nc", variable="region"))
        return Saved(shapes, regions, run, body)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{folder} is not a sound result of geoseg ({error!r}). Run it again.") from error


def _body_called(name: str) -> Body | None:
    """A body that was given for the run need not be the one that the grid's CRS names."""
    sphere = re.fullmatch(r"sphere of radius (\S+) km", name)
    return Body.of(None, float(sphere[1])) if sphere else WGS84 if name == WGS84.name else None
