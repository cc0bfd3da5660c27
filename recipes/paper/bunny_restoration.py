"""The noisy bunny, restored with five values of λ: the error is least at a middle one.

A small λ flattens the shading within each region, and a large one keeps the noise.
The file is the Stanford bunny, from the Stanford Computer Graphics Laboratory.
"""

from functools import partial
from pathlib import Path

import numpy as np
from bunny_junctions import GREYS, SCHEME, VIEW, three_regions
from matplotlib.axes import Axes
from report import Report, main, step_pictures
from surfaces import bunny, face_centres, mean_over

import geoseg

LAMBDAS = 0.1, 1, 100, 1000, 10000
NOISE = 0.1


def run(path: Path | None) -> Report:
    mesh = bunny(path)
    truth, start = three_regions(mesh)
    x, y, _ = face_centres(mesh).T
    clean = GREYS[truth] + 0.08 * np.sin(5 * x) * np.cos(4 * y)
    noisy = clean + np.random.default_rng(0).normal(0, NOISE, len(clean))

    steps: list[geoseg.Step] = []
    segment = partial(geoseg.segment_mesh, mesh, noisy, start=start, **SCHEME)
    seg = segment(callback=steps.append)

    def error(values: np.ndarray) -> float:
        return round(mean_over(mesh, (values - clean) ** 2) ** 0.5, 4)

    def draw(lam: float, ax: Axes) -> None:
        segment(smooth=lam**-0.5).plot("restored", ax=ax, contours=False, **VIEW)

    numbers = {
        "converged": seg.converged,
        "error of the noisy image": error(noisy),
        "error by λ": {lam: error(seg.restore(smooth=lam**-0.5)) for lam in LAMBDAS},
    }
    restored = {f"λ = {lam}": partial(draw, lam) for lam in LAMBDAS}
    return Report(numbers, step_pictures(seg, steps, **VIEW) | restored)


if __name__ == "__main__":
    main(run)
