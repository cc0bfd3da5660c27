"""The labels and the values of a mesh's result, in the caller's own order."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from geoseg.api.results.intervals import Intervals
from geoseg.api.results.mesh_globe import MapOfMesh
from geoseg.api.results.mesh_patches import MeshPatches
from geoseg.api.results.parts import globe
from geoseg.api.results.restoration import MeshRestoration
from geoseg.api.results.tables import Tables
from geoseg.io.meshes.write_ply import write_surface_ply
from geoseg.io.meshes.write_ugrid import write_ugrid
from geoseg.io.meshes.write_vtu import write_contours_vtu, write_surface_vtu
from geoseg.io.netcdf_lock import netcdf_file
from geoseg.io.writers.fields import region_flags
from geoseg.surface.mesh import Field, Mesh, origin_of
from geoseg.view.legend import Legend


class SurfaceFields(ABC):
    """What any mesh's result does with its arrays."""

    mesh: Mesh
    field: Field
    legend: Legend

    @cached_property
    @abstractmethod
    def contours(self) -> tuple[NDArray, NDArray, NDArray]:
        """Points, offsets, and the regions on the left and on the right."""

    @abstractmethod
    def labels(self) -> NDArray[np.int16]: ...

    @abstractmethod
    def confidence(self) -> NDArray[np.float32] | None: ...

    @abstractmethod
    def restore(self, smooth: ArrayLike | None) -> NDArray[np.float64]: ...

    @abstractmethod
    def for_maps(self) -> xr.Dataset: ...

    @abstractmethod
    def prepare(self, formats: set[str]) -> None: ...

    def crs(self) -> None:
        return None

    def by_face(self, values: NDArray) -> NDArray[np.float64]:
        """From values that are shaped like the input."""
        if self.field.place == "face":
            return values
        corners = values[self.mesh.faces]
        known = np.isfinite(corners)
        with np.errstate(invalid="ignore"):  # A face with no known corner is missing.
            return np.where(known, corners, 0).sum(axis=1) / known.sum(axis=1)

    def draw(self, write: Callable[[xr.Dataset, Path], None], folder: Path) -> None:
        write(self.for_maps(), folder)

    @abstractmethod
    def write(self, folder: Path, formats: set[str]) -> None: ...


class MeshFields(SurfaceFields):
    def __init__(
        self, patches: MeshPatches, tables: Tables, restoration: MeshRestoration, intervals: Intervals | None
    ) -> None:
        self._patches, self._tables, self._restoration, self._intervals = (
            patches,
            tables,
            restoration,
            intervals,
        )
        self._observed, self.legend = patches.observed, patches.legend
        self.mesh, self.field = patches.observed.mesh, patches.observed.field

    @cached_property
    def contours(self) -> tuple[NDArray, NDArray, NDArray]:
        points, offsets, sides = self._patches.regrouping.contours()
        return points, offsets, self._patches.public_regions[sides]

    def labels(self) -> NDArray[np.int16]:
        return self._patches.public_regions[self._for_caller(self._patches.by_face, -1)]

    def confidence(self) -> NDArray[np.float32] | None:
        return None if self._chances is None else self._for_caller(self._chances, np.float32("nan"))

    def restore(self, smooth: ArrayLike | None) -> NDArray[np.float64]:
        return self._restoration.restore(smooth)

    def for_maps(self) -> xr.Dataset:
        return self._on_map

    def prepare(self, formats: set[str]) -> None:
        _ = self._tables.patch_numbers

    def write(self, folder: Path, formats: set[str]) -> None:
        mesh, field, labels, values = self.mesh, self.field, self.labels(), self._values()
        marks: dict[str, NDArray] = {"region": labels, **self._marks()}
        if (confidence := self.confidence()) is not None:
            marks["confidence"] = confidence
        by_face = marks | {name: self.by_face(each) for name, each in values.items()}
        by_vertex = None if field.place == "face" else values
        write_surface_vtu(folder / "surface.vtu", mesh.vertices, mesh.faces, by_face, by_vertex)
        colours = self.legend.paint(labels)
        write_surface_ply(folder / "surface.ply", mesh.vertices, mesh.faces, colours, labels)
        points, offsets, sides = self.contours
        write_contours_vtu(folder / "contours.vtu", points, offsets, *sides.T)
        if origin_of(mesh).globe:
            fields = [Field(name, each, field.place, units=field.units) for name, each in values.items()]
            write_ugrid(folder / "fields.nc", mesh, fields + [Field(*each, "face") for each in marks.items()])
            with netcdf_file(folder / "fields.nc", "a") as file:
                file["region"].setncatts(region_flags(self.legend.labels, file["region"].dtype))

    def _marks(self) -> dict[str, NDArray]:
        patches = self._patches
        marks: dict[str, NDArray] = {
            "patch": self._tables.patch_numbers[self._for_caller(patches.by_face, -1)]
        }
        if (inferred := patches.inferred) is not None:
            by_face = inferred if patches.on_faces else inferred[patches.surface.faces].all(axis=1)
            marks["inferred"] = self._for_caller(np.asarray(by_face), False).astype(np.int8)
        return marks

    def _values(self) -> dict[str, NDArray]:
        values = {"original": self.field.values, **self._restoration.variables()}
        if (background := self._patches.run.background) is not None:
            values["background"] = self._observed.like_input(background)
        return values

    def _for_caller(self, by_face: NDArray, missing: ArrayLike) -> NDArray:
        return np.append(by_face, missing)[self._observed.whole.face_map]

    @cached_property
    def _chances(self) -> NDArray[np.float32] | None:
        return self._intervals.confidence_by_face(self._patches) if self._intervals else None

    @cached_property
    def _on_map(self) -> xr.Dataset:
        patches, observed = self._patches, self._observed
        on_map = MapOfMesh(patches.surface.vertices, patches.surface.faces, globe(observed.body))
        found = patches.regrouping.at(
            np.where(patches.valid_faces[on_map.faces], on_map.faces, -1), on_map.weights
        )
        labels: dict[str, NDArray] = {
            "region": patches.public_regions[found],
            "patch": self._tables.patch_numbers[found],
        }
        field = replace(self.field, values=observed.values.rows)
        return on_map.dataset(field, observed.by_sample(self.restore(None)), labels, self._chances)
