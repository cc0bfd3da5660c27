"""`field.geoseg` on xarray objects, without making `import geoseg` wait for xarray."""

from __future__ import annotations

import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, cast

if TYPE_CHECKING:
    import xarray as xr

    from geoseg.api.results.raster import Segmentation
    from geoseg.series.series import Series


class Accessor:
    """geoseg's functions as methods of a DataArray or Dataset."""

    def __init__(self, data: xr.DataArray | xr.Dataset) -> None:
        self._data = data

    def segment(self, n_regions: int | Literal["auto"] | None = None, **options: Any) -> Segmentation:
        """`geoseg.segment` of this field."""
        from geoseg.series.over.segment import segment

        return cast("Segmentation", segment(self._data, n_regions, **options))

    def segment_series(self, n_regions: int | Literal["auto"] | None = None, **options: Any) -> Series:
        """`geoseg.segment_series` along the time axis."""
        from geoseg.series.series import segment_series

        return segment_series(self._data, n_regions, **options)


def register() -> None:
    if "xarray" in sys.modules:
        _attach(sys.modules["xarray"])
    else:
        sys.meta_path.insert(0, _AttachOnImport())


def _attach(xarray: ModuleType) -> None:
    if not hasattr(xarray.DataArray, "geoseg"):
        xarray.register_dataarray_accessor("geoseg")(Accessor)
        xarray.register_dataset_accessor("geoseg")(Accessor)


class _AttachOnImport:
    """An import hook that lets xarray load as usual, and then attaches the accessor."""

    _searching = False

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name != "xarray" or self._searching:
            return None
        self._searching = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self._searching = False
        if spec and spec.loader:
            load = spec.loader.exec_module

            def load_and_attach(module: ModuleType) -> None:
                load(module)
                if module.__name__ == "xarray":
                    _attach(module)

            spec.loader.exec_module = load_and_attach  # type: ignore[method-assign]
        return spec
