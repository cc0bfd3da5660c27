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
    names, encode = list(map(str, properties)), json.JSONEncoder(separators=(",", ":")).encode
    rows = zip(*(_plain_column(column) for _, column in properties.items()), strict=True)
    shapes = shapely.to_geojson(np.asarray(geometries, dtype=object))
    features = ",\n".join(
        f'{{"type":"Feature","properties":{encode(dict(zip(names, row, strict=True)))},"geometry":{shape}}}'
        for row, shape in zip(rows, shapes, strict=True)
    )
    Path(path).write_text(f'{{"type":"FeatureCollection","features":[\n{features}\n]}}\n', encoding="utf-8")


def _plain_column(column: pd.Series) -> list:
    values = column.to_numpy()
    return (
        values.tolist()
        if values.dtype.kind in "iuf" and np.isfinite(values).all()
        else plain(column.tolist())
    )
