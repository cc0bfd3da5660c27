"""Find the regions of a raster or a triangle mesh by evolving curves on the surface."""

import importlib
from typing import TYPE_CHECKING, Any

from geoseg import _accessor
from geoseg._errors import GeosegWarning, InputError
from geoseg._version import __version__

if TYPE_CHECKING:
    from geoseg.api.assess import assess
    from geoseg.api.assessment import Assessment
    from geoseg.api.compare import compare
    from geoseg.api.comparison import Comparison
    from geoseg.api.mesh import segment_mesh
    from geoseg.api.raster import segment
    from geoseg.api.results.mesh import MeshSegmentation
    from geoseg.api.results.raster import Segmentation
    from geoseg.api.sample import sample
    from geoseg.api.saved import open_result
    from geoseg.api.shapes import Cap, Curve
    from geoseg.api.step import Step
    from geoseg.api.zones import zone_table
    from geoseg.io.meshes.open import open_mesh
    from geoseg.io.scenes.open import open_raster
    from geoseg.series.series import Series, segment_series
    from geoseg.stats.model import Model
    from geoseg.surface.icosphere import icosphere
    from geoseg.surface.mesh import Mesh

__all__ = [
    "Assessment",
    "Cap",
    "Comparison",
    "Curve",
    "GeosegWarning",
    "InputError",
    "Mesh",
    "MeshSegmentation",
    "Model",
    "Segmentation",
    "Series",
    "Step",
    "__version__",
    "assess",
    "compare",
    "icosphere",
    "open_mesh",
    "open_raster",
    "open_result",
    "sample",
    "segment",
    "segment_mesh",
    "segment_series",
    "zone_table",
]

# Each name is imported on first use, so that `geoseg --help` does not wait for numba and xarray.
_HOMES = {
    "Assessment": "api.assessment",
    "Cap": "api.shapes",
    "Comparison": "api.comparison",
    "Curve": "api.shapes",
    "Mesh": "surface.mesh",
    "Model": "stats.model",
    "MeshSegmentation": "api.results.mesh",
    "Segmentation": "api.results.raster",
    "Series": "series.series",
    "Step": "api.step",
    "assess": "api.assess",
    "compare": "api.compare",
    "icosphere": "surface.icosphere",
    "open_mesh": "io.meshes.open",
    "open_raster": "io.scenes.open",
    "open_result": "api.saved",
    "sample": "api.sample",
    "segment": "series.over.segment",
    "segment_mesh": "api.mesh",
    "segment_series": "series.series",
    "zone_table": "api.zones",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'geoseg' has no attribute {name!r}")
    return getattr(importlib.import_module(f"geoseg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


_accessor.register()
