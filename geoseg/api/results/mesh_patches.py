"""The patches of a mesh, on its faces and, on the globe, as polygons."""

from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoseg.analysis.layers import Layer, MeshGround
from geoseg.analysis.tally import Tally
from geoseg.api.observations import MeshObservations
from geoseg.api.results.gaps_and_specks import homes_of_small
from geoseg.api.results.members import Members
from geoseg.api.results.mesh_globe import MeshOnGlobe
from geoseg.api.results.mesh_measure import Bits, bits_of, inner_points, measure_patches, small_joined
from geoseg.api.results.mesh_regrouped import Regrouping
from geoseg.api.results.parts import globe
from geoseg.api.results.patches import SampledPatches
from geoseg.api.results.statistics import Shares, Statistics, summarise
from geoseg.api.run import Run
from geoseg.api.values import Values
from geoseg.earth.polygons.patches import Cover, Outlines, mesh_cover


class MeshPatches(SampledPatches):
    def __init__(self, run: Run, values: Values, inferred: NDArray[np.bool_] | None = None) -> None:
        super().__init__(run, values, inferred)
        self.observed = cast(MeshObservations, run.observed)
        self.surface, self.on_faces = self.observed.layout.surface, self.observed.on_faces
        valid = self.shown
        self.valid_faces = valid if self.on_faces else np.asarray(valid[self.surface.faces].any(axis=1))

    @cached_property
    def regrouping(self) -> Regrouping:
        patches, questions, body = Regrouping.of(self.run.partition), self.questions, self.observed.body
        if (gap := questions.widest_gap) is not None:
            reach = 2 * np.sin(min(gap / body.radius_km, np.pi) / 2) if body else gap
            patches = patches.parted(self._bits.faces, self._bits.patches, self.valid_faces, reach)
        if not questions.least_area:
            return patches
        if body:
            outlines = self.on_globe.outlines(patches)
            return patches.joined(homes_of_small(outlines, patches.regions, questions, self.journal))
        return small_joined(patches, self._bits, self.valid_faces, questions.least_area, self.journal)

    @cached_property
    def regions(self) -> NDArray[np.int32]:
        return self.regrouping.regions

    @cached_property
    def measured_area(self) -> float:
        return float(self.measures.iloc[:, 0].sum())

    @cached_property
    def by_face(self) -> NDArray[np.int32]:
        """The patch at the middle of each face, and -1 where data are missing."""
        count = len(self.surface.faces)
        patches = self.regrouping.at(np.arange(count), np.full((count, 3), 1 / 3))
        return np.where(self.valid_faces, patches, np.int32(-1))

    @cached_property
    def on_globe(self) -> MeshOnGlobe:
        return MeshOnGlobe(self.run.partition, globe(self.observed.body), self.valid_faces)

    @cached_property
    def outlines(self) -> Outlines:
        with self.journal.stage("polygons"):
            return self.on_globe.outlines(self.regrouping)

    @cached_property
    def statistics(self) -> Statistics:
        members, values = self.members(), self.values
        held = values.valid[members.samples]
        shares = Shares(members.patches[held], members.areas[held], values.rows[members.samples[held]])
        return summarise([shares], len(self.regions))

    def centres(self, on_faces: bool) -> NDArray[np.int32]:
        """The patch of each face or vertex."""
        return self.by_face if on_faces else self.regrouping.of_vertices(self.valid_faces)

    def members(self) -> Members:
        return self._members_on(self.on_faces)

    def at(self, lon: NDArray, lat: NDArray) -> NDArray:
        return self.regrouping.at(*self.on_globe.places_at(lon, lat))

    def cover_of(self, samples: NDArray[np.bool_], wholly: bool) -> Cover:
        surface = self.surface
        faces = samples if self.on_faces else (np.all if wholly else np.any)(samples[surface.faces], axis=1)
        return mesh_cover(surface.vertices, surface.faces, faces, globe(self.observed.body))

    def shapes(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.observed.body:
            return super().shapes(table)
        return inner_points(self.regrouping, self._bits, self.valid_faces, table)

    def _measure(self) -> pd.DataFrame:
        if self.observed.body:
            return super()._measure()
        return measure_patches(self.regrouping, self._bits, self.valid_faces)

    @cached_property
    def _bits(self) -> Bits:
        return bits_of(self.run.partition)

    def _members_on(self, on_faces: bool) -> Members:
        faces, corners, drawn, areas = self._bits.where(self.valid_faces[self._bits.faces])
        samples, centres = faces if on_faces else self.surface.faces[faces, corners], self.centres(on_faces)
        return Members(
            centres, np.zeros(len(centres)), samples, self.regrouping.renumbered(faces, drawn), areas
        )

    def _own_tally(self, layer: Layer) -> Tally | None:
        ground, whole = layer.ground, self.observed.whole
        if not (isinstance(ground, MeshGround) and self.observed.holds(ground)):
            return None
        values = layer.values[whole.face_source if ground.on_faces else whole.vertex_source]
        return self._members_on(ground.on_faces).tally(values, len(self.regions))
