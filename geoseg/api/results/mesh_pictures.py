"""The pictures of a mesh's result: maps if it is in longitude and latitude, and else views of the surface."""

from __future__ import annotations

import os
from abc import abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from geoseg.api.results.base import Result
from geoseg.api.step import Step, front_of
from geoseg.curves.contours import contours_of
from geoseg.surface.mesh import Field, Mesh

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class MeshPictures(Result):
    _mesh: Mesh
    _field: Field
    _on_faces: bool

    @property
    @abstractmethod
    def _contours(self) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.int32]]: ...

    @property
    @abstractmethod
    def _restored(self) -> tuple[NDArray[np.float64], Any]: ...

    def animate(self, path: str | os.PathLike[str]) -> None:
        """Write a GIF of the curves evolving on the surface."""
        if self._run.body:
            super().animate(path)
            return
        from geoseg.view.meshes.animation import save_mesh_evolution

        frames = [contours_of(front_of(step))[:2] for step in self._run.replay()]
        save_mesh_evolution(self._mesh.vertices, self._mesh.faces, self._shown("original"), frames, path)

    def _by_face(self, values: NDArray) -> NDArray[np.float64]:
        """Values shaped like the caller's, as one row for each of the caller's faces."""
        if self._on_faces:
            return values
        corners = values[self._mesh.faces]
        known = np.isfinite(corners)
        with np.errstate(invalid="ignore"):  # A face with no known corner is missing.
            return np.where(known, corners, 0).sum(axis=1) / known.sum(axis=1)

    def _draw(self, what: str, ax: Axes | None, step: Step | None, options: dict[str, Any]) -> Axes:
        if self._run.body:
            return super()._draw(what, ax, step, options)
        from geoseg.view.meshes.pictures import draw_mesh, scale_of

        contours = contours_of(front_of(step)) if step else self._contours
        lines = contours[:2] if options.pop("contours", True) else None
        scale = None if what == "regions" else scale_of(self._shown("original"))
        mesh = self._mesh
        return draw_mesh(mesh.vertices, mesh.faces, self._shown(what), lines, ax=ax, scale=scale, **options)

    def _shown(self, what: str) -> NDArray:
        """Colours, or else the first band."""
        from geoseg.view.colours import label_colours

        if what == "regions":
            return label_colours(self.labels, self._run.settings.n_regions)
        values = self._field.values if what == "original" else self._restored[0]
        if len(self._mesh.faces) == len(self._mesh.vertices):  # A picture could not tell which they are on.
            values = self._by_face(values)
        return values if self._run.values.color else values.reshape(len(values), -1)[:, 0]

    def _write_pictures(self, folder: Path) -> None:
        if self._run.body:
            super()._write_pictures(folder)
            return
        from geoseg.view.meshes.pictures import mesh_figure
        from geoseg.view.report.sections import write_mesh_report

        mesh, values = self._mesh, self._run.values
        mesh_figure(
            mesh.vertices,
            mesh.faces,
            self._shown("original"),
            self.labels,
            self._shown("restored"),
            self._contours[:2],
            n_regions=self._run.settings.n_regions,
            is_colour=bool(values.color),
            name=values.name,
        ).savefig(folder / "surface.png")
        write_mesh_report(
            self._record(), self.regions, self.patches, [folder / "surface.png"], folder / "report.html"
        )
