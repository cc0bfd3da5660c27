"""An array or dataset with a time axis, cut into one dask task for each step."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from dask.delayed import Delayed, delayed

from geoseg.io.decoding.layout import Layout
from geoseg.io.reading import Reading


class Cube:
    """Reads coordinates only. The values stay where they are until a step is computed."""

    def __init__(self, source: xr.DataArray | xr.Dataset, options: Mapping[str, Any]) -> None:
        if isinstance(source, xr.DataArray):
            is_named = source.name is not None and source.name not in source.coords
            source = source.to_dataset(name=source.name if is_named else "value")
        reading = Reading("The array", is_file=False)
        layout = Layout.of(source, options.get("variable"), options.get("select"), reading)
        self.dates = layout.steps.dates
        dim = layout.steps.dim
        moving = {name for name, variable in source.variables.items() if dim in variable.dims}
        on_grid = {name for name in source.variables if set(layout.axes.dims) <= set(source[name].dims)}
        unused = (on_grid & moving) - set(layout.names) - set(source.coords)
        self._coords = moving & on_grid & set(source.coords)
        self._moving = {
            name: source.variables[name].chunk({each: 1 if each == dim else -1 for each in source[name].dims})
            for name in sorted(moving & on_grid - unused, key=str)
        }
        self._dim, self._fixed = dim, source.drop_vars(moving)

    def slices(self) -> list[Delayed]:
        """A dataset for each step. All share one task that holds the coordinates."""
        fixed = delayed(self._fixed, traverse=False) if not self._fixed.chunks else delayed(self._fixed)
        blocks = {name: variable.data.to_delayed().ravel() for name, variable in self._moving.items()}
        return [
            self._assembled(delayed(_assemble), fixed, {name: each[index] for name, each in blocks.items()})
            for index in range(len(self.dates))
        ]

    def blank(self) -> xr.Dataset:
        """A step of zeros, to learn the form of the results without computing any."""
        zeros = {name: np.zeros(each.data.chunksize, each.dtype) for name, each in self._moving.items()}
        return self._assembled(_assemble, self._fixed, zeros)

    def _assembled(self, assemble: Any, fixed: Any, blocks: dict[Hashable, Any]) -> Any:
        forms = {name: (each.dims, each.attrs, each.encoding) for name, each in self._moving.items()}
        return assemble(fixed, blocks, forms, self._dim, list(self._coords))


def _assemble(
    fixed: xr.Dataset, blocks: dict[Hashable, Any], forms: dict[Hashable, Any], dim: Hashable, coords: list
) -> xr.Dataset:
    variables = {
        name: xr.Variable(dims, blocks[name], attrs, encoding).isel({dim: 0})
        for name, (dims, attrs, encoding) in forms.items()
    }
    return fixed.assign(variables).set_coords(coords)
