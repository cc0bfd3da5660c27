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
from geoseg.api.results.raster_patches import RasterPatches
from geoseg.api.values import Values
from geoseg.earth.grids.gaps import errors_in_gaps, fill_gaps, interpolated
from geoseg.earth.grids.sheets import sheet_of
from geoseg.earth.resampling.restore import restore_grid
from geoseg.restoration.adaptive import (
    Calibration,
    Denoised,
    Domain,
    Regions,
    calibrate,
    denoise,
    equivalent_length,
)
from geoseg.restoration.images import Raster
from geoseg.restoration.mesh import neighbours_on, restore_surface
from geoseg.restoration.pyramid import Pyramid
from geoseg.restoration.values import keep_means, usable_rows
from geoseg.stats.settings import finite_array

_NEGLIGIBLE_NOISE = 0.05  # of the field's deviation, which is about the least error of a filling


def check_restoration(observed: Observations, n_regions: int) -> None:
    """Refuse bad options before the curves move."""
    if (smooth := observed.option("smooth")) is not None:
        _checked_smoothing(smooth, n_regions)


def filled(observed: Observations) -> Values:
    """The values with their small gaps closed, if that was asked for. Tables and polygons describe these."""
    values, width = observed.values, observed.option("fill_gaps")
    if not (width and isinstance(observed, RasterObservations)):
        return values
    compared, is_filled = fill_gaps(observed.grid, values.compared(), width, observed.inside)
    fillings = values.uncompared(compared).astype(values.rows.dtype)
    return replace(
        values, rows=np.where(is_filled[:, None] & ~np.isfinite(values.rows), fillings, values.rows)
    )


def _adapts(smooth: ArrayLike | None, adaptive_length: float | None) -> bool:
    """Whether these options ask for the adaptive restoration. An adaptive run's own parameters do."""
    return smooth is None or (adaptive_length is not None and np.array_equal(smooth, adaptive_length))


class Restoration(ABC):
    """Arrays have a row for each sample and a column for each band."""

    def __init__(self, patches: RasterPatches | MeshPatches) -> None:
        self._patches, self._observed = patches, patches.run.observed
        self._smooth = self._observed.option("smooth")
        self._adapts = _adapts(self._smooth, self._observed.option("adaptive_length"))

    def restore(self, smooth: ArrayLike | None = None) -> NDArray:
        """A new array shaped like the input. `smooth` is in the user's units, and by default the run's."""
        return self._like_input(self._own if smooth is None else self._finished(self._by_the_paper(smooth)))

    def variables(self) -> dict[str, NDArray]:
        """What this part adds to fields.nc or surface.vtu."""
        variables = {"restored": self.restore()}
        if self._observed.option("restoration_error"):
            variables["restored_error"] = self._patches.observed.like_input(self._errors(self._own))
        return variables

    def parameters(self) -> dict[str, Any]:
        """Its options as used. An adaptive run gives the one length that would leave as much noise."""
        used = self._smooth
        if used is None:
            area = float(self._areas.mean(where=self._domain.known)) if self._domain.known.any() else 0.0
            used = equivalent_length(self._denoised.kept, area) * self._observed.length_unit
        return {
            f"smooth{self._observed.km}": np.array(used, float),
            "adaptive_length": float(used) if self._adapts else None,
            "restoration_error": bool(self._observed.option("restoration_error")),
        }

    def work_ahead(self) -> None:
        _ = self._own

    @cached_property
    def calibration(self) -> Calibration:
        """The noise and the regions' means, which all chunks of a raster must share."""
        return calibrate(self._domain, self._compared, self._regions)

    @cached_property
    def _own(self) -> NDArray:
        if self._adapts:
            return self._finished(self._adapted, is_adapted=True)
        return self._finished(self._by_the_paper(self._smooth))

    @cached_property
    def _compared(self) -> NDArray:
        return self._patches.values.compared()

    @cached_property
    def _denoised(self) -> Denoised:
        _ = self._regions  # finding them is a stage of its own
        with self._patches.journal.stage("restoration"):
            return denoise(self._domain, self._compared, self._regions, self.calibration)

    @property
    def _adapted(self) -> NDArray | None:
        """As compared, or None if nothing changes."""
        return self._denoised.values if self.calibration.noises else None

    def _by_the_paper(self, smooth: ArrayLike) -> NDArray | None:
        lengths = _checked_smoothing(smooth, self._patches.run.n_regions) / self._observed.length_unit
        if not lengths.any():
            return None
        with self._patches.journal.stage("restoration"):
            return self._solved(lengths[self._patches.public_regions[:-1]] if lengths.ndim else lengths)

    def _finished(self, compared: NDArray | None, is_adapted: bool = False) -> NDArray:
        """In the input's units, with each patch's mean. The paper's problem keeps it, but for logarithms."""
        values, restored = self._patches.values, self._uncompared(compared)
        if compared is not None and (is_adapted or values.log):
            with self._patches.journal.stage("restoration"):
                keep_means(restored, values.rows, self._areas, self._centres, values.log)
        return self._repeated(restored)

    def _uncompared(self, compared: NDArray | None) -> NDArray:
        values = self._patches.values
        return (
            values.rows.copy() if compared is None else values.uncompared(compared).astype(values.rows.dtype)
        )

    def _errors(self, restored: NDArray) -> NDArray:
        """The expected error of any restoration is that of the adaptive one, and its distance from it."""
        values, errors, best = self._patches.values, self._compared_errors(), self._uncompared(self._adapted)
        errors = np.hypot(errors * np.log(10) * best if values.log else errors, restored - best)
        return self._repeated(np.where(values.valid[:, None], errors, np.nan).astype(values.rows.dtype))

    def _compared_errors(self) -> NDArray:
        return self._denoised.errors

    def _repeated(self, rows: NDArray) -> NDArray:
        return rows

    @property
    @abstractmethod
    def _areas(self) -> NDArray:
        """Of the samples, in the surface's units."""

    @property
    @abstractmethod
    def _centres(self) -> NDArray:
        """The patch of each sample, or -1."""

    @cached_property
    @abstractmethod
    def _domain(self) -> Domain: ...

    @cached_property
    @abstractmethod
    def _regions(self) -> Regions: ...

    @abstractmethod
    def _solved(self, lengths: NDArray) -> NDArray:
        """The paper's restoration, as compared. Lengths are in the surface's units: one, or one a patch."""

    @abstractmethod
    def _like_input(self, rows: NDArray) -> NDArray: ...


