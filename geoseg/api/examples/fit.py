"""The part of the stage `fit` for classes that the user knows: from examples, or as probabilities."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from geoseg.api.beside import Beside
from geoseg.api.examples.learn import Gathered, gather, learn_classes
from geoseg.api.examples.placed import Examples
from geoseg.api.examples.read import read_examples
from geoseg.api.observations import MeshObservations, Observations, RasterObservations
from geoseg.api.options.presentation import names_of
from geoseg.stats import probabilities
from geoseg.stats.classifier import fit as classifier


class Classes(NamedTuple):
    law: Any
    beta: float  # the weight of length, in nats a sample of outline
    names: list[str] | None
    diagnostics: dict[str, Any]


def fit_classes(observed: Observations, gathered: Sequence[Gathered] | None = None) -> Classes:
    """`gathered` stands in for the examples if the observations are only a sample of the input."""
    scenes = [(observed.values.compared().T, observed.layout)]
    if observed.options["probabilities"]:
        law = probabilities.fit_probabilities(scenes)
        return Classes(law, probabilities.BETA, observed.values.band_names or None, {})
    gathered = gathered or [gather(examples_of(observed), observed)]
    learnt, names, validation = learn_classes(
        gathered, scenes, names_of(observed.options["names"]), observed.journal.warn
    )
    return Classes(learnt, classifier.BETA, names, {"cross_validation": validation})


def examples_of(observed: Observations) -> Examples:
    options = observed.options
    if isinstance(observed, MeshObservations):
        beside = Beside.mesh(observed.mesh, options["bbox"])
    else:
        assert isinstance(observed, RasterObservations)
        beside = Beside.raster(observed.source["path"] or observed.field, observed.field, options)
    return read_examples(
        options["examples"], options["class_column"], beside, observed.body, observed.journal.warn
    )
