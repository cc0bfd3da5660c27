"""Segmenting values on any triangle mesh."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from geoseg.api.journal import Journal
from geoseg.api.observe import observe_mesh
from geoseg.api.options.declared import MESH_OPTIONS
from geoseg.api.options.option import checked_with_defaults, documenting
from geoseg.api.pipeline import segmented
from geoseg.api.results.mesh import MeshSegmentation
from geoseg.api.step import Step
from geoseg.stats.settings import MOST_STEPS, ColorModel, ScaleRule, Trait


@documenting(MESH_OPTIONS)
def segment_mesh(
    mesh: Any,
    values: ArrayLike | str | None = None,
    n_regions: int | Literal["auto"] | None = None,
    *,
    scale: float | None = None,
    scale_rule: ScaleRule = "least-error",
    by: Trait = "mean",
    background: float | None = None,
    smooth: ArrayLike | None = None,
    thresholds: ArrayLike | None = None,
    start: Any = None,
    color: ColorModel | None = None,
    log: bool = False,
    bbox: ArrayLike | None = None,
    mask: Any = None,
    split_at_gaps: float | None = None,
    min_area: float = 0.0,
    zones: Any = None,
    zone_name: str | None = None,
    stats: Any = None,
    uncertainty: bool = False,
    error: Any = None,
    error_length: float | None = None,
    expression: str | Sequence[str] | None = None,
    valid: str | Sequence[str] | None = None,
    examples: Any = None,
    class_column: str | None = None,
    probabilities: bool = False,
    model: Any = None,
    restoration_error: bool = False,
    adaptive_length: float | None = None,
    names: str | Sequence[str] | None = None,
    colors: str | Sequence[str] | None = None,
    output_crs: Any = None,
    on: Literal["face", "vertex"] | None = None,
    sigma: float | None = None,
    lam: ArrayLike | None = None,
    mu: ArrayLike | None = None,
    region_values: ArrayLike | None = None,
    time_step: float | None = None,
    max_steps: int = MOST_STEPS,
    callback: Callable[[Step], object] | None = None,
) -> MeshSegmentation:
    """Find the regions of an image on a surface. Whatever is left out is chosen from the data.

    Lengths are in the mesh's own units, or in km on a mesh in longitude and latitude.

    Args:
        mesh: A `Mesh`, a path, a stripy triangulation, or any object with vertices and faces.
        values: By face or by vertex, with a column for each band if there are several, and NaN where missing.
            Or the name of values that came with the file, whose only values are the default. Three bands
            from 0 to 1, or of whole numbers up to 255, are taken for red, green and blue.

    Returns:
        A `MeshSegmentation`, with areas in the square of the mesh's unit of length.

    Raises:
        InputError: If the mesh, the values or an option cannot be used.

    Example:
        >>> import geoseg
        >>> ball = geoseg.icosphere(3)
        >>> seg = geoseg.segment_mesh(ball, ball.vertices[:, 2], thresholds=0.5)
        >>> seg.regions["patches"].tolist()
        [1, 1]
    """
    options = checked_with_defaults(MESH_OPTIONS, locals())
    return MeshSegmentation(segmented(observe_mesh(mesh, values, options, Journal())))
