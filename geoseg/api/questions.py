"""What the user asks of a result besides its regions: where, which patches, in which zones, with what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geoseg._errors import InputError
from geoseg.analysis.layers import Layer
from geoseg.analysis.zones import Zones
from geoseg.api.area import Area, name_of_source
from geoseg.api.beside import Beside
from geoseg.api.other_fields import describe_other, layers_of, open_others
from geoseg.api.stated_errors import ErrorRequest
from geoseg.earth.body import Body
from geoseg.io.polygons.zones import read_zones
from geoseg.surface.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Questions:
    """Lengths and areas are in km on a body, and otherwise in the mesh's units."""

    area: Area = field(default_factory=lambda: Area(None, None))
    widest_gap: float | None = None
    least_area: float = 0.0
    zones: Zones | None = None
    others: Sequence[Layer] = ()
    errors: ErrorRequest | None = None
    described: Mapping[str, Any] = field(default_factory=dict)  # for run.json

    @classmethod
    def of(cls, options: Mapping[str, Any], beside: Beside, body: Body | None) -> "Questions":
        """From the arguments of `segment` or `segment_mesh`. Their files are read now, before any work."""
        area, zones = Area.of(options["bbox"], options["mask"]), options["zones"]
        if zones is None and options["zone_name"] is not None:
            raise InputError("A column of names is given, but no zones. Give --zones too.")
        if zones is not None and body is None:
            raise InputError("The mesh is not in longitude and latitude, so zones have no place on it.")
        # The place of a patch's own extreme has columns such as max_lon already.
        taken = ("lon", "lat") if body else ("x", "y", "z")
        opened = open_others(options["stats"], beside)
        others = {f"{name}_2" if name in taken else name: other for name, other in opened.items()}
        for name, other in others.items():
            if body is None and not _is_same_mesh(other, beside.source):
                raise InputError(
                    f"The mesh is not in longitude and latitude, so {name} must be on that very mesh. "
                    "Give one of its variables."
                )
        least_area = options.get("min_area_km2", options.get("min_area")) or 0.0
        errors = ErrorRequest.of(options, beside, body)
        described = area.described() | {
            "split_at_gaps": options["split_at_gaps"],
            "min_area_km2" if body else "min_area": least_area,
            "zones": name_of_source(zones),
            "zone_name": options["zone_name"],
            "stats": [describe_other(*each) for each in others.items()],
        }
        return cls(
            area,
            options["split_at_gaps"],
            least_area,
            None if zones is None else Zones(*read_zones(zones, options["zone_name"])),
            [_copied(layer) for name, other in others.items() for layer in layers_of(name, other, body)],
            errors,
            described | (dict(errors.described) if errors else {}),
        )

    @property
    def repairs(self) -> list[str]:
        return [*self.area.repairs, *(self.zones.repairs if self.zones else ())]

    @property
    def reach_of_small_patches(self) -> float:
        """How far across missing data a small patch may join another. It never crosses a mask."""
        if self.area.mask is not None:
            return 0.0
        return np.inf if self.widest_gap is None else self.widest_gap


def _is_same_mesh(other: Any, mesh: Mesh) -> bool:
    return isinstance(other, Mesh) and np.array_equal(other.faces, mesh.faces)


def _copied(layer: Layer) -> Layer:
    """The result is made bit by bit, and the caller may change the array meanwhile."""
    return layer._replace(values=layer.values.copy())
