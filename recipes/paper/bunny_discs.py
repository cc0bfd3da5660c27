"""Three dark discs on the bunny: one curve round them all splits into three.

The file is the Stanford bunny, from the Stanford Computer Graphics Laboratory.
"""

from pathlib import Path

import numpy as np
from report import Report, events_of, main, step_pictures
from surfaces import bunny, in_front, mismatch, within

import geoseg


def run(path: Path | None) -> Report:
    mesh = bunny(path)
    centres = [in_front(mesh, x, y) for x, y in [(-0.08, -0.3), (0.48, -0.3), (0.2, 0.15)]]
    discs = np.any([within(mesh, centre, 0.18) for centre in centres], axis=0)
    image = np.where(discs, 0.1, 0.9)

    start = geoseg.Cap(in_front(mesh, 0.2, -0.15), 0.68)
    steps: list[geoseg.Step] = []
    seg = geoseg.segment_mesh(
        mesh, image, start=start, sigma=1, lam=200, time_step=1e-4, callback=steps.append
    )

    numbers = {
        "converged": seg.converged,
        "events": events_of(seg),
        "curves at the start": len(steps[0].contours),
        "curves at the end": len(seg.contours),
        "mismatch": mismatch(mesh, seg.labels, np.where(discs, 0, 1)),
    }
    return Report(numbers, step_pictures(seg, steps, up="y", elevation=10, azimuth=10))


if __name__ == "__main__":
    main(run)
