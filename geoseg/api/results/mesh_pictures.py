"""The pictures of a result on a mesh that is not on the globe: views of the surface."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.api.results.mesh_fields import SurfaceFields
from geoseg.api.results.parts import Parts
from geoseg.api.results.pictures import PREVIEW_DPI
from geoseg.api.step import Step, front_of
from geoseg.curves.contours import contours_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class SurfaceViews:
    def __init__(self, parts: Parts[SurfaceFields]) -> None:
        self._parts, self._fields, self._is_colour = parts, parts.fields, parts.record.is_colour
        self._mesh = parts.fields.mesh.vertices, parts.fields.mesh.faces

    def draw(self, what: str, ax: Axes | None, step: Step | None, options: dict[str, Any]) -> Axes:
        from geoseg.view.meshes.pictures import draw_mesh, scale_of

        if what == "outlines":
            raise InputError(
                "Outlines alone need longitude and latitude. A mesh has their points in `contours`."
            )
        contours = contours_of(front_of(step)) if step else self._fields.contours
        lines = contours[:2] if options.pop("contours", True) else None
        scale = None if what == "regions" else scale_of(self._shown("original"))
        return draw_mesh(*self._mesh, self._shown(what), lines, ax=ax, scale=scale, **options)

    def animate(self, steps: Sequence[Step], path: str | os.PathLike[str]) -> None:
        from geoseg.view.meshes.animation import save_mesh_evolution

        frames = [contours_of(front_of(step))[:2] for step in steps]
        save_mesh_evolution(*self._mesh, self._shown("original"), frames, path)

    def write(self, folder: Path) -> None:
        from geoseg.view.report.sections import write_mesh_report

        (record, tables, _, _), picture = self._parts, folder / "surface.png"
        self._figure().savefig(picture)
        write_mesh_report(
            record.to_dict(), tables.regions(), tables.patches(), [picture], folder / "report.html"
        )

    def preview(self, file: IO[bytes]) -> None:
        self._figure().savefig(file, format="png", dpi=PREVIEW_DPI)

    def _figure(self) -> Figure:
        from geoseg.view.meshes.pictures import mesh_figure

        fields = self._fields
        shown = self._shown("original"), fields.labels(), self._shown("restored")
        return mesh_figure(
            *self._mesh,
            *shown,
            fields.contours[:2],
            legend=fields.legend,
            is_colour=self._is_colour,
            name=fields.field.name,
        )

    def _shown(self, what: str) -> NDArray:
        """Colours, or else the first band."""
        fields = self._fields
        if what == "regions":
            return fields.legend.paint(fields.labels())
        values = fields.field.values if what == "original" else fields.restore(None)
        if len(fields.mesh.faces) == len(fields.mesh.vertices):  # A picture could not tell which they are on.
            values = fields.by_face(values)
        return values if self._is_colour else values.reshape(len(values), -1)[:, 0]
