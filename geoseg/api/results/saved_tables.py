"""The record and the tables of a result, read back from its folder."""

import json
from collections.abc import Callable, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.analysis.layers import Layer
from geoseg.analysis.zones import NO_ZONE_HAS_DATA, Overlay, Zones
from geoseg.api.journal import Journal
from geoseg.api.results.parts import NO_INTERVALS, globe
from geoseg.api.run import History
from geoseg.earth.body import Body
from geoseg.io.writers.csv_file import AS_WRITTEN
from geoseg.io.writers.zones import saved_zones
from geoseg.view.legend import Legend

_BOOKKEEPING = ("written_files", "crc32")  # true of that one folder only


class SavedRecord:
    def __init__(self, run: Mapping[str, Any], body: Body | None, model: Any) -> None:
        self._run, parameters = {key: run[key] for key in run if key not in _BOOKKEEPING}, run["parameters"]
        self.journal, self.body, self.model = Journal(), body, model
        self.source: Mapping[str, Any] = run["input"]
        self.history = History(
            np.array(run["energy"], float), run["converged"], run["events"], run["repairs"]
        )
        self.n_regions, self.scale = parameters["n_regions"], parameters["scale_km" if body else "scale"]
        self.is_colour, self.output_crs = bool(parameters["color"]), parameters.get("output_crs")
        self.files: list[Path] = []
        self.explanation: list[str] = []

    def parameters(self) -> dict[str, Any]:
        return deepcopy(self._run["parameters"])

    def to_dict(self) -> dict[str, Any]:
        return self._run | {"input": dict(self.source)}


class SavedTables:
    bands: Callable[[], list[Layer]]  # the input's values, named as the columns of their means

    def __init__(self, folder: Path, run: Mapping[str, Any], record: SavedRecord) -> None:
        self._record, self.legend, written = record, Legend.of(run), run["written_files"]
        self._regions, self._patches = (
            self.legend.named(pd.read_csv(folder / f"{name}.csv", **AS_WRITTEN))
            for name in ("regions", "patches")
        )
        self.layers = tuple(
            each for each in ("regions", "contours", "bounds") if f"{each}.geojson" in written
        )
        self._layers = {name: read_features(folder / f"{name}.geojson") for name in self.layers}
        zones = saved_zones(folder) if "zones.csv" in written else None
        self._zones = zones and (self.legend.named(zones[0]), zones[1])

    def regions(self) -> pd.DataFrame:
        return self._regions.copy()

    def patches(self) -> pd.DataFrame:
        return self._patches.copy()

    def count_patches(self) -> int:
        return len(self._patches)

    def layer(self, name: str) -> tuple[NDArray, pd.DataFrame]:
        globe(self._record.body)
        if name not in self._layers:
            raise InputError(NO_INTERVALS)
        shapes, table = self._layers[name]
        if name == "contours" and table.empty:
            table = self.legend.named(pd.DataFrame({"left": [], "right": [], "length_km": []}))
        return shapes.copy(), self.patches() if name == "regions" else table.copy()

    def zones(self) -> tuple[pd.DataFrame, NDArray] | None:
        return self._zones and (self._zones[0].copy(), self._zones[1])

    def in_zones(self, zones: Zones) -> pd.DataFrame:
        record, (shapes, patches) = self._record, self.layer("regions")
        overlay = Overlay(zones, shapes, patches["region"].to_numpy(), record.n_regions, globe(record.body))
        table = overlay.table(self.bands())
        if not table["area_km2"].any():
            record.journal.warn(NO_ZONE_HAS_DATA)
        return self.legend.named(table)


def read_features(path: Path) -> tuple[NDArray, pd.DataFrame]:
    features = json.loads(path.read_bytes())["features"]
    shapes = shapely.from_geojson(np.array([json.dumps(each["geometry"]) for each in features], object))
    return shapes, pd.DataFrame([each["properties"] for each in features])
