"""An array or dataset with a time axis, cut into one dask task for each step."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from dask.delayed import Delayed, delayed

from geoseg.io.decoding.layout import Layout
from geoseg.io.reading import Reading
from geoseg.io.scenes.choice import chosen
from geoseg.io.scenes.file import SceneFile
from geoseg.io.scenes.formulas import Wishes
from geoseg.io.scenes.open import is_plain
from geoseg.series.options import own_variables


class Cube:
    """Reads coordinates only. The values stay where they are until a step is computed."""

    def __init__(self, source: xr.DataArray | xr.Dataset, options: Mapping[str, Any]) -> None:
        if isinstance(source, xr.DataArray):
            is_named = source.name is not None and source.name not in source.coords
            source = source.to_dataset(name=source.name if is_named else "value")
        reading = Reading("The array", is_file=False, crs=options.get("crs"))
        layout = _layout_of(source, options, reading)
        self.dates = layout.steps.dates
        self._steps, dims = layout.steps, set(layout.steps.sizes)
        moving = {name for name, variable in source.variables.items() if dims & set(variable.dims)}
        on_grid = {name for name in source.variables if set(layout.axes.dims) <= set(source[name].dims)}
        unused = (on_grid & moving) - set(layout.names) - set(source.coords) - own_variables(options)
        self._coords = moving & on_grid & set(source.coords)
        self._moving = {
            name: source.variables[name].chunk(
                {each: 1 if each in dims else -1 for each in source[name].dims}
            )
            for name in sorted(moving & on_grid - unused, key=str)
        }
        self._fixed = source.drop_vars(moving)

    def slices(self) -> list[Delayed]:
        """A dataset for each step. All share one task that holds the coordinates."""
        fixed = delayed(self._fixed, traverse=False) if not self._fixed.chunks else delayed(self._fixed)
        blocks = {name: variable.data.to_delayed() for name, variable in self._moving.items()}

        def blocks_at(place: dict[Hashable, int]) -> dict[Hashable, Any]:
            return {
                name: each[tuple(place.get(dim, 0) for dim in self._moving[name].dims)]
                for name, each in blocks.items()
            }

        places = map(self._steps.place, range(len(self.dates)))
        return [self._assembled(delayed(_assemble), fixed, blocks_at(place)) for place in places]

    def blank(self) -> xr.Dataset:
        """A step of zeros, to learn the form of the results without computing any."""
        zeros = {name: np.zeros(each.data.chunksize, each.dtype) for name, each in self._moving.items()}
        return self._assembled(_assemble, self._fixed, zeros)

    def _assembled(self, assemble: Any, fixed: Any, blocks: dict[Hashable, Any]) -> Any:
        forms = {name: (each.dims, each.attrs, each.encoding) for name, each in self._moving.items()}
        return assemble(fixed, blocks, forms, list(self._steps.sizes), list(self._coords))


def _layout_of(source: xr.Dataset, options: Mapping[str, Any], reading: Reading) -> Layout:
    """Of all the variables that a step is made from."""
    variable: Any = options.get("variable")
    if not is_plain(source, options):
        with chosen([SceneFile(source)], Wishes.of(options), options, reading) as choice:
            used = [name for name in choice.used if name in source]
        variable = used if len(used) == len(choice.used) else None  # or else they lie along a dimension
    return Layout.of(source, variable, options.get("select"), reading)


def _assemble(
    fixed: xr.Dataset, blocks: dict[Hashable, Any], forms: dict[Hashable, Any], dims: list, coords: list
) -> xr.Dataset:
    variables = {
        name: xr.Variable(own, blocks[name], attrs, encoding).isel({dim: 0 for dim in dims if dim in own})
        for name, (own, attrs, encoding) in forms.items()
    }
    return fixed.assign(variables).set_coords(coords)
