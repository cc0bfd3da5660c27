"""Three regions on the bunny: two curves grow until they meet, and triple junctions form.

The file is the Stanford bunny, from the Stanford Computer Graphics Laboratory.
"""

from pathlib import Path

import numpy as np
from report import Report, events_of, main, step_pictures
from surfaces import bunny, count_junctions, face_centres, in_front, mismatch, within

import geoseg

GREYS = np.array([0.1, 0.5, 0.9])
SCHEME = {"sigma": 1, "lam": 200, "time_step": 1e-4}
VIEW = {"up": "y", "elevation": 10, "azimuth": 10}


def three_regions(mesh: geoseg.Mesh) -> tuple[np.ndarray, list[geoseg.Cap]]:
    """The region of each face, which is a disc in two halves on a background, and a circle in each half."""
    halves = (face_centres(mesh)[:, 0] > 0.2).astype(int)
    truth = np.where(within(mesh, in_front(mesh, 0.2, -0.15), 0.55), halves, 2)
    start = [geoseg.Cap(in_front(mesh, x, -0.15), 0.15, region) for region, x in [(1, -0.05), (2, 0.45)]]
    return truth, start


def run(path: Path | None) -> Report:
    mesh = bunny(path)
    truth, start = three_regions(mesh)

    steps: list[geoseg.Step] = []
    seg = geoseg.segment_mesh(mesh, GREYS[truth], start=start, callback=steps.append, **SCHEME)

    numbers = {
        "converged": seg.converged,
        "events": events_of(seg),
        "curves at the start": len(steps[0].contours),
        "curves at the end": len(seg.contours),
        "junctions": count_junctions(seg.contours),
        "mismatch": mismatch(mesh, seg.labels, truth),
    }
    return Report(numbers, step_pictures(seg, steps, **VIEW))


if __name__ == "__main__":
    main(run)
