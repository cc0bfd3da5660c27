"""A result's two files of zones, written and read back."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoseg.io.writers.csv_file import AS_WRITTEN, write_csv
from geoseg.io.writers.geojson import write_geojson

ZONE_FILES = TABLE, OUTLINES = "zones.csv", "zone_outlines.geojson"


def write_zones(folder: Path, table: pd.DataFrame, shapes: NDArray) -> None:
    write_csv(folder / TABLE, table)
    write_geojson(folder / OUTLINES, shapes, table[["zone"]].drop_duplicates())


def saved_zones(folder: Path) -> tuple[pd.DataFrame, NDArray] | None:
    """The table and the shapes, if there are any. The names come from the GeoJSON, which keeps any text."""
    if not (folder / OUTLINES).is_file():
        return None
    text, table = (
        (folder / OUTLINES).read_bytes(),
        pd.read_csv(folder / TABLE, skip_blank_lines=False, **AS_WRITTEN),
    )
    names = np.array([feature["properties"]["zone"] for feature in json.loads(text)["features"]], object)
    return table.assign(zone=names.repeat(len(table) // len(names))), shapely.get_parts(
        shapely.from_geojson(text)
    )
