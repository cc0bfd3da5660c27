"""Lips on a face that is lit from one side: chromaticity-brightness finds them, and RGB follows the light.

The file is your own scan, with colours or a texture, facing +z with y up. Set MOUTH to suit it.
"""

from pathlib import Path

import numpy as np
from report import Report, main, step_pictures
from surfaces import face_areas, face_centres, grid_faces, in_front, mismatch

import geoseg

# The middle and the half-axes of the starting curve, on a face that is centred and 2 high.
MOUTH = (0.0, -0.45), (0.42, 0.2)
SKIN, LIPS = (0.9, 0.68, 0.56), (0.8, 0.42, 0.42)
SCHEMES = {"cb": {"lam": [4000, 2], "time_step": 1e-4}, "rgb": {"lam": 1000, "time_step": 1e-4}}


def generated_face() -> tuple[geoseg.Mesh, np.ndarray, np.ndarray]:
    """An open patch with a nose and a mouth, the colour of each face, and which faces are lips."""
    x, y = np.meshgrid(np.linspace(-0.75, 0.75, 91), np.linspace(-1, 1, 121), indexing="ij")
    nose = 0.3 * np.exp(-((x / 0.13) ** 2) - ((y - 0.05) / 0.22) ** 2)
    mouth = 0.07 * np.exp(-((x / 0.3) ** 2) - ((y + 0.45) / 0.12) ** 2)
    z = nose + mouth - 0.7 * x**2 - 0.25 * y**2
    vertices = np.column_stack([(x * (1 - 0.25 * y**2)).ravel(), y.ravel(), z.ravel()])
    mesh = geoseg.Mesh(vertices, grid_faces(np.arange(x.size).reshape(x.shape)))

    x, y, _ = face_centres(mesh).T
    opening = 0.13 * (1 - (x / 0.33) ** 2)
    lips = (y + 0.45 > -opening) & (y + 0.45 < opening - 0.04 * np.exp(-((x / 0.06) ** 2)))
    light = 0.65 + 0.35 * np.tanh(3 * x + y)
    colours = np.where(lips[:, None], LIPS, SKIN) * light[:, None]
    return mesh, (colours + np.random.default_rng(0).normal(0, 0.01, colours.shape)).clip(0, 1), lips


def scanned_face(path: Path) -> tuple[geoseg.Mesh, np.ndarray, None]:
    scan = geoseg.open_mesh(path)
    colours = scan.fields.get("texture", scan.fields.get("colour"))
    if colours is None:
        raise geoseg.InputError(f"{path} has no colours. Give a scan with colours or a texture.")
    low, high = scan.vertices.min(axis=0), scan.vertices.max(axis=0)
    return geoseg.Mesh((scan.vertices - (low + high) / 2) * 2 / (high - low)[1], scan.faces), colours, None


def run(path: Path | None) -> Report:
    mesh, colours, lips = scanned_face(path) if path else generated_face()
    turn = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    ellipse = MOUTH[0] + np.column_stack([np.cos(turn), np.sin(turn)]) * MOUTH[1]
    start = geoseg.Curve([in_front(mesh, x, y) for x, y in ellipse])
    middle = np.argmin(np.linalg.norm(face_centres(mesh) - in_front(mesh, *MOUTH[0]), axis=1))

    numbers, pictures = {}, {}
    for model, scheme in SCHEMES.items():
        steps: list[geoseg.Step] = []
        seg = geoseg.segment_mesh(
            mesh, colours, start=start, color=model, sigma=1, callback=steps.append, **scheme
        )
        found = seg.labels == seg.labels[middle]
        numbers[f"{model}: converged"] = seg.converged
        numbers[f"{model}: area found"] = round(float(face_areas(mesh)[found].sum()), 4)
        if lips is not None:
            numbers[f"{model}: mismatch"] = mismatch(mesh, ~found, ~lips)
        drawn = step_pictures(seg, steps, up="y", elevation=0, azimuth=0)
        pictures |= {f"{model}: {title}": draw for title, draw in drawn.items()}
    return Report(numbers, pictures)


if __name__ == "__main__":
    main(run)
