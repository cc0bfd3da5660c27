"""The facts about a mesh that `geoseg info` shows."""

from typing import Any

import numpy as np

from geoseg.earth.body import WGS84
from geoseg.io.meshes.values import DERIVED
from geoseg.surface.mend import mended
from geoseg.surface.mesh import Field, Mesh, origin_of
from geoseg.surface.stitch import components, edge_keys, pair_up


def describe_mesh(mesh: Mesh) -> dict[str, Any]:
    """Plain values, fit for JSON. Counts are the file's; area and topology are those after mending."""
    origin, whole = origin_of(mesh), mended(mesh)
    edges = np.column_stack([whole.faces.ravel(), np.roll(whole.faces, -1, axis=1).ravel()])
    inner = pair_up(edge_keys(*edges.T))
    rim = np.delete(edges, inner.ravel(), axis=0)
    pieces = int(components(len(whole.vertices), edges).max()) + 1
    boundaries = len(np.unique(components(len(whole.vertices), rim)[rim]))
    euler = len(whole.vertices) - len(inner) - len(rim) + len(whole.faces)

    facts: dict[str, Any] = {"path": origin.path, "format": origin.format}
    facts |= {"vertices": len(mesh.vertices), "faces": len(mesh.faces)}
    if origin.face_cells is not None:
        facts["cells"] = int(origin.face_cells[-1]) + 1
    facts |= {"pieces": pieces, "boundaries": boundaries, "genus": pieces - (euler + boundaries) // 2}
    a, b, c = np.moveaxis(whole.vertices[whole.faces], 1, 0)
    if origin.globe:
        excess = 2 * np.arctan2(np.sum(a * np.cross(b, c), axis=1), 1 + np.sum(a * b + b * c + c * a, axis=1))
        facts["area_km2"] = float(np.abs(excess).sum() * WGS84.radius_km**2)
        facts |= {"longitude": _range(origin.globe.node_lon), "latitude": _range(origin.globe.node_lat)}
    else:
        facts["area"] = float(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2)
        facts["size"] = np.ptp(whole.vertices, axis=0).tolist()
    variables = {name: _summary(item) for name, item in origin.fields.items()}
    facts["variables"] = variables | {name: {"needs": reason} for name, reason in origin.unread.items()}
    facts["derived"] = [name for name in DERIVED if name not in facts["variables"]]
    return facts | {"selection": dict(origin.selection), "notes": [*origin.notes, *whole.notes]}


def _summary(item: Field) -> dict[str, Any]:
    rows = item.values.reshape(len(item.values), -1)
    return {
        "on": item.place,
        "bands": rows.shape[1],
        "colour": item.is_colour,
        "units": item.units,
        "range": _range(rows),
        "missing": int(np.count_nonzero(~np.isfinite(rows).all(axis=1))),
    }


def _range(values: np.ndarray) -> list[float] | None:
    finite = values[np.isfinite(values)]
    return [float(finite.min()), float(finite.max())] if finite.size else None
