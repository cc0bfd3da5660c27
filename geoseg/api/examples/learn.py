"""From examples to the law of their classes, with an account of how well they are told apart."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.api.examples.placed import Claims, Examples, ShapeExamples
from geoseg.api.examples.read import Warn
from geoseg.io.reading import listing
from geoseg.solver.layout import Layout
from geoseg.stats.classifier.features import features_at
from geoseg.stats.classifier.fit import Training, fit_classifier
from geoseg.stats.classifier.law import Classifier
from geoseg.stats.classifier.validation import cross_validate
from geoseg.stats.settings import MOST_REGIONS

# More pairs would bury the worst. The model keeps them all.
_PAIRS_NAMED = 4
# Of each class in each window or step, so that a map given as examples does not fill the memory.
_MOST_KEPT = 5000


@dataclass(frozen=True, eq=False)
class Gathered:
    """What the examples label in a scene, in windows of it, or in steps of a series."""

    title: str
    training: Training  # with the examples' own codes for classes
    labels: dict[int, str]  # of the codes
    shapes: int  # how many points and polygons there are in all
    met: NDArray  # those of them that lie here, or -1 for a raster that does
    contested: int  # samples that are left out because their examples disagree
    warnings: list[str]

    @classmethod
    def of(cls, examples: Examples, claims: Claims, values: NDArray, layout: Layout) -> "Gathered":
        """`values` are bands by samples."""
        if isinstance(examples, ShapeExamples):
            labels, shapes = dict(enumerate(examples.labels)), len(examples.points) + len(examples.polygons)
        else:
            labels, shapes = {int(code): str(code) for code in np.unique(claims.codes)}, 0
        settled, contested = claims.settled()
        samples, codes, groups = settled.take(layout.observed(values)[settled.samples])
        training = Training(features_at(values, layout, samples), codes, groups, layout.positions(samples).T)
        met = np.unique(claims.groups)
        return cls(
            examples.title, training.thinned(_MOST_KEPT), labels, shapes, met, contested, examples.warnings
        )

    @classmethod
    def joined(cls, found: Iterable["Gathered | None"]) -> "Gathered":
        parts = [part for part in found if part]
        return replace(
            parts[0],
            training=Training.joined(part.training for part in parts),
            labels={code: label for part in parts for code, label in part.labels.items()},
            met=np.unique(np.concatenate([part.met for part in parts])),
            contested=sum(part.contested for part in parts),
        )


def learn_classes(
    gathered: Gathered, values: NDArray, layout: Layout, order: Sequence[str]
) -> tuple[Classifier, list[str], dict[str, Any]]:
    """The law, the names of its classes, and the diagnostics.

    The shares of the classes are estimated from `values`. `order` numbers the classes if it names them.
    """
    title, training, labels, warnings = (
        gathered.title,
        gathered.training,
        gathered.labels,
        [*gathered.warnings],
    )
    if not len(gathered.met):
        raise InputError(
            f"Nothing is labelled in {title}, or all of it lies outside the scene. Check the CRS, and that "
            "longitude comes first. To use another scene's classes, give the result for that one as --model."
        )
    if (missed := gathered.shapes - len(gathered.met)) > 0:
        warnings.append(f"{missed} of the {gathered.shapes} shapes in {title} lie outside the scene.")
    if gathered.contested:
        warnings.append(f"Examples of different classes share {gathered.contested} pixels, which go unused.")
    names = _ordered(list(labels.values()), order, title, warnings.append)
    codes, which = np.unique(training.classes, return_inverse=True)
    training = training._replace(classes=np.array([names.index(labels[code]) for code in codes], int)[which])
    law, validation = fit_classifier(training, names, values, layout), cross_validate(training, names)
    if validation["confused"]:
        warnings.append(f"{_confusions(validation)} Add examples or bands that part them, or merge them.")
    return law, names, {"examples": {"source": title, "cross_validation": validation, "warnings": warnings}}


def _ordered(names: list[str], order: Sequence[str], title: str, warn: Warn) -> list[str]:
    """Numbers rise, and names stay in the order in which they first appear."""
    if not 2 <= len(names) <= MOST_REGIONS:
        cure = "Add examples of everything else" if len(names) < 2 else "Check that they are classes"
        raise InputError(
            f"There must be 2 to {MOST_REGIONS} classes in {title}, not {len(names)}: "
            f"{listing(names, 8)}. {cure}."
        )
    if sorted(order) == sorted(names):
        return list(order)
    if not all(name.isdecimal() for name in names):
        if len({name.casefold() for name in names}) < len(names):
            warn(f"Some classes of {title} differ only in letter case, and are kept apart: {listing(names)}.")
        return names
    names = sorted(names, key=int)
    if int(names[0]) == 0 and int(names[-1]) >= len(names):
        warn(
            f"The classes of {title} skip a number: {listing(names)}. They become regions 0 to "
            f"{len(names) - 1}, and keep their own numbers as names."
        )
    return names


def _confusions(validation: Mapping[str, Any]) -> str:
    pairs = validation["confused"]
    named = [f"{pair['share']:.0%} of {pair['class']!r} as {pair['taken_for']!r}" for pair in pairs]
    more = f", and {len(pairs) - _PAIRS_NAMED} more pairs" if len(pairs) > _PAIRS_NAMED else ""
    return f"Some classes are confused. Cross-validation classed {', '.join(named[:_PAIRS_NAMED])}{more}."