class RasterRestoration(Restoration):
    _patches: RasterPatches

    def variables(self) -> dict[str, NDArray]:
        patches, variables = self._patches, super().variables()
        if patches.observed.option("fill_gaps"):
            is_filled = patches.values.valid & ~patches.observed.values.valid
            variables["filled"] = is_filled.reshape(patches.grid.shape)
        return variables

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {"fill_gaps_km": self._observed.option("fill_gaps")}

    def in_window(self, calibration: Calibration | None) -> dict[str, NDArray]:
        """`restored`, and `restored_error` if asked for, for a chunk, given the whole raster's calibration.

        No patch is brought back to its mean: that takes all its chunks.
        """
        if calibration is not None:
            self.calibration = calibration
        restored = self._uncompared(self._adapted if self._adapts else self._by_the_paper(self._smooth))
        errors = (
            {"restored_error": self._errors(restored)} if self._observed.option("restoration_error") else {}
        )
        return {"restored": restored} | errors

    @property
    def _areas(self) -> NDArray:
        grid = self._patches.grid
        return grid.cell_areas.ravel() / (1000 * grid.body.radius_km) ** 2

    @property
    def _centres(self) -> NDArray:
        return self._patches.pixels.centres

    @cached_property
    def _domain(self) -> Domain:
        seen = np.isfinite(self._observed.values.rows).any(axis=1) & (self._centres >= 0) & (self._areas > 0)
        return Raster(
            sheet_of(self._patches.grid), usable_rows(self._compared) & seen, self._filled.any(axis=1)
        )

    @cached_property
    def _regions(self) -> Regions:
        regions, (cells, patches, fractions) = self._patches.public_regions, self._patches.mixed
        return Regions(
            regions[self._centres], self._patches.run.n_regions, cells, regions[patches], fractions
        )

    @cached_property
    def _filled(self) -> Any:
        """By sample and band."""
        return self._patches.values.valid[:, None] & ~np.isfinite(self._observed.values.rows)

    @cached_property
    def _adapted(self) -> NDArray | None:
        """Gaps are filled again from the denoised values, unless other dates have filled them."""
        patches, denoised = self._patches, super()._adapted
        gaps = self._filled.any(axis=1)
        if denoised is None or patches.inferred is not None or not gaps.any():
            return denoised
        if (self.calibration.units < _NEGLIGIBLE_NOISE * np.nanstd(denoised, axis=0)).all():
            return denoised
        with patches.journal.stage("restoration"):
            refilled, done = interpolated(patches.grid, np.where(self._filled, np.nan, denoised), gaps)
        return np.where(done[:, None], refilled, denoised)

    def _solved(self, lengths: NDArray) -> NDArray:
        return restore_grid(self._patches.grid, self._compared, self._centres, self._patches.mixed, lengths)

    def _compared_errors(self) -> NDArray:
        if not self._filled.any():
            return self._denoised.errors
        values = self._compared if self._adapted is None else self._adapted
        return errors_in_gaps(self._patches.grid, values, self._denoised.errors, self._filled)

    def _repeated(self, rows: NDArray) -> NDArray:
        """A cell that repeats another follows it, unless nothing was restored."""
        again, source = self._patches.grid.repeats.T
        both = np.isfinite(rows[again] + rows[source]).all(axis=1)
        both &= (rows[source] != self._patches.values.rows[source]).any(axis=1)
        rows[again[both]] = rows[source[both]]
        return rows

    def _like_input(self, rows: NDArray) -> NDArray:
        return self._patches.observed.like_input(rows)


class MeshRestoration(Restoration):
    _patches: MeshPatches

    @property
    def _areas(self) -> NDArray:
        return self._observed.layout.areas

    @cached_property
    def _centres(self) -> NDArray:
        return self._patches.centres(self._patches.on_faces)

    @cached_property
    def _domain(self) -> Domain:
        known = usable_rows(self._compared) & (self._centres >= 0)
        return Pyramid(neighbours_on(self._patches.surface, self._patches.on_faces), known)

    @cached_property
    def _regions(self) -> Regions:
        return Regions(self._patches.public_regions[self._centres], self._patches.run.n_regions)

    def _solved(self, lengths: NDArray) -> NDArray:
        patches = self._patches
        return restore_surface(patches.surface, self._compared, patches.on_faces, self._centres, lengths)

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
