"""What every later stage knows of the input, be it a raster, a chunk's window or a mesh."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.analysis.layers import GridGround, Ground, Layer, MeshGround
from geoseg.api.journal import Journal
from geoseg.api.questions import Questions
from geoseg.api.values import Values
from geoseg.earth.body import WGS84, Body
from geoseg.earth.grids.recognise import Grid
from geoseg.earth.resampling.sampling import Sampling
from geoseg.solver.layout import Layout
from geoseg.stats.neighbourhood import values_at
from geoseg.surface.mend import Mended
from geoseg.surface.mesh import Field, Mesh, Place


@dataclass(frozen=True, eq=False)
class Observations(ABC):
    """A sample is a pixel, a face or a vertex: a row of the values, and a place in the layout."""

    values: Values
    layout: Layout
    body: Body | None  # None off the globe
    options: Mapping[str, Any]  # every argument of `segment` or `segment_mesh`
    questions: Questions
    source: Mapping[str, Any]  # `input` in run.json
    files: list[Path]  # all that are read, which saving must not replace
    journal: Journal

    @property
    def km(self) -> str:
        """The ending of the names of lengths."""
        return "_km" if self.body else ""

    @property
    def length_unit(self) -> float:
        """One unit of the surface, in the user's."""
        return self.body.radius_km if self.body else 1.0

    def option(self, name: str) -> Any:
        """By its name without a unit, since `scale_km` is `scale` on a mesh."""
        return self.options.get(f"{name}_km", self.options.get(name))

    @property
    @abstractmethod
    def ground(self) -> Ground:
        """Where the samples lie on the globe."""

    @abstractmethod
    def own_values(self, layer: Layer) -> NDArray | None:
        """Another field's values by sample, if it lies on the input's own grid or mesh."""

    @abstractmethod
    def labels_by_vertex(self, labels: NDArray) -> NDArray:
        """From labels that are shaped like the input."""


@dataclass(frozen=True, eq=False)
class RasterObservations(Observations):
    field: xr.DataArray
    sampling: Sampling
    inside: NDArray[np.bool_]  # by sample, whether it is in the box and the mask

    @property
    def grid(self) -> Grid:
        return self.sampling.grid

    @property
    def ground(self) -> GridGround:
        return GridGround(self.grid)

    def own_values(self, layer: Layer) -> NDArray | None:
        return layer.values if layer.ground.key == self.grid.key else None

    def labels_by_vertex(self, labels: NDArray) -> NDArray:
        grid = self.grid
        if labels.shape != grid.shape:
            raise InputError(
                f"The start has shape {labels.shape}. Give a region for each pixel, {grid.shape}."
            )
        return np.append(labels, -1)[grid.cells_at(*grid.body.to_lonlat(self.layout.surface.vertices))]

    def like_input(self, rows: NDArray) -> NDArray:
        return rows.T.astype(self.field.dtype).reshape(self.field.shape)


@dataclass(frozen=True, eq=False)
class MeshObservations(Observations):
    mesh: Mesh  # as the caller gave it, and so is the field
    field: Field
    whole: Mended  # the surface that is segmented, with its maps to and from the caller's

    @property
    def on_faces(self) -> bool:
        return self.field.place == "face"

    @cached_property
    def ground(self) -> MeshGround:
        return MeshGround(self.layout.surface.vertices, self.layout.surface.faces, self.on_faces, WGS84)

    def holds(self, ground: Ground) -> bool:
        """Whether that is the input's own mesh."""
        if not (isinstance(ground, MeshGround) and np.array_equal(ground.faces, self.mesh.faces)):
            return False
        return not self.body or np.allclose(ground.vertices, self.mesh.vertices, rtol=0, atol=1e-6)

    def own_values(self, layer: Layer) -> NDArray | None:
        is_own = self.holds(layer.ground) and len(layer.values) == len(self.field.values)
        return self.by_sample(layer.values) if is_own else None

    def labels_by_vertex(self, labels: NDArray) -> NDArray:
        if labels.ndim != 1:
            raise InputError(f"The start has shape {labels.shape}. Give one region for each face or vertex.")
        surface, whole = self.layout.surface, self.whole
        on: Place | None = "face" if len(labels) == len(self.mesh.faces) else None
        if place_of(self.mesh, labels, on, "The start's labels") == "vertex":
            return labels[whole.vertex_source]
        votes = np.zeros((len(surface.vertices), labels.max() + 2))
        np.add.at(votes, (surface.faces, labels[whole.face_source, None] + 1), surface.face_areas[:, None])
        votes[:, 0] = 0
        return votes.argmax(axis=1) - 1

    def by_sample(self, values: NDArray) -> NDArray:
        """From the caller's order."""
        return values[self.whole.face_source if self.on_faces else self.whole.vertex_source]

    def like_input(self, rows: NDArray) -> NDArray[np.float64]:
        places = self.whole.face_map if self.on_faces else self.whole.vertex_map
        return values_at(rows.astype(float), places).reshape(self.field.values.shape)


def place_of(mesh: Mesh, array: NDArray, on: Place | None, what: str) -> Place:
    counts: dict[Place, int] = {"face": len(mesh.faces), "vertex": len(mesh.vertices)}
    sound = array.ndim in (1, 2) and array.size
    places = [
        place for place, count in counts.items() if sound and len(array) == count and on in (None, place)
    ]
    if not places:
        raise InputError(
            f"{what} have shape {array.shape}. Give a row for each of the mesh's {counts['face']} faces "
            f"or {counts['vertex']} vertices."
        )
    if len(places) > 1:
        raise InputError(
            "The mesh has as many faces as vertices. Say which hold the values: on='face' or 'vertex'."
        )
    return places[0]
