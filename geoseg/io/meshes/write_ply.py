"""Write surface.ply, coloured for MeshLab and Blender."""

from pathlib import Path

import numpy as np

_CHANNELS = ["property uchar red", "property uchar green", "property uchar blue"]


def write_surface_ply(
    path: Path, vertices: np.ndarray, faces: np.ndarray, colours: np.ndarray, regions: np.ndarray
) -> None:
    """Write each face with its region and its colour, given as red, green and blue from 0 to 1.

    Many viewers ignore the colours of faces, so each vertex also gets the mean of those around it.
    """
    levels = 255 * np.clip(colours, 0, 1)
    sums = [np.bincount(faces.ravel(), np.repeat(channel, 3), len(vertices)) for channel in levels.T]
    valence = np.maximum(np.bincount(faces.ravel(), minlength=len(vertices)), 1)
    points = np.empty(len(vertices), [("place", "<f8", 3), ("colour", "u1", 3)])
    points["place"], points["colour"] = vertices, np.rint(sums / valence).T
    cells = np.empty(
        len(faces), [("count", "u1"), ("corners", "<i4", 3), ("colour", "u1", 3), ("region", "<i4")]
    )
    cells["count"], cells["corners"], cells["colour"], cells["region"] = 3, faces, np.rint(levels), regions
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(vertices)}",
        *(f"property double {axis}" for axis in "xyz"),
        *_CHANNELS,
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        *_CHANNELS,
        "property int region",
        "end_header\n",
    ]
    path.write_bytes("\n".join(header).encode() + points.tobytes() + cells.tobytes())
