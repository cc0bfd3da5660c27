"""A GIF of the curves as they move on a mesh."""

import os
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from geoseg.view.maps.animation import shown_steps, write_gif
from geoseg.view.meshes.depth import Sight, camera
from geoseg.view.meshes.pictures import Lines, colours_of, default_views, scale_of, show


def save_mesh_evolution(
    vertices: np.ndarray,
    faces: np.ndarray,
    colours_or_values: np.ndarray,
    frames: Sequence[Lines],
    path: str | os.PathLike[str],
) -> None:
    """Show the contours of each step from the front and the back. A long run is thinned evenly."""
    up, views = default_views(vertices, faces)
    sights = [Sight(vertices, faces, camera(up, *view), 400) for view in views[:2]]
    figure = Figure((4 * len(sights), 4.4), dpi=100, facecolor="white")
    canvas = FigureCanvasAgg(figure)
    axes = figure.subplots(1, len(sights), squeeze=False)[0]
    figure.subplots_adjust(0.02, 0.02, 0.98, 0.9, wspace=0.04)
    colours = colours_of(colours_or_values, scale_of(colours_or_values))
    for ax, sight in zip(axes, sights, strict=True):
        show(ax, sight, colours, np.empty((0, 2)))

    def pictures() -> Iterator[Image.Image]:
        for step in shown_steps(len(frames)):
            for ax, sight in zip(axes, sights, strict=True):
                contours = sight.visible_parts(*frames[step])
                for line in ax.lines:
                    line.set_data(*contours.T)
            figure.suptitle(f"step {step:.0f}")
            canvas.draw()
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    write_gif(pictures(), path, milliseconds=150)
