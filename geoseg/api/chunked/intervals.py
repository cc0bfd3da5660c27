"""The intervals of a run in chunks. Each chunk bootstraps its window, and the cores' errors add up."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.analysis.zones import Zones
from geoseg.api.area import name_of_source
from geoseg.api.beside import Beside
from geoseg.api.results.intervals import Intervals, with_chances, with_intervals
from geoseg.api.results.raster_patches import RasterPatches
from geoseg.api.stated_errors import ErrorRequest
from geoseg.chunks.layers import Layers
from geoseg.chunks.plan import Chunk
from geoseg.earth.body import Body
from geoseg.earth.box import Box
from geoseg.solver.bootstrap.replicates import bootstrap
from geoseg.stats.laws.thresholds import Thresholds
from geoseg.stats.model import Model

_OPTIONS = ("uncertainty", "error", "error_km", "by", "color")


class Sums(NamedTuple):
    """What `Intervals` finds in one core."""

    regions: NDArray[np.float64]
    patches: NDArray[np.float64]
    zones: NDArray[np.float64] | None
    chances: NDArray[np.float64]  # by patch
    bounds: NDArray  # polygons
    bound_rows: list[list[Any]]  # the region, the kind and the area of each


def wants_intervals(options: Mapping[str, Any]) -> bool:
    return bool(options["uncertainty"]) or options["error"] is not None or options["error_km"] is not None


def doubts_of(reference: Model, model: Model, name: str) -> list[str]:
    """`reference` is the `model` as it is bootstrapped."""
    is_flat = reference.diagnostics.get("flat_regions", True)
    if is_flat or isinstance(model.laws, Thresholds) or model.n_regions == 1:
        return []
    return [
        f"{name} is not flat regions with sharp edges, so the intervals hold only for the levels as fitted. "
        "Give --thresholds to say which you mean."
    ]


@dataclass(frozen=True, eq=False)
class Errors:
    """A wish for intervals, as each chunk gets it."""

    options: Mapping[str, Any]
    beside: Beside
    reference: Model
    zones: Zones | None

    @classmethod
    def of(
        cls,
        options: Mapping[str, Any],
        beside: Beside,
        reference: Model | None,
        zones: Zones | None,
        halo_degrees: float,
        body: Body,
    ) -> "Errors | None":
        if reference is None:
            return None
        if (options["error_km"] or 0) > (halo_km := np.radians(halo_degrees) * body.radius_km):
            raise InputError(
                f"--error-km reaches beyond the {halo_km:.3g} km that a chunk sees of its neighbours, whose "
                "errors count as independent. Take a part that fits in memory with --bbox."
            )
        is_field = isinstance(options["error"], str)
        return cls(
            {name: options[name] for name in _OPTIONS},
            beside if is_field else replace(beside, source=None),
            reference,
            zones,
        )

    @property
    def described(self) -> dict[str, Any]:
        """For run.json."""
        error = self.options["error"]
        name = error if isinstance(error, numbers.Real) else name_of_source(error)
        return {"uncertainty": True, "error": name, "error_km": self.options["error_km"]}

    def stamps(self) -> list[Any]:
        """What its sums depend on, besides the values and the fit."""
        zones = self.zones and shapely.to_wkb(self.zones.shapes).tolist()
        return [*self.options.values(), self.beside.source, zones]

    def summed(self, window: RasterPatches, core: RasterPatches, layers: Layers, chunk: Chunk) -> Sums:
        """The confidence of its pixels goes to the spool."""
        observed, grid, journal = window.observed, window.grid, window.journal
        with journal.stage("uncertainty"):
            beside = replace(self.beside, choices={**self.beside.choices, "bbox": Box.around(grid)})
            request = ErrorRequest.of({**self.options, "uncertainty": True}, beside, grid.body)
            assert request is not None
            values, layout = observed.values, observed.layout
            stated = request.stated(values, layout, grid.body, observed.own_values, journal)
            # Windows of one shape must not draw the same noise.
            seed = 1 + chunk.rows.start * layers.frame.shape[1] + chunk.columns.start
            found = bootstrap(
                values.compared().T, window.run.fitted.prepared, layout, self.reference, stated, seed=seed
            )
            own = Intervals(core, found)
            layers.spool.put("confidence", *chunk.corner, own.confidence.reshape(grid.shape)[chunk.core])
            shapes, table = own.bounds
            zones = own.zone_sums(self.zones) if self.zones else None
            rows = table.to_numpy(object).tolist()
            return Sums(own.region_sums(), own.patch_sums(), zones, own.chances_real, shapes, rows)


class JoinedIntervals:
    """As `Intervals`, for the tables. `sums` are those of the chunks of the merged `patches`, in order."""

    def __init__(self, patches: Any, sums: Sequence[Any]) -> None:
        self._patches, self._sums = patches, sums
        self._united = np.concatenate([own[:-1] for own in patches.merged.numbers.values()])

    def of_regions(self, table: pd.DataFrame) -> pd.DataFrame:
        sums = np.sum([each.regions for each in self._sums], axis=0)
        moved = self._patches.merged.drawn_km2 - table["area_km2"].to_numpy()
        return with_intervals(table, sums, moved, table["area_km2"].sum())

    def of_patches(self, table: pd.DataFrame) -> pd.DataFrame:
        parts, count = np.concatenate([each.patches for each in self._sums]), len(self._patches.regions)
        sums, chances = np.zeros((count, parts.shape[1])), np.zeros(count)
        np.add.at(sums, self._united, parts)
        np.maximum.at(chances, self._united, np.concatenate([each.chances for each in self._sums]))
        return with_chances(with_intervals(table, sums[table.index]), chances[table.index])

    def of_zones(self, table: pd.DataFrame, zones: Zones) -> pd.DataFrame:
        count = self._patches.run.n_regions
        observed = table["area_km2"].to_numpy().reshape(-1, count).sum(axis=1).repeat(count)
        return with_intervals(table, np.sum([each.zones for each in self._sums], axis=0), 0.0, observed)

    @cached_property
    def bounds(self) -> tuple[NDArray, pd.DataFrame]:
        rows = [row for each in self._sums for row in each.bound_rows]
        parts = pd.DataFrame(rows, columns=["region", "bound", "area_km2"])
        shapes, groups = (
            np.concatenate([each.bounds for each in self._sums]),
            parts.groupby(["region", "bound"]),
        )
        joined = [shapely.union_all(shapes[group.index]) for _, group in groups]
        return shapely.orient_polygons(np.array(joined, object)), groups.sum().reset_index()
