"""Shaded pictures of meshes, with the contours that can be seen."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from geoseg._errors import InputError
from geoseg.view.colours import MISSING, plain
from geoseg.view.legend import Legend
from geoseg.view.meshes.depth import Sight, camera, on_unit_sphere
from geoseg.view.scale import Scale

Lines = tuple[np.ndarray, np.ndarray]  # line i is points[offsets[i]:offsets[i + 1]]

_PANEL_INCHES = 3.8


def draw_mesh(
    vertices: np.ndarray,
    faces: np.ndarray,
    colours_or_values: np.ndarray,
    lines: Lines | None = None,
    *,
    ax: Axes | None = None,
    elevation: float | None = None,
    azimuth: float | None = None,
    up: str | None = None,
    scale: Scale | None = None,
    pixels: int = 900,
) -> Axes:
    """Draw a mesh on `ax` or in a new figure.

    Args:
        colours_or_values: By face or by vertex, NaN where missing. Three bands are red, green and blue;
            of any other number, the first is shown.
        lines: `(points, offsets)` of polylines on the surface. A closed one repeats its first point.
        elevation: Degrees above the horizon.
        azimuth: Degrees round `up`. With "z" up, 0 looks from +x; with "y" up, from +z.
        up: "x", "y" or "z", or such as "-z". What is left out is chosen to show the mesh's broadest side.
        scale: The limits of the colours, to share them between pictures.
        pixels: The longer side of the rendering.
    """
    vertices, faces, values = np.asarray(vertices, float), np.asarray(faces), np.asarray(colours_or_values)
    if values.ndim not in (1, 2) or len(values) not in (len(faces), len(vertices)):
        raise InputError(
            f"The values are shaped {values.shape}. Give a row for each of the {len(faces):,} faces "
            f"or {len(vertices):,} vertices."
        )
    up, views = default_views(vertices, faces, up)
    angles = views[0][0] if elevation is None else elevation, views[0][1] if azimuth is None else azimuth
    sight = Sight(vertices, faces, camera(up, *angles), pixels)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=(6, 6), layout="constrained").add_subplot()
    values = _shown_bands(values, values.shape[1:] == (3,))
    show(
        ax,
        sight,
        colours_of(values, scale or scale_of(values)),
        sight.visible_parts(*lines) if lines else None,
    )
    return ax


def mesh_figure(
    vertices: np.ndarray,
    faces: np.ndarray,
    original: np.ndarray,
    labels: np.ndarray,
    restored: np.ndarray,
    lines: Lines,
    *,
    legend: Legend,
    is_colour: bool = False,
    name: str = "",
    up: str | None = None,
) -> Figure:
    """The picture of a result: the original with its contours, the regions and the restored values.

    Each row looks from another side. `labels` are by face, -1 where missing; `name` labels the colour bars.
    The figure is not known to pyplot, so threads may draw and nothing needs closing.
    """
    original, restored = _shown_bands(original, is_colour), _shown_bands(restored, is_colour)
    scale, n_regions = scale_of(original), legend.count
    columns = {
        "Original and contours": colours_of(original, scale),
        "Regions": legend.paint(labels),
        "Restored": colours_of(restored, scale),
    }
    up, views = default_views(vertices, faces, up)
    sights = [Sight(vertices, faces, camera(up, *view), 640) for view in views]
    heights = np.clip([sight.height / sight.width for sight in sights], 0.3, 1) * _PANEL_INCHES
    figure = Figure(
        (3 * _PANEL_INCHES + 0.4, heights.sum() + 1.1), dpi=120, facecolor="white", layout="constrained"
    )
    grid = figure.subplots(len(views) + 1, 3, height_ratios=[*heights, 0.15])
    for row, sight in zip(grid, sights, strict=False):
        contours = sight.visible_parts(*lines)
        for ax, colours, shown in zip(row, columns.values(), (contours, contours, None), strict=True):
            show(ax, sight, colours, shown)
    for ax, title in zip(grid[0], columns, strict=True):
        ax.set_title(title)

    for ax in grid[-1]:
        ax.set_axis_off()
    bars = [ax.inset_axes((0.1, 0, 0.8, 1)) for ax in grid[-1, [1] if is_colour else [1, 0, 2]]]
    steps = ScalarMappable(
        BoundaryNorm(np.arange(n_regions + 1) - 0.5, n_regions), ListedColormap(legend.rgb)
    )
    ticks = MaxNLocator(integer=True, min_n_ticks=1)
    figure.colorbar(steps, bars[0], orientation="horizontal", ticks=ticks, label="Region").minorticks_off()
    if legend.names:
        names = [plain(name, 20) for name in legend.names]
        bars[0].set_xticks(range(n_regions), names, rotation=30 * (n_regions > 3), usetex=False)
    for bar in bars[1:]:
        figure.colorbar(
            ScalarMappable(scale.norm, scale.colormap), bar, orientation="horizontal", label=plain(name, 40)
        )
        bar.set_xticks(list(scale.ticks()), list(scale.ticks().values()))
    return figure


def default_views(
    vertices: np.ndarray, faces: np.ndarray, up: str | None = None
) -> tuple[str, list[tuple[float, float]]]:
    """The axis that is up, and (elevation, azimuth) for the broadest side, the back and from above.

    A mesh that shows all of itself from one side, such as a terrain, gets that view alone.
    """
    a, b, c = np.moveaxis(vertices[faces[:: len(faces) // 100_000 + 1]], 1, 0)
    normals, middles = np.cross(b - a, c - a), (a + b + c) / 3
    areas = np.linalg.norm(normals, axis=1) + np.finfo(float).tiny
    centre = np.average(middles, axis=0, weights=areas)
    if up in (None, "z") and on_unit_sphere(vertices):
        if np.linalg.norm(centre) < 0.7:
            return "z", [(20.0, -20.0), (-20.0, 100.0), (20.0, 220.0)]
        latitude, longitude = np.degrees(
            np.arctan2([centre[2], centre[1]], [np.hypot(*centre[:2]), centre[0]])
        )
        return "z", [(latitude, longitude)]

    spread = np.average((middles - centre) ** 2, axis=0, weights=areas)
    if up is None:  # models are mostly made with y up
        up = "z" if np.argmin(spread * [1, 1.05, 1]) == 1 else "y"
    right, _, front = np.abs(camera(up, 0, 0))
    azimuth = 0.0 if spread @ front <= 1.05 * (spread @ right) else 90.0
    facing = normals @ camera(up, 0, azimuth)[2]
    if abs(facing.sum()) > 0.95 * np.abs(facing).sum():
        return up, [(0.0, azimuth if facing.sum() > 0 else azimuth + 180)]
    return up, [(15.0, azimuth - 20), (-15.0, azimuth + 160), (50.0, azimuth + 45)]


def _shown_bands(values: np.ndarray, is_colour: bool) -> np.ndarray:
    return values if is_colour else values.reshape(len(values), -1)[:, 0]


def scale_of(values: np.ndarray) -> Scale:
    if values.ndim == 1:
        return Scale.of(values)
    return Scale(0.0, 1.0) if np.nanmax(values, initial=0) <= 1 else Scale.of_picture(values)


def colours_of(values: np.ndarray, scale: Scale) -> np.ndarray:
    if values.ndim == 1:
        return scale.palette()[scale.codes(values)] / 255
    return np.where(np.isnan(values).any(axis=1, keepdims=True), MISSING, scale.fractions(values))


def show(ax: Axes, sight: Sight, colours: np.ndarray, contours: np.ndarray | None) -> None:
    ax.imshow(sight.image(colours), origin="lower", extent=(0, sight.width, 0, sight.height))
    if contours is not None:
        for colour, width in ("white", 1.7), ("black", 0.8):  # the halo shows on dark colours
            ax.plot(*contours.T, color=colour, linewidth=width, scalex=False, scaley=False)
    ax.set_axis_off()
