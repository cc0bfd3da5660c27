"""The restored field and the filled gaps of a result, for a raster or a mesh."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.api.observations import Observations, RasterObservations
from geoseg.api.results.mesh_patches import MeshPatches
from geoseg.api.results.patches import Patches
from geoseg.api.results.raster_patches import RasterPatches
from geoseg.api.values import Values
from geoseg.earth.grids.gaps import fill_gaps
from geoseg.earth.resampling.restore import restore_grid
from geoseg.model.settings import finite_array
from geoseg.restoration.mesh import restore_surface
from geoseg.restoration.values import keep_means


def check_restoration(observed: Observations, n_regions: int) -> None:
    """Refuse bad options before the curves move."""
    if (smooth := observed.option("smooth")) is not None:
        _checked_smoothing(smooth, n_regions)


def filled(observed: Observations) -> Values:
    """The values with their small gaps closed, if that was asked for. Tables and polygons describe these."""
    values, width = observed.values, observed.option("fill_gaps")
    if not (width and isinstance(observed, RasterObservations)):
        return values
    compared, is_filled = fill_gaps(observed.grid, values.compared(), width)
    fillings = values.uncompared(compared).astype(values.rows.dtype)
    return replace(values, rows=np.where((is_filled & observed.inside)[:, None], fillings, values.rows))


class Restoration(ABC):
    def __init__(self, patches: Patches) -> None:
        self._patches, self._smooth = patches, patches.run.observed.option("smooth")

    def restore(self, smooth: ArrayLike | None = None) -> NDArray:
        """A new array shaped like the input. `smooth` is in the user's units, and by default the run's."""
        return self._like_input((self._own if smooth is None else self._restored(smooth))[0])

    def variables(self) -> dict[str, NDArray]:
        """What this part adds to fields.nc or surface.vtu."""
        return {"restored": self.restore()}

    def parameters(self) -> dict[str, Any]:
        """Its options as used."""
        observed = self._patches.run.observed
        used = self._own[1] * observed.length_unit if self._smooth is None else np.array(self._smooth, float)
        return {f"smooth{observed.km}": used}

    def work_ahead(self) -> None:
        _ = self._own

    @cached_property
    def _own(self) -> tuple[NDArray, Any]:
        return self._restored(self._smooth)

    @abstractmethod
    def _restored(self, smooth: ArrayLike | None) -> tuple[NDArray, Any]:
        """By sample and band, and the length that was used, in the surface's units."""

    @abstractmethod
    def _like_input(self, rows: NDArray) -> NDArray: ...

    def _lengths_by_patch(self, smooth: ArrayLike | None) -> Any:
        """A smoothing length in the surface's units, or one for each patch."""
        if smooth is None:
            return None
        run = self._patches.run
        lengths = _checked_smoothing(smooth, run.n_regions) / run.observed.length_unit
        return lengths[self._patches.public_regions[:-1]] if lengths.ndim else float(lengths)


class RasterRestoration(Restoration):
    _patches: RasterPatches

    def variables(self) -> dict[str, NDArray]:
        patches, variables = self._patches, super().variables()
        if patches.observed.option("fill_gaps"):
            is_filled = patches.values.valid & ~patches.observed.values.valid
            variables["filled"] = is_filled.reshape(patches.grid.shape)
        return variables

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {"fill_gaps_km": self._patches.observed.option("fill_gaps")}

    def in_window(self) -> NDArray:
        """By sample, for a chunk. No patch is scaled back to its mean: that takes all its chunks."""
        rows = self._patches.values.rows
        return self._restored(self._smooth, keeping_means=False)[0] if np.any(self._smooth) else rows

    def _restored(self, smooth: ArrayLike | None, keeping_means: bool = True) -> tuple[NDArray, Any]:
        patches, values = self._patches, self._patches.values
        with patches.journal.stage("restoration"):
            lengths, centres = self._lengths_by_patch(smooth), patches.pixels.centres
            compared, length = restore_grid(patches.grid, values.compared(), centres, patches.mixed, lengths)
            if not np.any(length):
                return values.rows, length
            restored = values.uncompared(compared)
            if values.log and keeping_means:
                keep_means(restored, values.rows, patches.grid.cell_areas.ravel(), centres)
            return restored.astype(values.rows.dtype, copy=False), length

    def _like_input(self, rows: NDArray) -> NDArray:
        return self._patches.observed.like_input(rows)


class MeshRestoration(Restoration):
    _patches: MeshPatches

    def _restored(self, smooth: ArrayLike | None) -> tuple[NDArray, Any]:
        patches, values, on_faces = self._patches, self._patches.values, self._patches.on_faces
        with patches.journal.stage("restoration"):
            lengths, centres = self._lengths_by_patch(smooth), patches.centres(on_faces)
            compared, length = restore_surface(patches.surface, values.compared(), on_faces, centres, lengths)
            if not np.any(length):
                return values.rows, length
            restored = values.uncompared(compared)
            if values.log:
                keep_means(restored, values.rows, patches.observed.layout.areas, centres)
            return restored, length

    def _like_input(self, rows: NDArray) -> NDArray:
        """What the surface leaves out, such as a face with no area, keeps its own value."""
        observed = self._patches.observed
        original, restored = observed.field.values.astype(np.float64), observed.like_input(rows)
        both = np.isfinite(original + restored).reshape(len(original), -1).all(axis=1)
        original[both] = restored[both]
        return original


def _checked_smoothing(smooth: ArrayLike, n_regions: int) -> NDArray[np.float64]:
    lengths = finite_array("The smoothing length", smooth)
    if lengths.shape not in {(), (n_regions,)} or lengths.min() < 0:
        raise InputError(
            f"The smoothing length is {smooth!r}. "
            f"Give a length of 0 or more, or one for each of the {n_regions} regions."
        )
    return lengths
