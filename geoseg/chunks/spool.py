"""Arrays as large as the raster, kept in tiles between the stages of a run: in a folder, or in a store."""

import shutil
import tempfile
import uuid
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import dask
import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoseg._errors import InputError
from geoseg.io.stores import file_system, files_under, is_store, reaching, remove
from geoseg.io.writers.folder import writing_to
from geoseg.io.writers.strips import as_slice

_SIGN = "spool"  # a file by which a worker knows that it sees the place


class _Tile(NamedTuple):
    """Its name says all this, and its file holds only the values, by band, row and column."""

    name: str
    top: int
    bottom: int
    left: int
    right: int
    bands: int
    dtype: str


class Spool:
    """Tasks write to it side by side, and may do so twice. What they put is found after `take_stock`."""

    def __init__(self, home: str) -> None:
        self.home = home
        self._tiles: dict[str, list[_Tile]] = {}
        self.write(_SIGN, b"")

    @classmethod
    def temporary(cls) -> "Spool":
        """One that goes when this object does. The copies that workers get leave it alone."""
        parent = dask.config.get("temporary-directory", None)
        if is_store(parent):
            home = f"{str(parent).rstrip('/')}/geoseg-chunks-{uuid.uuid4().hex}"
        else:
            home = str(Path(tempfile.mkdtemp(prefix="geoseg-chunks-", dir=parent)).absolute())
        spool = cls(home)
        weakref.finalize(spool, remove, home)
        return spool

    def check_room(self, needed_bytes: float) -> None:
        if is_store(self.home):
            return
        held = sum(each.stat().st_size for each in Path(self.home).rglob("*"))  # by a run that this resumes
        if (free := shutil.disk_usage(self.home).free) + held < needed_bytes:
            raise InputError(
                f"The chunks need {needed_bytes / 1e9:,.1f} GB of disk, and {Path(self.home).parent} has "
                f"{free / 1e9:,.1f} GB free. Make room, or take a part of the raster with --bbox."
            )

    def check_shared(self) -> None:
        if self.read(_SIGN) is None:
            raise InputError(
                f"A worker cannot see {self.home}. Write to a store, or to a folder that all workers share; "
                "in Python, name one in dask's setting temporary-directory."
            )

    def write(self, name: str, content: Any) -> None:
        """A file of these bytes, whole or not at all."""
        if is_store(self.home):
            system, path = file_system(self.home)
            with reaching(self.home, "write to"):
                system.pipe_file(f"{path}/{name}", bytes(content))
            return
        target, partial = Path(self.home, name), Path(self.home, "partial", uuid.uuid4().hex)
        with writing_to(Path(self.home)):
            for each in (partial, target):
                each.parent.mkdir(exist_ok=True)  # but not the home, or a late task would bring it back
            partial.write_bytes(content)
            partial.replace(target)

    def read(self, name: str) -> bytes | None:
        with suppress(FileNotFoundError):
            if not is_store(self.home):
                return Path(self.home, name).read_bytes()
            system, path = file_system(self.home)
            with reaching(self.home), suppress(FileNotFoundError):
                return system.cat_file(f"{path}/{name}")
        return None

    def clear(self, *folders: str) -> None:
        for folder in folders:
            remove(f"{self.home}/{folder}")

    def clear_all_but(self, *folders: str) -> None:
        self.clear(*{name.partition("/")[0] for name in files_under(self.home) if "/" in name} - set(folders))

    def names_in(self, folder: str) -> list[str]:
        return files_under(f"{self.home}/{folder}")

    @contextmanager
    def workbench(self) -> Iterator[Path]:
        """A folder on this machine, for files that `adopt` then takes."""
        with tempfile.TemporaryDirectory(dir=None if is_store(self.home) else self.home) as folder:
            yield Path(folder)

    def adopt(self, bench: Path, folder: str) -> None:
        for name in files_under(str(bench)):
            if is_store(self.home):
                system, path = file_system(self.home)
                with reaching(self.home, "write to"):
                    system.put_file(str(bench / name), f"{path}/{folder}/{name}")
            else:
                Path(self.home, folder, name).parent.mkdir(parents=True, exist_ok=True)
                (bench / name).replace(Path(self.home, folder, name))

    def take_stock(self) -> None:
        self._tiles = {}
        for name in files_under(self.home):
            layer, _, rest = name.partition("/")
            if rest.endswith(".tile"):
                *sizes, dtype = rest.removesuffix(".tile").split("-")
                top, bottom, left, right, bands = map(int, sizes)
                self._tiles.setdefault(layer, []).append(_Tile(name, top, bottom, left, right, bands, dtype))

    def put(self, layer: str, top: int, left: int, values: NDArray) -> None:
        """Store a tile, whose last two dimensions are rows and columns."""
        tile = np.ascontiguousarray(values.reshape(-1, *values.shape[-2:]))
        sizes = top, top + tile.shape[1], left, left + tile.shape[2], len(tile)
        self.write(f"{layer}/{'-'.join(map(str, sizes))}-{tile.dtype.name}.tile", tile.data)

    def get(
        self,
        layer: str,
        rows: NDArray,
        columns: NDArray,
        dtype: DTypeLike,
        fill: Any,
        bands: tuple[int, ...] = (),
    ) -> NDArray:
        """Any rows by any columns, with `fill` where no tile was stored."""
        found = np.full((*bands, len(rows), len(columns)), fill, dtype)
        for _, place, part in self.parts(layer, rows, columns):
            found[place] = part if bands else part[0]
        return found

    def parts(
        self, layer: str, rows: NDArray, columns: NDArray
    ) -> Iterator[tuple[tuple[int, int], Any, NDArray]]:
        """For each tile that holds some of them: its corner, their place in the block, and their values."""
        first, last = rows.min(), rows.max()
        for tile in (each for each in self._tiles.get(layer, ()) if each.top <= last and first < each.bottom):
            down = np.flatnonzero((tile.top <= rows) & (rows < tile.bottom))
            across = np.flatnonzero((tile.left <= columns) & (columns < tile.right))
            if len(down) and len(across):
                top = rows[down].min()
                strip = self._rows_of(tile, top, rows[down].max() + 1)
                part = strip[_block(rows[down] - top, columns[across] - tile.left)]
                yield (tile.top, tile.left), _block(down, across), part

    def at(self, layer: str, band: int, rows: NDArray, columns: NDArray) -> NDArray[np.float64]:
        """The values of single pixels, and NaN where no tile was stored."""
        found = np.full(len(rows), np.nan)
        for tile in self._tiles.get(layer, ()):
            is_held = (
                (tile.top <= rows) & (rows < tile.bottom) & (tile.left <= columns) & (columns < tile.right)
            )
            if len(held := np.flatnonzero(is_held)):
                top = rows[held].min()
                strip = self._rows_of(tile, top, rows[held].max() + 1)
                found[held] = strip[band, rows[held] - top, columns[held] - tile.left]
        return found

    def _rows_of(self, tile: _Tile, top: int, bottom: int) -> NDArray:
        shape = tile.bands, tile.bottom - tile.top, tile.right - tile.left
        if not is_store(self.home):
            try:
                whole = np.memmap(Path(self.home, tile.name), tile.dtype, "r", shape=shape)
            except FileNotFoundError:
                self.check_shared()
                raise
            return whole[:, top - tile.top : bottom - tile.top]
        system, path = file_system(self.home)
        row_bytes = shape[2] * np.dtype(tile.dtype).itemsize
        starts = [int((band * shape[1] + top - tile.top) * row_bytes) for band in range(tile.bands)]
        ends = [int(start + (bottom - top) * row_bytes) for start in starts]
        with reaching(self.home):
            content = b"".join(system.cat_ranges([f"{path}/{tile.name}"] * tile.bands, starts, ends))
        return np.frombuffer(content, tile.dtype).reshape(tile.bands, -1, shape[2])


def _block(rows: NDArray, columns: NDArray) -> tuple:
    """An index for rows by columns. Slices copy several times as fast as lists."""
    down, across = as_slice(rows), as_slice(columns)
    both_listed = isinstance(down, np.ndarray) and isinstance(across, np.ndarray)
    return ..., rows[:, None] if both_listed else down, across
