"""What a result is composed of. A run, a run in chunks and a saved folder each supply these parts."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from geoseg._errors import InputError
from geoseg.analysis.zones import Zones
from geoseg.api.journal import Journal
from geoseg.api.run import History, Run
from geoseg.earth.body import Body
from geoseg.stats.model import Model
from geoseg.view.legend import Legend

NO_INTERVALS = "This result has no intervals. Segment again with uncertainty=True."


class RecordPart(Protocol):
    """How the result was made."""

    journal: Journal
    body: Body | None  # None off the globe
    source: Mapping[str, Any]
    files: list[Path]
    history: History
    n_regions: int
    scale: float
    explanation: list[str]
    is_colour: bool
    output_crs: Any

    @property
    def model(self) -> Model | None: ...

    def parameters(self) -> dict[str, Any]: ...

    def to_dict(self) -> dict[str, Any]:
        """As in run.json."""


class TablesPart(Protocol):
    """The tables and their geometries. Each call gives a copy."""

    layers: tuple[str, ...]
    legend: Legend

    def regions(self) -> pd.DataFrame: ...

    def patches(self) -> pd.DataFrame: ...

    def count_patches(self) -> int: ...

    def layer(self, name: str) -> tuple[NDArray, pd.DataFrame]: ...

    def zones(self) -> tuple[pd.DataFrame, NDArray] | None:
        """The table and the shapes of the zones that the run was given."""

    def in_zones(self, zones: Zones) -> pd.DataFrame: ...


class FieldsPart(Protocol):
    """The labels and the values, on the input's own grid or mesh."""

    def labels(self) -> Any: ...

    def restore(self, smooth: ArrayLike | None) -> Any: ...

    def crs(self) -> str | None:
        """The input's own, if it names one."""

    def for_maps(self) -> xr.Dataset: ...

    def draw(self, write: Callable[[xr.Dataset, Path], None], folder: Path) -> None:
        """Call `write` with the dataset for maps, wherever that is best done."""

    def prepare(self, formats: set[str]) -> None:
        """Refuse what cannot be written, and make what the tables need too: two threads then write."""

    def write(self, folder: Path, formats: set[str]) -> None: ...


Fields = TypeVar("Fields", bound=FieldsPart)


class Parts(NamedTuple, Generic[Fields]):
    record: RecordPart
    tables: TablesPart
    fields: Fields
    run: Run | None = None  # unless there is no one evolution, as in chunks


def globe(body: Body | None) -> Body:
    """The body, for what has no meaning without one."""
    if body is None:
        raise InputError(
            "This mesh is not in longitude and latitude, so it has no maps or GIS layers. "
            "Its curves are in contours.vtu, and in Python in `contours`."
        )
    return body
