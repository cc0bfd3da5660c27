"""What rasters and meshes share in parting patches at gaps, and in joining the small ones."""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geoseg.analysis.nearness import outline_points, polygon_chains
from geoseg.analysis.shapes import rough_areas
from geoseg.analysis.sieve import join_small
from geoseg.api.journal import Journal
from geoseg.api.questions import Questions
from geoseg.api.results.members import greatest_of_groups
from geoseg.earth.polygons.lines import LONGEST_DEGREES
from geoseg.earth.polygons.patches import Outlines
from geoseg.view.words import counted, length

# A gap is wide from this share of the observed area's side: 1,000 km on the globe. Nor is a few pixels wide.
_WIDE_SHARE, _WIDE_PIXELS = 0.05, 3
# Of a patch: a remote island is not worth a warning.
_LEAST_CUT_OFF = 0.05


def parted_numbers(patches: NDArray, chains: NDArray, regions: NDArray) -> tuple[NDArray, NDArray]:
    """A patch for each piece, and the region of each patch. One chain of a patch keeps its number."""
    _, firsts, chains = np.unique(chains, return_index=True, return_inverse=True)
    numbers = patches[firsts].astype(np.int32)
    further = np.ones(len(numbers), bool)
    further[np.unique(numbers, return_index=True)[1]] = False
    all_regions = np.append(regions, regions[numbers[further]])
    numbers[further] = np.arange(len(regions), len(all_regions))
    return numbers[chains], all_regions


def homes_of_small(outlines: Outlines, regions: NDArray, questions: Questions, journal: Journal) -> NDArray:
    """For each patch, the one that it joins, or itself."""
    areas, least = np.bincount(outlines.patches, outlines.area_km2, len(regions)), questions.least_area
    homes = join_small(
        regions, areas, np.column_stack([outlines.left, outlines.right]), outlines.length_km, least
    )
    is_small = (np.bincount(homes, areas, len(homes)) < least)[homes[outlines.patches]]
    if questions.reach_of_small_patches and is_small.any() and not is_small.all():
        homes = _across_gaps(outlines, homes, is_small, questions.reach_of_small_patches)
    warn_of_strays(np.bincount(homes, areas), least, journal)
    return homes


def warn_of_strays(areas: NDArray, least_area: float, journal: Journal) -> None:
    if count := int(np.count_nonzero((areas > 0) & (areas < least_area))):
        strays = counted(count, "patch is", "patches are")
        journal.warn(f"{strays} below the least area and kept, for lack of a neighbour to join.")


def warn_of_wide_gaps(outlines: Outlines, pixel_degrees: float, journal: Journal) -> None:
    body, several = outlines.body, outlines.polygons[shapely.get_num_geometries(outlines.polygons) > 1]
    if not len(several):
        return
    pixel_km = np.radians(pixel_degrees) * body.radius_km
    wide = float(f"{max(_WIDE_SHARE * np.sqrt(outlines.area_km2.sum()), _WIDE_PIXELS * pixel_km):.1g}")
    pieces, owner = shapely.get_parts(several, return_index=True)
    chains = polygon_chains(pieces, owner, wide, pixel_degrees, body)
    areas = rough_areas(pieces)
    sizes = np.bincount(chains, areas)[chains]
    largest = sizes[greatest_of_groups(owner, sizes, len(several))]
    if np.any(largest < (1 - _LEAST_CUT_OFF) * np.bincount(owner, areas)):
        journal.warn(
            f"At least one patch spans a gap of missing data that is over {length(wide)} wide. "
            "--split-at-gaps KM ends patches at gaps."
        )


def _across_gaps(outlines: Outlines, homes: NDArray, is_small: NDArray[np.bool_], km: float) -> NDArray:
    """A small patch with only missing data round it joins the nearest that is large enough."""
    points, owner = outline_points(outlines.polygons, LONGEST_DEGREES, outlines.body)
    stray, patches = is_small[owner], homes[outlines.patches[owner]]
    chord = 2 * np.sin(min(km / outlines.body.radius_km, np.pi) / 2)
    distances, nearest = KDTree(points[~stray]).query(points[stray], distance_upper_bound=chord)
    closest = greatest_of_groups(np.where(np.isfinite(distances), patches[stray], -1), -distances, len(homes))
    targets = np.arange(len(homes))
    targets[closest >= 0] = patches[~stray][nearest[closest[closest >= 0]]]
    return targets[homes]
