"""The regions of a mesh, back in the caller's own order."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.api.results.base import Result
from geoseg.api.results.mesh_measure import Parts, measure_patches, parts_of, patch_statistics
from geoseg.api.results.statistics import Statistics
from geoseg.api.run import Run
from geoseg.api.step import Step, front_of
from geoseg.curves.contours import Contours, contours_of
from geoseg.earth.polygons.patches import Outlines
from geoseg.io.meshes.write_ply import write_surface_ply
from geoseg.io.meshes.write_ugrid import write_ugrid
from geoseg.io.meshes.write_vtu import write_contours_vtu, write_surface_vtu
from geoseg.model.layout import values_at
from geoseg.model.restoration.mesh import restore_surface
from geoseg.model.restoration.values import keep_means
from geoseg.surface.mend import mended
from geoseg.surface.mesh import Field, Mesh

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

    from geoseg.api.results.mesh_globe import MeshOnGlobe


class MeshSegmentation(Result):
    """The regions of a mesh, as `segment_mesh` returns them."""

    def __init__(
        self,
        run: Run,
        source: dict[str, Any],
        options: dict[str, Any],
        mesh: Mesh,
        field: Field,
        smooth: NDArray[np.float64] | None,
    ) -> None:
        self._mesh, self._field, self._smooth = mesh, field, smooth
        self._surface, self._whole = run.problem.image.surface, mended(mesh)
        self._on_faces = field.place == "face"
        valid = run.values.valid
        self._valid_faces = valid if self._on_faces else np.asarray(valid[self._surface.faces].any(axis=1))
        super().__init__(run, source, options)

    @property
    def labels(self) -> NDArray[np.int16]:
        """The region at the middle of each face, and -1 where data are missing or the face has no area."""
        return self._regions_of_patches[self._callers_patches]

    @property
    def contours(self) -> list[NDArray[np.float64]]:
        """The points (x, y, z) of each contour, on the surface. A closed one ends with its first point."""
        return np.split(self._contours.points.copy(), self._contours.offsets[1:])[:-1]

    def restore(self, smooth: ArrayLike | None = None) -> NDArray[np.float64]:
        """The values denoised inside each region, over a length or one for each region. Shaped like them."""
        return (self._restored[0] if smooth is None else self._restoration(smooth)[0]).copy()

    def animate(self, path: str | os.PathLike[str]) -> None:
        """Write a GIF of the curves evolving on the surface."""
        if self._run.body:
            super().animate(path)
            return
        from geoseg.view.meshes.animation import save_mesh_evolution

        frames = [contours_of(front_of(step))[:2] for step in self._run.replay()]
        save_mesh_evolution(self._mesh.vertices, self._mesh.faces, self._shown("original"), frames, path)

    @cached_property
    def _contours(self) -> Contours:
        return contours_of(self._run.partition.front)

    @cached_property
    def _face_patches(self) -> NDArray[np.int32]:
        count = len(self._surface.faces)
        patches = self._run.partition.patch_at(np.arange(count), np.full((count, 3), 1 / 3))
        return np.where(self._valid_faces, patches, np.int32(-1))

    @property
    def _callers_patches(self) -> NDArray[np.int32]:
        return np.append(self._face_patches, -1)[self._whole.face_map]

    @cached_property
    def _parts(self) -> Parts:
        return parts_of(self._run.partition)

    @cached_property
    def _statistics(self) -> Statistics:
        return patch_statistics(self._run.partition, self._parts, self._run.values, self._on_faces)

    def _measure_patches(self) -> pd.DataFrame:
        if self._run.body:
            return super()._measure_patches()
        return measure_patches(self._run.partition, self._parts, self._valid_faces)

    @cached_property
    def _restored(self) -> tuple[NDArray[np.float64], Any]:
        return self._restoration(self._smooth)

    def _restoration(self, smooth: ArrayLike | None) -> tuple[NDArray[np.float64], Any]:
        values, original = self._run.values, self._field.values.astype(np.float64)
        patches = self._face_patches if self._on_faces else self._run.partition.vertex_patches
        with self._run.journal.stage("restoration"):
            lengths = self._lengths_by_patch(smooth)
            rows, length = restore_surface(self._surface, values.compared(), self._on_faces, patches, lengths)
        if np.any(length):
            rows = values.uncompared(rows)
            if values.log:
                areas = self._surface.face_areas if self._on_faces else self._surface.vertex_areas
                keep_means(rows, values.rows, areas, patches)
            restored = self._for_caller(rows)
            both = np.isfinite(original + restored).reshape(len(original), -1).all(axis=1)
            original[both] = restored[both]
        return original, length

    def _smoothing(self) -> Any:
        return self._restored[1] if self._smooth is None else self._smooth / self._length_unit

    def _for_caller(self, rows: NDArray) -> NDArray[np.float64]:
        """Rows for the engine's samples, shaped like the caller's values."""
        places = self._whole.face_map if self._on_faces else self._whole.vertex_map
        return values_at(rows.astype(float), places).reshape(self._field.values.shape)

    def _by_face(self, values: NDArray) -> NDArray[np.float64]:
        """Values shaped like the caller's, as one row for each of the caller's faces."""
        if self._on_faces:
            return values
        corners = values[self._mesh.faces]
        known = np.isfinite(corners)
        with np.errstate(invalid="ignore"):  # A face with no known corner is missing.
            return np.where(known, corners, 0).sum(axis=1) / known.sum(axis=1)

    @cached_property
    def _globe(self) -> MeshOnGlobe:
        from geoseg.api.results.mesh_globe import MeshOnGlobe

        if self._run.body is None:
            raise InputError(
                "This mesh is not in longitude and latitude, so it has no maps or GIS layers. "
                "Its curves are in contours.vtu, and in Python in `contours`."
            )
        return MeshOnGlobe(self._run.partition, self._run.body, self._valid_faces)

    @cached_property
    def _outlines(self) -> Outlines:
        with self._run.journal.stage("polygons"):
            return self._globe.outlines(self._contours)

    @cached_property
    def _fields(self) -> xr.Dataset:
        sources = self._whole.face_source if self._on_faces else self._whole.vertex_source
        restored = self._restored[0].reshape(len(self._field.values), -1)[sources]
        labels: dict[str, NDArray] = {"region": self._regions_of_patches, "patch": self._patch_numbers}
        return self._globe.on_map(self._run.values, restored, self._on_faces, labels)

    def _write_fields(self, folder: Path, formats: set[str]) -> None:
        from geoseg.view.colours import label_colours

        mesh, field, labels = self._mesh, self._field, self.labels
        patches = self._patch_numbers[self._callers_patches]
        values = {"original": field.values, "restored": self._restored[0]}
        if (background := self._run.problem.samples.background) is not None:
            values["background"] = self._for_caller(self._run.values.uncompared(background))
        by_face: dict[str, NDArray] = {"region": labels, "patch": patches}
        by_face |= {name: self._by_face(item) for name, item in values.items()}
        write_surface_vtu(
            folder / "surface.vtu", mesh.vertices, mesh.faces, by_face, None if self._on_faces else values
        )
        colours = label_colours(labels, self._run.settings.n_regions)
        write_surface_ply(folder / "surface.ply", mesh.vertices, mesh.faces, colours, labels)
        points, offsets, sides = self._contours
        left, right = (
            self._regions_of_patches[self._run.partition.side_patches[side]] for side in (sides, sides ^ 1)
        )
        write_contours_vtu(folder / "contours.vtu", points, offsets, left, right)
        if self._run.body:
            fields = [Field(name, item, field.place, units=field.units) for name, item in values.items()]
            fields += [Field("region", labels, "face"), Field("patch", patches, "face")]
            write_ugrid(folder / "fields.nc", mesh, fields)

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
