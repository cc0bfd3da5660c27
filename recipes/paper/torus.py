"""Coloured shapes on a torus, in RGB: junctions are created where two curves meet, and a third curve splits.

The file is a mesh of a torus round the z axis, whose two radii are about as 1 to 0.4.
"""

from pathlib import Path

import numpy as np
from report import Report, events_of, main, step_pictures
from surfaces import count_junctions, face_centres, grid_faces, mismatch, within

import geoseg

TUBE = 0.4
# Blue, red, green and the background, from dark to bright as regions are numbered.
COLOURS = np.array([[0.1, 0.2, 0.7], [0.85, 0.15, 0.1], [0.3, 0.9, 0.3], [0.95, 0.95, 0.9]])


def on_torus(around: np.ndarray | float, across: np.ndarray | float) -> np.ndarray:
    """The point at two angles in degrees: round the axis, and round the tube from its outer side."""
    u, v = np.broadcast_arrays(np.radians(around), np.radians(across))
    reach = 1 + TUBE * np.cos(v)
    return np.stack([reach * np.cos(u), reach * np.sin(u), TUBE * np.sin(v)], axis=-1)


def torus(path: Path | None) -> geoseg.Mesh:
    if path:
        mesh = geoseg.open_mesh(path)
        low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
        return geoseg.Mesh((mesh.vertices - (low + high) / 2) * 2 * (1 + TUBE) / (high - low)[0], mesh.faces)
    vertices = on_torus(np.arange(0, 360, 2)[:, None], np.arange(0, 360, 5))
    index = np.arange(vertices[..., 0].size).reshape(vertices.shape[:2])
    return geoseg.Mesh(vertices.reshape(-1, 3), grid_faces(np.pad(index, (0, 1), mode="wrap")))


def run(path: Path | None) -> Report:
    mesh = torus(path)
    x, y, _ = face_centres(mesh).T
    around = np.degrees(np.arctan2(y, x))
    truth = np.full(len(around), 3)
    truth[(around > 20) & (around < 65)] = 1  # a band round the tube
    truth[within(mesh, on_torus(75, 70), 0.38) & (truth == 3)] = 2
    truth[within(mesh, on_torus(-75, 80), 0.22) | within(mesh, on_torus(-35, 80), 0.22)] = 0

    outline = [(-95, 35), (-55, 35), (-15, 35), (-15, 130), (-55, 130), (-95, 130)]
    start = [
        geoseg.Curve(on_torus(*np.transpose(outline)), region=1),
        geoseg.Cap(on_torus(40, 70), 0.2, region=2),
        geoseg.Cap(on_torus(80, 70), 0.15, region=3),
    ]
    steps: list[geoseg.Step] = []
    seg = geoseg.segment_mesh(
        mesh, COLOURS[truth], start=start, color="rgb", sigma=1, lam=60, time_step=2e-4, callback=steps.append
    )

    numbers = {
        "converged": seg.converged,
        "events": events_of(seg),
        "junctions": count_junctions(seg.contours),
        "patches by region": seg.regions["patches"].tolist(),
        "mismatch": mismatch(mesh, seg.labels, truth),
    }
    return Report(numbers, step_pictures(seg, steps, up="z", elevation=55, azimuth=0))


if __name__ == "__main__":
    main(run)
