"""What a result says of the effect of noise, given the model: intervals, confidence and bounds."""

from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from geoseg.analysis.zones import Overlay, Zones
from geoseg.api.results.mesh_patches import MeshPatches
from geoseg.api.results.patches import SampledPatches
from geoseg.api.results.raster_patches import RasterPatches
from geoseg.earth.polygons.patches import outline_along
from geoseg.solver.bootstrap.replicates import Bootstrap, bootstrap, reference_model
from geoseg.stats.bootstrap import LEVEL, half_widths
from geoseg.stats.laws.thresholds import Thresholds

_SURE = (1 + LEVEL) / 2
_REACH = 3.0  # samples beyond twice the scale, within which a region's ground counts for its nearest patch


class Intervals:
    """Regions and patches go by the engine's numbers. A place is a region and a sample, flattened.

    Sums are areas, with a row for each row of a table and a column for each row of `_changes`. They add up
    over chunks.
    """

    def __init__(self, patches: SampledPatches, found: Bootstrap) -> None:
        self._patches, self.found, self._observed = patches, found, patches.run.observed
        self._layout, self._by_number = self._observed.layout, np.argsort(patches.region_numbers)
        self._known = self._layout.observed(patches.run.fitted.prepared.values)
        self._is_distinct = patches.run.model.diagnostics.get("distinct", True) or len(self._by_number) == 1
        self._total = patches.measures.iloc[:, 0].sum()

    def of_regions(self, table: pd.DataFrame) -> pd.DataFrame:
        moved = np.bincount(self._patches.public_regions[:-1], self._moved, len(table))
        return with_intervals(table, self.region_sums(), moved, self._total)

    def of_patches(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table is indexed by the engine's patches."""
        table = with_intervals(table, self.patch_sums()[table.index], self._moved[table.index], self._total)
        return with_chances(table, self.chances_real[table.index])

    def of_zones(self, table: pd.DataFrame, zones: Zones) -> pd.DataFrame:
        patches, count = self._patches, len(self._by_number)
        areas = drawn = table["area_km2"].to_numpy()
        if isinstance(patches, RasterPatches) and self._observed.options["simplify_km"]:
            whole = patches.drawing.outlines(patches.cover_of(patches.shown, True))
            overlay = Overlay(zones, whole.polygons, patches.public_regions[whole.patches], count, whole.body)
            drawn = overlay.table([], [])["area_km2"].to_numpy()
        observed = areas.reshape(-1, count).sum(axis=1).repeat(count)
        return with_intervals(table, self.zone_sums(zones), drawn - areas, observed)

    def region_sums(self) -> NDArray[np.float64]:
        """By public region."""
        return self._sums(self._patches.region_numbers[self._places[0]], len(self._by_number))

    def patch_sums(self) -> NDArray[np.float64]:
        """A place counts for the nearest patch of its region."""
        layout, parts, (regions, samples) = self._layout, self._parts, self._places
        reach = 2 * self._patches.run.model.scale + _REACH * np.sqrt(layout.typical_area)
        owners, touched = np.full(len(samples), -1), np.isin(parts.col, samples)
        for region in np.unique(regions):
            own = touched & (self._patches.regions[parts.row] == region)
            tree = KDTree(layout.positions(parts.col[own]), balanced_tree=False)
            nearest = tree.query(layout.positions(samples[regions == region]), distance_upper_bound=reach)[1]
            owners[regions == region] = np.append(parts.row[own], -1)[nearest]
        return self._sums(owners[owners >= 0], parts.shape[0], np.flatnonzero(owners >= 0))

    def zone_sums(self, zones: Zones) -> NDArray[np.float64]:
        """By zone and public region, flattened."""
        (regions, samples), count = self._places, len(self._by_number)
        points = shapely.points(*self._patches.outlines.body.to_lonlat(self._layout.positions(samples)))
        holders, held = shapely.STRtree(points).query(zones.shapes, "intersects")
        return self._sums(
            holders * count + self._patches.region_numbers[regions[held]], len(zones.shapes) * count, held
        )

    @cached_property
    def chances_real(self) -> NDArray[np.float64]:
        """By patch. It is real if any sample that lies mostly in it is."""
        parts, chances = self._parts, np.zeros(len(self._patches.regions))
        shares = np.minimum(2 * parts.data / self._areas[parts.col], 1)
        np.maximum.at(chances, parts.row, self._chances[self._patches.regions[parts.row], parts.col] * shares)
        return chances

    @cached_property
    def confidence(self) -> NDArray[np.float32]:
        """By sample, the chance that its region is right. NaN where it is missing."""
        centres = self._patches.members().centres
        chances = self._chances[self._patches.regions[centres], np.arange(len(centres))]
        return np.where(self._observed.values.valid & (centres >= 0), chances, np.float32(np.nan))

    def confidence_by_face(self, patches: MeshPatches) -> NDArray[np.float32]:
        """With values by vertex, the mean of the corners' chances that they are in the face's region."""
        if patches.on_faces:
            return self.confidence
        corners = patches.surface.faces
        seen = self._observed.values.valid[corners]
        sums = np.sum(self._chances[patches.regions[patches.by_face, None], corners] * seen, axis=1)
        return (sums / np.where(seen.any(axis=1), seen.sum(axis=1), np.nan)).astype(np.float32)

    @cached_property
    def bounds(self) -> tuple[NDArray, pd.DataFrame]:
        """The inner and the outer outline of each region, as far as it has any. It lies between the two."""
        shapes, rows, parts = [], [], self._parts
        for number, region in enumerate(self._by_number):
            own, chances = self._patches.regions[parts.row] == region, self._chances[region]
            holds, lacks = (np.bincount(parts.col[each], minlength=len(chances)) > 0 for each in (own, ~own))
            inner, outer = holds & ~lacks & (chances >= _SURE), holds | (lacks & (chances > 1 - _SURE))
            for bound, samples in (("inner", inner), ("outer", outer)):
                if (cover := self._patches.cover_of(samples, bound == "inner")).steradians:
                    outlines = outline_along([], lambda points: np.zeros(len(points), int), cover)
                    shapes.append(outlines.polygons[0])
                    rows.append((number, bound, outlines.area_km2[0]))
        return np.array(shapes, object), pd.DataFrame(rows, columns=["region", "bound", "area_km2"])

    def _sums(self, rows: NDArray, count: int, places: NDArray | None = None) -> NDArray[np.float64]:
        """Each of the places, or of all, counts for a row."""
        places = np.arange(len(rows)) if places is None else places
        columns = np.ravel_multi_index(self._places, self.found.shares.shape)[places]
        areas = self._areas[self._places[1][places]]
        owned = sparse.csr_array((areas, (rows, np.arange(len(rows)))), (count, len(rows)))
        sums = (owned @ self._changes[:, columns].T).toarray()
        if not self._is_distinct:  # any of the ground may be misplaced
            sums[:, 1] = np.inf
        return sums

    @cached_property
    def _parts(self) -> sparse.coo_array:
        """The area of each patch in each sample, in the tables' units."""
        members, patches = self._patches.members(), self._patches
        whole = np.flatnonzero(members.whole_areas)
        places = np.append(members.centres[whole], members.patches), np.append(whole, members.samples)
        areas = np.append(members.whole_areas[whole], members.areas)
        areas *= self._total / areas.sum()
        parts = sparse.coo_array((areas, places), (len(patches.regions), len(self._known))).tocsr()
        parts.eliminate_zeros()
        return parts.tocoo()

    @cached_property
    def _areas(self) -> NDArray[np.float64]:
        return self._parts.sum(axis=0)

    @cached_property
    def _moved(self) -> NDArray[np.float64]:
        """By patch, the area that it has on the samples and that its simplified outline lacks."""
        moved, measures = self._parts.sum(axis=1), self._patches.measures
        moved[measures.index] -= measures.iloc[:, 0].to_numpy()
        return moved

    @cached_property
    def _changes(self) -> sparse.csr_array:
        """By place: the best shares less the reported ones, and then the bootstrap's errors."""
        parts, offsets = self._parts, self.found.shares.copy()
        np.subtract.at(
            offsets, (self._patches.regions[parts.row], parts.col), parts.data / self._areas[parts.col]
        )
        offsets[:, ~self._known] = 0
        return sparse.csr_array(sparse.vstack([sparse.csr_array(offsets.reshape(1, -1)), self.found.errors]))

    @cached_property
    def _places(self) -> tuple[NDArray, ...]:
        """The regions and the samples where anything changes."""
        return np.unravel_index(np.unique(self._changes.indices), self.found.shares.shape)

    @cached_property
    def _chances(self) -> NDArray[np.float32]:
        """Nothing speaks for any region where a sample could not be judged."""
        chances = np.where(
            self._known & self._is_distinct, self.found.chances, np.float32(1 / len(self._by_number))
        )
        if isinstance(self._patches, RasterPatches):
            again, first = self._patches.grid.repeats.T
            chances[:, again] = chances[:, first]
        return chances


def with_intervals(
    table: pd.DataFrame, sums: NDArray, moved: NDArray | float = 0.0, most: NDArray | float = np.inf
) -> pd.DataFrame:
    """The interval lies round both the reported area and the model's best, however far options part them."""
    table, name = table.copy(), "area_km2" if "area_km2" in table else "area"
    areas, place = table[name].to_numpy(), list(table).index(name)
    offsets, reach = sums[:, 0] + moved, half_widths(sums[:, 1], sums[:, 2:].T)
    low, high = areas + offsets.clip(max=0) - reach, areas + offsets.clip(0) + reach
    table.insert(place + 1, name.replace("area", "area_low"), low.clip(0))
    table.insert(place + 2, name.replace("area", "area_high"), high.clip(max=np.maximum(most, areas)))
    return table


def with_chances(table: pd.DataFrame, chances: NDArray) -> pd.DataFrame:
    """For patches with intervals. That of one which may be noise starts at 0."""
    low = "area_low_km2" if "area_km2" in table else "area_low"
    table = table.assign(**{low: table[low].where(chances >= _SURE, 0.0)})
    table.insert(list(table).index(low) + 2, "chance_real", chances)
    return table


def intervals_of(patches: SampledPatches) -> Intervals | None:
    """None unless the run was asked for them."""
    run, observed = patches.run, patches.run.observed
    if (request := observed.questions.errors) is None:
        return None
    values, layout, journal, model = observed.values, observed.layout, observed.journal, run.model
    with journal.stage("uncertainty"):
        stated = request.stated(values, layout, observed.body, observed.own_values, journal)
        prior = observed.options.get("log_prior")
        prior = None if prior is None else np.asarray(prior, np.float32).T
        reference = reference_model(run.fitted.prepared.values, layout, model)
        found = bootstrap(values.compared().T, run.fitted.prepared, layout, reference, stated, prior)
    if not found.is_flat and not isinstance(model.laws, Thresholds) and model.n_regions > 1:
        journal.warn(
            f"{values.name} is not flat regions with sharp edges, so the intervals hold only for the "
            "levels as fitted. Other levels would give other areas. Give --thresholds to say which you mean."
        )
    elif not found.is_flat and request.error is None and model.noise_scale < layout.resolution:
        journal.warn(
            f"{values.name} shows little noise between near samples, so the intervals are likely too "
            "narrow. Give the product's own error with --error and --error-km."
        )
    return Intervals(patches, found)
