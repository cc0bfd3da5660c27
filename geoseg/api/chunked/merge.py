"""The patches of all chunks as those of one raster."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from geoseg.analysis.nearness import polygon_chains
from geoseg.api.chunked.others import Gathered, gathered
from geoseg.api.chunked.window import Border, Part
from geoseg.api.journal import Journal
from geoseg.api.questions import Questions
from geoseg.api.results.gaps_and_specks import homes_of_small
from geoseg.api.results.members import greatest_of_groups
from geoseg.api.results.statistics import Statistics
from geoseg.chunks.frame import Frame
from geoseg.chunks.layers import Layers
from geoseg.chunks.plan import Chunk
from geoseg.earth.polygons.patches import Outlines, regrouped
from geoseg.earth.polygons.stitch import Cutting, stitch


class Merged(NamedTuple):
    outlines: Outlines
    regions: NDArray[np.int32]
    statistics: Statistics
    extremes: NDArray[np.float64]
    numbers: dict[tuple[int, int], NDArray[np.int32]]  # as `Layers.patches` takes them
    counted_km2: NDArray[np.float64]
    drawn_km2: NDArray[np.float64]  # by region, before small patches join others
    others: Gathered
    contour_on_seams_km: float


def merge(parts: Mapping[Chunk, Part], layers: Layers, questions: Questions, journal: Journal) -> Merged:
    found, frame = list(parts.values()), layers.frame
    starts = np.cumsum([0, *(len(part.regions) for part in found)])
    regions = np.concatenate([part.regions for part in found])
    cuttings, borders = [], []
    for part, start in zip(found, starts, strict=False):
        cuttings.append(part.cutting._replace(patches=part.cutting.patches + start))
        borders.append(part.border._replace(patches=part.border.patches + start))
    alike = _pairs_in_gaps(borders, frame)
    if questions.widest_gap is not None:
        kin = np.concatenate([part.kin + start for part, start in zip(found, starts, strict=False)])
        alike = np.hstack([alike, [np.arange(len(kin)), kin]])
        unsplit = stitch(cuttings, regions, alike, frame.body, frame.pixel_degrees).patches
        alike = _pairs_within(questions.widest_gap, cuttings, unsplit, frame)
    stitched = stitch(cuttings, regions, alike, frame.body, frame.pixel_degrees)
    outlines, united = stitched.outlines, stitched.patches
    regions = regions[np.unique(united, return_index=True)[1]]
    count = len(regions)
    drawn_km2 = np.bincount(regions[outlines.patches], outlines.area_km2, len(found[0].counted_km2))
    if questions.least_area:
        homes = homes_of_small(outlines, regions, questions, journal)
        pieces, owner = shapely.get_parts(outlines.polygons, return_index=True)
        outlines, united = regrouped(outlines, pieces, homes[outlines.patches[owner]]), homes[united]

    statistics = Statistics(*map(np.concatenate, zip(*(part.statistics for part in found), strict=True)))
    numbers = np.split(united, starts[1:-1])
    return Merged(
        outlines,
        regions,
        statistics.pooled(united, count),
        _extremes(np.concatenate([part.extremes for part in found]), united, count),
        {
            chunk.corner: np.append(own, -1).astype(np.int32)
            for chunk, own in zip(parts, numbers, strict=True)
        },
        np.sum([part.counted_km2 for part in found], axis=0),
        drawn_km2.astype(float),
        gathered([part.others for part in found], numbers, count, layers),
        stitched.contour_on_seams_km,
    )


def _pairs_in_gaps(borders: Sequence[Border], frame: Frame) -> NDArray[np.int64]:
    """Patches that face each other across a seam where data are missing, so that no polygon shows it."""
    pixels, patches, missing = map(np.concatenate, zip(*borders, strict=True))
    owners = np.arange(len(borders)).repeat([len(border.pixels) for border in borders])
    order, width, pairs = np.argsort(pixels), frame.shape[1], []
    beside = np.where((pixels + 1) % width, pixels + 1, pixels + 1 - width if frame.wraps else -1)
    for wanted in (beside, pixels + width):
        other = order.take(np.searchsorted(pixels[order], wanted), mode="clip")
        facing = (pixels[other] == wanted) & (owners[other] != owners) & (missing | missing[other])
        pairs.append([patches[facing], patches[other[facing]]])
    return np.hstack(pairs)


def _pairs_within(
    km: float, cuttings: Sequence[Cutting], unsplit: NDArray, frame: Frame
) -> NDArray[np.int64]:
    """Parts of one `unsplit` patch between which no gap is wider than `km`."""
    pieces, patches = (np.concatenate([each[field] for each in cuttings]) for field in (0, 1))
    chains = polygon_chains(pieces, unsplit[patches], km, frame.pixel_degrees, frame.body)
    _, firsts, chains = np.unique(chains, return_index=True, return_inverse=True)
    return np.array([patches, patches[firsts[chains]]])


def _extremes(own: NDArray[np.float64], united: NDArray, count: int) -> NDArray[np.float64]:
    ends = [greatest_of_groups(united, sign * own[:, end, 0], count) for end, sign in enumerate((-1, 1))]
    return np.concatenate([own, np.full((1, 2, 3), np.nan)])[np.column_stack(ends), [0, 1]]
