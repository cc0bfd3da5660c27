"""The regions of a mesh, back in the caller's own order."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.analysis.layers import Layer, MeshGround
from geoseg.analysis.tally import Tally
from geoseg.api.questions import Questions
from geoseg.api.results.gaps_and_specks import homes_of_small
from geoseg.api.results.members import Members
from geoseg.api.results.mesh_measure import (
    Parts,
    inner_points,
    measure_patches,
    members_of,
    parts_of,
    small_joined,
)
from geoseg.api.results.mesh_patches import MeshPatches
from geoseg.api.results.mesh_pictures import MeshPictures
from geoseg.api.results.statistics import Shares, Statistics, summarise
from geoseg.api.run import Run
from geoseg.earth.body import WGS84
from geoseg.earth.polygons.patches import Cover, Outlines, mesh_cover
from geoseg.io.meshes.write_ply import write_surface_ply
from geoseg.io.meshes.write_ugrid import write_ugrid
from geoseg.io.meshes.write_vtu import write_contours_vtu, write_surface_vtu
from geoseg.model.layout import values_at
from geoseg.restoration.mesh import restore_surface
from geoseg.restoration.values import keep_means
from geoseg.surface.mend import Mended
from geoseg.surface.mesh import Field, Mesh

if TYPE_CHECKING:
    import xarray as xr

    from geoseg.api.results.mesh_globe import MeshOnGlobe


class MeshSegmentation(MeshPictures):
    """The regions of a mesh, as `segment_mesh` returns them."""

    def __init__(
        self,
        run: Run,
        source: dict[str, Any],
        options: dict[str, Any],
        mesh: Mesh,
        field: Field,
        smooth: NDArray[np.float64] | None,
        questions: Questions,
        whole: Mended,
    ) -> None:
        self._mesh, self._field, self._smooth = mesh, field, smooth
        self._surface, self._whole = run.problem.image.surface, whole
        self._on_faces = field.place == "face"
        valid = run.values.valid
        self._valid_faces = valid if self._on_faces else np.asarray(valid[self._surface.faces].any(axis=1))
        super().__init__(run, source, options, questions)

    @property
    def labels(self) -> NDArray[np.int16]:
        """The region at the middle of each face, and -1 where data are missing or the face has no area."""
        return self._regions_of_patches[self._callers_patches]

    @property
    def confidence(self) -> NDArray[np.float32]:
        """The chance that each face's label is right, and NaN where it has none."""
        return np.append(self._face_confidence, np.float32("nan"))[self._whole.face_map]

    @property
    def contours(self) -> list[NDArray[np.float64]]:
        """The points (x, y, z) of each contour, on the surface. A closed one ends with its first point."""
        points, offsets, _ = self._contours
        return np.split(points.copy(), offsets[1:])[:-1]

    def restore(self, smooth: ArrayLike | None = None) -> NDArray[np.float64]:
        """The values denoised inside each region, over a length or one for each region. Shaped like them."""
        return (self._restored[0] if smooth is None else self._restoration(smooth)[0]).copy()

    @cached_property
    def _patches(self) -> MeshPatches:
        patches, questions, journal = MeshPatches.of(self._run.partition), self._questions, self._run.journal
        if (gap := questions.widest_gap) is not None:
            reach = 2 * np.sin(min(gap / self._length_unit, np.pi) / 2) if self._run.body else gap
            patches = patches.parted(self._parts.faces, self._parts.patches, self._valid_faces, reach)
        if not questions.least_area:
            return patches
        if self._run.body:
            return patches.joined(
                homes_of_small(self._globe.outlines(patches), patches.regions, questions, journal)
            )
        return small_joined(patches, self._parts, self._valid_faces, questions.least_area, journal)

    @property
    def _patch_regions(self) -> NDArray[np.int32]:
        return self._patches.regions

    @cached_property
    def _contours(self) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.int32]]:
        return self._patches.contours()

    @cached_property
    def _face_patches(self) -> NDArray[np.int32]:
        count = len(self._surface.faces)
        patches = self._patches.at(np.arange(count), np.full((count, 3), 1 / 3))
        return np.where(self._valid_faces, patches, np.int32(-1))

    @property
    def _callers_patches(self) -> NDArray[np.int32]:
        return np.append(self._face_patches, -1)[self._whole.face_map]

    @property
    def _face_confidence(self) -> NDArray[np.float32]:
        """With values by vertex, from the chances at the corners that they are in the face's region."""
        if self._on_faces:
            return self._confidence
        corners, labels = self._surface.faces, self._patch_regions[self._face_patches]
        sums, counts = np.zeros(len(corners), np.float32), (self._belief.best[corners] >= 0).sum(axis=1)
        for region in np.unique(labels):
            chances = self._belief.chance_of(np.full(len(self._belief.best), region))
            sums[labels == region] = chances[corners[labels == region]].sum(axis=1)
        return (sums / np.where(counts, counts, np.nan)).astype(np.float32)

    @cached_property
    def _parts(self) -> Parts:
        return parts_of(self._run.partition)

    def _centres(self, on_faces: bool) -> NDArray[np.int32]:
        """The patch of each face or vertex."""
        return self._face_patches if on_faces else self._patches.of_vertices(self._valid_faces)

    def _members_on(self, on_faces: bool) -> Members:
        return members_of(self._parts, self._patches, self._centres(on_faces), on_faces, self._valid_faces)

    @property
    def _members(self) -> Members:
        return self._members_on(self._on_faces)

    @cached_property
    def _ground(self) -> MeshGround:
        return MeshGround(self._surface.vertices, self._surface.faces, self._on_faces, WGS84)

    def _cover_of(self, samples: NDArray[np.bool_], wholly: bool) -> Cover:
        surface, body = self._surface, self._outlines.body
        faces = samples if self._on_faces else (np.all if wholly else np.any)(samples[surface.faces], axis=1)
        return mesh_cover(surface.vertices, surface.faces, faces, body)

    def _own_tally(self, layer: Layer) -> Tally | None:
        ground = layer.ground
        if not isinstance(ground, MeshGround) or not np.array_equal(ground.faces, self._mesh.faces):
            return None
        if self._run.body and not np.allclose(ground.vertices, self._mesh.vertices, rtol=0, atol=1e-6):
            return None
        sources = self._whole.face_source if ground.on_faces else self._whole.vertex_source
        return self._members_on(ground.on_faces).tally(layer.values[sources], len(self._patch_regions))

    def _patches_at(self, lon: NDArray, lat: NDArray) -> NDArray:
        return self._patches.at(*self._globe.places_at(lon, lat))

    def _places_of(self, samples: NDArray) -> dict[str, NDArray]:
        points = self._run.problem.samples.layout.positions(samples)
        if self._run.body:
            return dict(zip(("lon", "lat"), self._run.body.to_lonlat(points), strict=True))
        return dict(zip("xyz", points.T, strict=True))

    @cached_property
    def _statistics(self) -> Statistics:
        members, values = self._members, self._run.values
        held = values.valid[members.samples]
        shares = Shares(members.patches[held], members.areas[held], values.rows[members.samples[held]])
        return summarise([shares], len(self._patch_regions))

    def _measure_patches(self) -> pd.DataFrame:
        if self._run.body:
            return super()._measure_patches()
        return measure_patches(self._patches, self._parts, self._valid_faces)

    def _measure_shapes(self) -> pd.DataFrame:
        if self._run.body:
            return super()._measure_shapes()
        return inner_points(self._patches, self._parts, self._valid_faces, self._patch_table)

    @cached_property
    def _restored(self) -> tuple[NDArray[np.float64], Any]:
        return self._restoration(self._smooth)

    def _restoration(self, smooth: ArrayLike | None) -> tuple[NDArray[np.float64], Any]:
        values, original = self._run.values, self._field.values.astype(np.float64)
        patches = self._centres(self._on_faces)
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
            return self._globe.outlines(self._patches)

    @cached_property
    def _fields(self) -> xr.Dataset:
        sources = self._whole.face_source if self._on_faces else self._whole.vertex_source
        restored = self._restored[0].reshape(len(self._field.values), -1)[sources]
        labels: dict[str, NDArray] = {"region": self._regions_of_patches, "patch": self._patch_numbers}
        doubts = self._face_confidence if self._run.belief else None
        return self._globe.on_map(self._run.values, restored, self._on_faces, self._patches, labels, doubts)

    def _write_fields(self, folder: Path, formats: set[str]) -> None:
        from geoseg.view.colours import label_colours

        mesh, field, labels = self._mesh, self._field, self.labels
        patches = self._patch_numbers[self._callers_patches]
        values = {"original": field.values, "restored": self._restored[0]}
        if (background := self._run.problem.samples.background) is not None:
            values["background"] = self._for_caller(self._run.values.uncompared(background))
        by_face: dict[str, NDArray] = {"region": labels, "patch": patches}
        if self._run.belief:
            by_face["confidence"] = self.confidence
        by_face |= {name: self._by_face(item) for name, item in values.items()}
        write_surface_vtu(
            folder / "surface.vtu", mesh.vertices, mesh.faces, by_face, None if self._on_faces else values
        )
        colours = label_colours(labels, self._run.settings.n_regions)
        write_surface_ply(folder / "surface.ply", mesh.vertices, mesh.faces, colours, labels)
        points, offsets, sides = self._contours
        left, right = self._regions_of_patches[sides].T
        write_contours_vtu(folder / "contours.vtu", points, offsets, left, right)
        if self._run.body:
            fields = [Field(name, item, field.place, units=field.units) for name, item in values.items()]
            fields += [Field(name, item, "face") for name, item in by_face.items() if name not in values]
            write_ugrid(folder / "fields.nc", mesh, fields)
