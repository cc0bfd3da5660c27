"""The input of a run in chunks as a field that can be looked up at points, as zones need."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geoseg.analysis.layers import GridGround, Ground, Points
from geoseg.chunks.frame import Frame
from geoseg.chunks.layers import Layers


class FrameGround(Ground):
    """Its samples are the pixels of the file, row by row."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self.body, self.key = frame, frame.body, id(frame)

    @property
    def pixel_degrees(self) -> float:
        return self._frame.pixel_degrees

    def samples_at(self, lon: NDArray, lat: NDArray) -> NDArray:
        return self._frame.whole.cells_at(lon, lat)

    def points(self, chosen: NDArray[np.bool_], a_side: int) -> Iterator[Points]:
        raise NotImplementedError("The pixels of a raster in chunks are too many to list.")

    def edges(self) -> tuple[NDArray, NDArray] | None:
        return None if self._frame.places.is_projected else GridGround(self._frame.whole).edges()


@dataclass(frozen=True)
class SpooledBand:
    """A band of the input or of a `layer` that chunks have stored, by the samples of a `FrameGround`."""

    layers: Layers
    layer: str | None
    band: int

    def __getitem__(self, samples: NDArray) -> NDArray[np.float64]:
        frame = self.layers.frame
        rows, columns = np.divmod(samples, frame.places.shape[1])
        if self.layer is None:
            return self.layers.spool.at("original", self.band, rows, columns)
        return self.layers.spool.at(
            self.layer, self.band, frame.row_places[rows], frame.column_places[columns]
        )
