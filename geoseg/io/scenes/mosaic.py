"""The one grid of a scene, and the tiles of a band laid on it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.io.decoding.coordinates import Coordinates
from geoseg.io.scenes.lattice import Lattice
from geoseg.io.scenes.opened import FileBand

Tiles = Sequence[FileBand]

_SAME_SIZE = 1.01  # pixels that differ by less are equally fine, and the first is taken


class Mosaic:
    """The grid of the finest of some bands, over all its tiles."""

    def __init__(self, bands: Mapping[str, Tiles], finest_of: Sequence[str]) -> None:
        self._bands = bands
        sizes = {name: min(map(_pixel_m, bands[name])) for name in finest_of}
        self.finest = next(name for name, size in sizes.items() if size <= _SAME_SIZE * min(sizes.values()))
        tiles = bands[self.finest]
        self._base = base = _most_usual(tiles)
        self.dims, self.is_transposed = base.dims, base.is_transposed
        self.lattice, self.coords, self.shape = base.lattice, base.coords, base.shape
        if base.lattice and len(tiles) > 1:
            self.lattice = base.lattice.extended([each.lattice for each in tiles if each.lattice])
            self.coords, self.shape = (
                _coordinates(base, self.lattice),
                (len(self.lattice.y), len(self.lattice.x)),
            )
        for name, own in bands.items():
            self._check_fits(name, own)

    def is_resampled(self, name: str) -> bool:
        def differs(own: Lattice | None) -> bool:
            if not own or not self.lattice:
                return False
            return not own.shares_crs(self.lattice) or not np.allclose(
                np.abs(own.steps), np.abs(self.lattice.steps)
            )

        return any(differs(each.lattice) for each in self._bands[name])

    def read(self, name: str, rows: slice, columns: slice, holds_codes: bool) -> NDArray[np.floating]:
        """Where tiles overlap, the first with a value gives it. A code of 0 may mean that there is none."""
        values = None
        for tile in self._bands[name]:
            if self.lattice and tile.lattice and tile.lattice is not self.lattice:
                part = tile.lattice.resampled(tile.read, self.lattice, rows, columns)
            else:
                part = tile.read(rows, columns)
            if values is None:
                values = part
            elif part is not None:
                is_open = np.isnan(values) | (holds_codes & (values == 0) & ~np.isnan(part))
                values = np.where(is_open, part, values)
        shape = rows.stop - rows.start, columns.stop - columns.start
        return np.full(shape, np.nan, np.float32) if values is None else values

    def _check_fits(self, name: str, tiles: Tiles) -> None:
        grid, base = self.lattice, self._base
        for tile in tiles:
            if tile is not base and not (grid and tile.lattice) and not base.shares_cells(tile):
                raise InputError(
                    f"{base.label} and {tile.label} lie on different grids, and one is curvilinear or "
                    "turned. Put them on one map first, with gdalwarp or cdo."
                )
        lattices = [tile.lattice for tile in tiles if tile.lattice]
        if grid and not any(own is grid or own.share_in(grid) or grid.share_in(own) for own in lattices):
            raise InputError(
                f"The bands {self.finest} and {name} do not overlap: {base.label} lies elsewhere than "
                f"{tiles[0].label}. Give files of one place, or give tiles of one band the same name."
            )


def _pixel_m(tile: FileBand) -> float:
    return tile.lattice.pixel_m if tile.lattice else 0.0


def _most_usual(tiles: Tiles) -> FileBand:
    """The finest tile in the CRS that most of them have, so that the fewest are warped."""

    def rank(tile: FileBand) -> tuple[int, float]:
        own = tile.lattice
        alike = sum(own.shares_crs(each.lattice) for each in tiles if own and each.lattice)
        return -alike, float(f"{_pixel_m(tile):.3g}")

    return min(tiles, key=rank)


def _coordinates(base: FileBand, lattice: Lattice) -> Coordinates:
    """Named and described as the base's own are."""
    axes: dict[Any, NDArray] = dict(zip(base.dims, (lattice.y, lattice.x), strict=True))
    coords: Coordinates = {}
    for name, old in base.coords.items():
        if name == "spatial_ref":
            coords[name] = xr.Variable((), 0, {"crs_wkt": old.attrs["crs_wkt"]})
        elif old.ndim == 1 and "units" in old.attrs and not str(name).endswith(("_lower", "_upper")):
            coords[name] = xr.Variable(old.dims, axes[old.dims[0]], old.attrs)
    return coords
