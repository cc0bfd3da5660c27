"""The fields of `--stats`, which each chunk opens for its own ground."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from geoseg._errors import InputError
from geoseg.analysis.layers import Layer
from geoseg.analysis.tally import Tally
from geoseg.api.beside import Beside
from geoseg.api.other_fields import describe_other, layers_of, open_others
from geoseg.api.results.raster_patches import RasterPatches
from geoseg.chunks.ground import FrameGround, SpooledBand
from geoseg.chunks.layers import Layers
from geoseg.chunks.plan import Chunk
from geoseg.earth.box import Box
from geoseg.io.decoding.crop import Elsewhere
from geoseg.io.paths import files_named

_NAMES_TAKEN = ("lon", "lat")  # the place of a patch's own extreme has columns such as max_lon already


class Tallied(NamedTuple):
    """One other field within one chunk."""

    name: str
    origin: str  # its file and its date, in words
    bands: list[str]  # what each adds to the name
    tallies: list[Tally]  # for each band, by the chunk's patch


@dataclass(frozen=True, eq=False)
class Others:
    wanted: Sequence[Any]  # each as `open_others` takes one field
    beside: Beside

    @classmethod
    def of(cls, stats: Any, beside: Beside) -> "Others":
        if isinstance(stats, Mapping) and not isinstance(stats, xr.Dataset):
            wanted = [{name: each} for name, each in stats.items()]
        else:
            wanted = list(stats) if isinstance(stats, list | tuple) else [] if stats is None else [stats]
        return cls(wanted, beside if wanted else Beside(None))

    def tallied(self, core: RasterPatches, layers: Layers, chunk: Chunk) -> list[Tallied | None]:
        """None for a field that lies elsewhere. Its value at each pixel goes to the spool, for the zones."""
        if not self.wanted:
            return []
        grid, found = core.grid, list[Tallied | None]()
        beside = replace(self.beside, choices={**self.beside.choices, "bbox": Box.around(grid)})
        cells = np.flatnonzero(core.values.valid)
        lon, lat = grid.body.to_lonlat(grid.centres(cells))
        for index, each in enumerate(self.wanted):
            try:
                ((name, other),) = open_others(each, beside).items()
            except Elsewhere:
                found.append(None)
                continue
            bands = layers_of(name, other, grid.body)
            samples = bands[0].ground.samples_at(lon, lat)
            values = np.full(
                (len(bands), core.values.valid.size), np.nan, np.result_type(bands[0].values, "f4")
            )
            values[:, cells] = [band.of_samples(samples) for band in bands]
            layers.spool.put(_layer(index), *chunk.corner, values.reshape(-1, *grid.shape)[:, *chunk.core])
            is_finer = bands[0].ground.pixel_degrees < 0.9 * grid.pixel_degrees
            tallies = [
                core.tally(band) if is_finer else core.members().tally(own, len(core.regions))
                for band, own in zip(bands, values, strict=True)
            ]
            endings = [band.name.removeprefix(name) for band in bands]
            found.append(Tallied(name, describe_other("", other), endings, tallies))
        return found


class Gathered(NamedTuple):
    layers: list[Layer]
    tallies: dict[str, Tally]  # by layer, and then by the patch of the whole raster
    described: list[str]


def gathered(
    found: Sequence[Sequence[Tallied | None]], numbers: Sequence[np.ndarray], count: int, layers: Layers
) -> Gathered:
    """From what each chunk has `found`, and the `numbers` that its patches have among all `count`."""
    result, names = Gathered([], {}, []), list(_NAMES_TAKEN)
    for index, chunks in enumerate(zip(*found, strict=True)):
        met = [(each, own) for each, own in zip(chunks, numbers, strict=True) if each]
        if not met:
            raise InputError("A field of --stats lies elsewhere than the input. Give one that covers it.")
        first = met[0][0]
        spare = (f"{first.name}_{number}" for number in range(2, len(names) + 2))
        names.append(next(name for name in (first.name, *spare) if name not in names))
        result.described.append(names[-1] + first.origin)
        for band, ending in enumerate(first.bands):
            values: Any = SpooledBand(layers, _layer(index), band)
            result.layers.append(Layer(names[-1] + ending, values, FrameGround(layers.frame)))
            tally = result.tallies[names[-1] + ending] = Tally(count)
            for each, own in met:
                part = each.tallies[band]
                ends = part.columns("")
                tally.weigh(own, part.areas, part.means)
                tally.bound(np.tile(own, 2), np.append(ends["min_"], ends["max_"]))
    return result


def stamps_of(*given: Any) -> list[Any]:
    """What changes when the data of some options do: they themselves, and the size and time of each file."""
    files = [part for each in files_named(*given) for part in (each, *each.rglob("*"))]
    return [*given, *((str(each), each.stat().st_size, each.stat().st_mtime_ns) for each in files)]


def _layer(index: int) -> str:
    return f"other{index}"
