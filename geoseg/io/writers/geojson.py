"""GeoJSON feature collections."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geoseg.io.writers.json_file import plain


def write_geojson(path: Path, geometries: np.ndarray, properties: pd.DataFrame) -> None:
    """Write a feature for each geometry and row. Coordinates keep every digit, so edges stay shared."""
    rows = plain(properties.to_dict("records"))
    shapes = shapely.to_geojson(np.asarray(geometries, dtype=object))
    features = ",\n".join(
        f'{{"type":"Feature","properties":{json.dumps(row, separators=(",", ":"))},"geometry":{shape}}}'
        for row, shape in zip(rows, shapes, strict=True)
    )
    Path(path).write_text(f'{{"type":"FeatureCollection","features":[\n{features}\n]}}\n', encoding="utf-8")
