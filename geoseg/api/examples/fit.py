"""The model of classes that the user knows: from examples, or as probabilities."""

import re
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.api.beside import Beside
from geoseg.api.examples.learn import Gathered, learn_classes
from geoseg.api.examples.read import read_examples
from geoseg.api.observations import MeshObservations, Observations, RasterObservations
from geoseg.api.options.presentation import names_of
from geoseg.stats import probabilities
from geoseg.stats.classifier import fit as classifier
from geoseg.stats.fit import model_with
from geoseg.stats.model import Model
from geoseg.stats.settings import MOST_REGIONS, Settings

# What readers call the bands of a file that does not name them.
_NAMELESS = re.compile(r"(band_?)?\d+", re.IGNORECASE)


def model_of_classes(observed: Observations, values: NDArray, settings: Settings) -> Model:
    """`values` are the bands that the law is to describe, by sample."""
    options, layout = observed.options, observed.layout
    law: Any
    if options["probabilities"]:
        if len(values) > MOST_REGIONS:
            raise InputError(
                f"There are {len(values)} bands, and at most {MOST_REGIONS} classes. Merge some."
            )
        law, beta = probabilities.fit_probabilities(values, layout), probabilities.BETA
        names, diagnostics = _names_of_bands(observed), dict[str, Any]()
    else:
        gathered, beta = gather(observed, values), classifier.BETA
        law, names, diagnostics = learn_classes(gathered, values, layout, names_of(options["names"]))
    if options["n_regions"] not in (None, law.n_regions):
        raise InputError(f"There are {law.n_regions} classes, which are the regions. Leave out --regions.")
    model = model_with(law, beta, values, layout, settings)
    return replace(model, names=names, diagnostics=model.diagnostics | diagnostics)


def gather(observed: Observations, values: NDArray) -> Gathered:
    """Chunks and batches gather first, and hand that in as the examples of their sample."""
    options = observed.options
    if isinstance(options["examples"], Gathered):
        return options["examples"]
    if isinstance(observed, MeshObservations):
        beside = Beside.mesh(observed.mesh, options["bbox"])
    else:
        assert isinstance(observed, RasterObservations)
        beside = Beside.raster(observed.source["path"] or observed.field, observed.field, options)
    examples = read_examples(options["examples"], options["class_column"], beside, observed.body)
    return Gathered.of(examples, examples.claims(observed), values, observed.layout)


def _names_of_bands(observed: Observations) -> list[str] | None:
    names = observed.values.band_names
    return None if observed.values.color or all(map(_NAMELESS.fullmatch, names)) else list(names)
