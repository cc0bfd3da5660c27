"""The pictures of a result on a mesh that is not on the globe: views of the surface."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from geoseg.api.results.mesh_fields import SurfaceFields
from geoseg.api.results.parts import Parts
from geoseg.api.step import Step, front_of
from geoseg.curves.contours import contours_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SurfaceViews:
    def __init__(self, parts: Parts[SurfaceFields]) -> None:
        self._parts, self._fields, self._is_colour = parts, parts.fields, parts.record.is_colour
        self._mesh = parts.fields.mesh.vertices, parts.fields.mesh.faces

    def draw(self, what: str, ax: Axes | None, step: Step | None, options: dict[str, Any]) -> Axes:
        from geoseg.view.meshes.pictures import draw_mesh, scale_of

        contours = contours_of(front_of(step)) if step else self._fields.contours
        lines = contours[:2] if options.pop("contours", True) else None
        scale = None if what == "regions" else scale_of(self._shown("original"))
        return draw_mesh(*self._mesh, self._shown(what), lines, ax=ax, scale=scale, **options)

    def animate(self, steps: Sequence[Step], path: str | os.PathLike[str]) -> None:
        from geoseg.view.meshes.animation import save_mesh_evolution

        frames = [contours_of(front_of(step))[:2] for step in steps]
        save_mesh_evolution(*self._mesh, self._shown("original"), frames, path)

    def write(self, folder: Path) -> None:
        from geoseg.view.meshes.pictures import mesh_figure
        from geoseg.view.report.sections import write_mesh_report

        record, tables, fields, _ = self._parts
        mesh_figure(
            *self._mesh,
            self._shown("original"),
            fields.labels(),
            self._shown("restored"),
            fields.contours[:2],
            legend=tables.legend,
            is_colour=self._is_colour,
            name=record.source["variable"],
        ).savefig(folder / "surface.png")
        write_mesh_report(
            record.to_dict(),
            tables.regions(),
            tables.patches(),
            [folder / "surface.png"],
            folder / "report.html",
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
