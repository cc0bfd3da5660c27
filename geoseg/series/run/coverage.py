"""How much of the ground each step saw, and how often each place was in each region.

The ground is all that any step observed, so land in a field of the sea is not taken for a cloud.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse

from geoseg.analysis.zones import Overlay, Zones
from geoseg.earth.body import Body
from geoseg.io.writers.zones import saved_zones
from geoseg.series.store.step_reading import read_ground, read_regions, read_thinned


class Coverage(NamedTuple):
    """Zone 0 is the whole ground, and the user's zones follow. NaN for a zone with no ground."""

    observed: NDArray[np.float64]  # by step and zone
    shown: NDArray[np.float64]  # by step, zone and region: the share of its usual ground that has labels


def frequencies(folders: Sequence[Path], n_regions: int) -> NDArray[np.float32]:
    """Cells by regions: the share of the steps that observed the cell. NaN if none did."""
    counts = _counts(folders, n_regions)
    with np.errstate(invalid="ignore"):
        return counts / counts.sum(axis=1, keepdims=True)


def coverage_of(folders: Sequence[Path], n_regions: int, body: Body) -> Coverage:
    """Holds one step in memory at a time."""
    counts, weights = _counts(folders, n_regions), _zone_weights(folders[0], body)
    totals = counts.sum(axis=1)
    ground, observed, shown = weights @ (totals > 0), [], []
    for folder in folders:
        regions, is_observed = read_regions(folder)
        # The step itself is left out, since it would make what it saw look more usual than what it missed.
        usual = counts - ((regions[:, None] == np.arange(n_regions)) & is_observed[:, None])
        usual /= np.maximum(totals - is_observed, 1)[:, None]
        whole, has_labels = weights @ usual, regions >= 0
        with np.errstate(invalid="ignore", divide="ignore"):
            observed.append((weights @ is_observed) / ground)
            of_all = (weights @ (has_labels & (totals > 0))) / ground
            shown.append(
                np.where(whole > 0, weights @ (usual * has_labels[:, None]) / whole, of_all[:, None])
            )
    return Coverage(np.array(observed), np.array(shown))


def _counts(folders: Sequence[Path], n_regions: int) -> NDArray[np.float32]:
    counts = np.zeros((len(read_regions(folders[0])[0]), n_regions), np.float32)
    for folder in folders:
        regions, observed = read_regions(folder)
        counts[observed, regions[observed]] += 1
    return counts


def _zone_weights(folder: Path, body: Body) -> sparse.csr_array:
    """Zones by cells: the area that they share, in a unit of each zone's own."""
    whole = sparse.csr_array(read_thinned(folder, ["cell_area"])[0].reshape(1, -1))
    if (saved := saved_zones(folder)) is None:
        return whole
    ground, cells = read_ground(folder, body)
    shapes, globe = shapely.make_valid(saved[1]), np.array([shapely.box(-180, -90, 180, 90)])
    overlay = Overlay(Zones([""] * len(shapes), shapes), globe, np.zeros(1, int), 1, body)
    parts = overlay.weights(ground, len(cells)).tocoo()
    zones = sparse.csr_array((parts.data, (parts.row, cells[parts.col])), (len(shapes), whole.shape[1]))
    return sparse.vstack([whole, zones], format="csr")
