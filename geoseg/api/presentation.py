"""What the options `names`, `colors` and `output_crs` ask for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geoseg._errors import InputError
from geoseg.api.observations import Observations
from geoseg.api.options.presentation import colours_of, names_of
from geoseg.api.run import Run
from geoseg.earth.polygons.project import check_reach
from geoseg.stats.classifier.law import Classifier
from geoseg.stats.probabilities import Probabilities
from geoseg.view.colours import class_colours
from geoseg.view.legend import Legend
from geoseg.view.words import counted

_SETTING_THE_COUNT = ("n_regions", "thresholds", "region_values", "start", "examples", "model")
_PROBES = 10_000  # samples, which show whether a CRS reaches the data


def with_count_of_names(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """Three names ask for three regions, unless another option sets the number."""
    listed = names_of(options["names"]) or colours_of(options["colors"])
    is_set = options["probabilities"] or any(options[name] is not None for name in _SETTING_THE_COUNT)
    return options if is_set or not listed else {**options, "n_regions": len(listed)}


def check_presentation(observed: Observations, n_regions: int) -> None:
    """Refuse bad options before the curves move."""
    options = observed.options
    for flag, listed in (
        ("--names", names_of(options["names"])),
        ("--colors", colours_of(options["colors"])),
    ):
        if listed and len(listed) != n_regions:
            raise InputError(
                f"{flag} lists {len(listed)}, but the run has {counted(n_regions, 'region', 'regions')}. "
                "Give one for each region, in their order."
            )
    if options["output_crs"] is None:
        return
    if observed.body is None:
        raise InputError("The mesh is not in longitude and latitude. Leave out --output-crs.")
    if not is_input(options["output_crs"]):
        samples = np.flatnonzero(observed.values.valid & (observed.layout.areas > 0))
        places = observed.layout.positions(samples[:: 1 + len(samples) // _PROBES])
        check_reach(*observed.body.to_lonlat(places), observed.body, options["output_crs"])


def is_input(crs: Any) -> bool:
    return isinstance(crs, str) and crs.lower() == "input"


def legend_of(run: Run) -> Legend:
    """A constant field has fewer regions than were asked for."""
    options, classes = run.observed.options, run.model.names
    are_ordered = not isinstance(run.model.laws, Classifier | Probabilities)
    names = names_of(options["names"]) or (classes and [_on_one_line(each) for each in classes])
    colours = colours_of(options["colors"]) or (names and class_colours(names, are_ordered))
    return Legend.of({"parameters": {"names": names, "colors": colours}}, run.n_regions)


def _on_one_line(name: object) -> str:
    return "".join(each if each.isprintable() else " " for each in str(name))
