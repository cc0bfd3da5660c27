"""The options that tell geoseg which classes there are."""

from collections.abc import Mapping
from typing import Any

from geoseg._errors import InputError
from geoseg.api.options.option import Option
from geoseg.api.options.paths import names_file

CLASSES = (
    Option(
        "examples",
        str,
        "Labelled points, polygons or a raster. The regions are then their classes.",
        "Or a GeoDataFrame, or a DataArray with -1 or NaN where unlabelled.",
        hint="Any",
        is_path=names_file,
        metavar="FILE",
    ),
    Option(
        "class_column",
        str,
        "The column of the examples that names or numbers their classes.",
        'The default is one with a usual name, such as "class", or the only one.',
        metavar="NAME",
    ),
    Option(
        "probabilities",
        bool,
        "The bands are the probabilities of the classes, in order.",
        default=False,
    ),
)

# What would set the regions in another way, and what would turn probabilities into something else.
_RIVALS = ("thresholds", "region_values", "lam", "mu", "background_km", "background")
_TRANSFORMS = {"log": True, "by": "spread", "color": "cb"}


def has_classes(options: Mapping[str, Any]) -> bool:
    """Whether examples or probabilities set the regions. Raises InputError if another option is at odds."""
    has_examples = options.get("examples") is not None
    if options.get("class_column") is not None and not has_examples:
        raise InputError("A column of classes is given, but no examples. Give --examples too.")
    if has_examples and options.get("probabilities"):
        raise InputError("Examples and probabilities each set the classes. Give one of them.")
    if not (has_examples or options.get("probabilities")):
        return False
    refused = {"scale_rule": "no-false-patch", "n_regions": "auto"} | ({} if has_examples else _TRANSFORMS)
    at_odds = [name for name in _RIVALS if options.get(name) is not None]
    at_odds += [name for name, value in refused.items() if options.get(name) == value]
    if at_odds:
        raise InputError(
            f"The {'examples' if has_examples else 'probabilities'} set the regions, so "
            f"{' and '.join(at_odds)} cannot apply. Leave that out."
        )
    return True
