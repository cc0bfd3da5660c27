"""From examples to the law of their classes, with an account of how well they are told apart."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.api.examples.placed import Examples, ShapeExamples
from geoseg.api.examples.read import Warn
from geoseg.api.observations import Observations
from geoseg.io.reading import listing
from geoseg.model.settings import MOST_REGIONS
from geoseg.stats.classifier.fit import Training, fit_classifier
from geoseg.stats.classifier.law import Classifier
from geoseg.stats.classifier.validation import cross_validate

# More pairs would bury the worst. The model keeps them all.
_PAIRS_NAMED = 4


class Gathered(NamedTuple):
    """What the examples label in a scene, in one window of it, or in one step of a series."""

    title: str
    training: Training  # with the examples' own codes for classes
    labels: dict[int, str]  # of the codes
    shapes: int  # how many points and polygons there are in all
    met: NDArray  # those of them that lie here, or -1 for a raster that does
    contested: int  # samples that are left out because their examples disagree


def gather(examples: Examples, observed: Observations, core: NDArray | None = None) -> Gathered:
    """`core` marks the samples that count, if the rest are only their surroundings."""
    claims = examples.claims(observed)
    if core is not None:
        claims = claims._make(array[core[claims.samples]] for array in claims)
    if isinstance(examples, ShapeExamples):
        labels, shapes = dict(enumerate(examples.labels)), len(examples.points) + len(examples.polygons)
    else:
        labels, shapes = {int(code): str(code) for code in np.unique(claims.codes)}, 0
    settled, contested = claims.settled()
    training = Training.at(observed.values.compared().T, observed.layout, *settled)
    return Gathered(examples.title, training, labels, shapes, np.unique(claims.groups), contested)


def learn_classes(
    parts: Sequence[Gathered], scenes: Iterable[tuple[NDArray, Any]], order: Sequence[str], warn: Warn
) -> tuple[Classifier, list[str], dict[str, Any]]:
    """The law, the names of its classes, and its cross-validation.

    The shares of the classes are estimated in `scenes`. `order` numbers the classes if it lists their names.
    """
    title, labels = parts[0].title, {code: label for part in parts for code, label in part.labels.items()}
    _check_places(parts, warn)
    names = _ordered(list(labels.values()), order, title, warn)
    training = Training.joined(part.training for part in parts)
    codes, which = np.unique(training.classes, return_inverse=True)
    training = training._replace(classes=np.array([names.index(labels[code]) for code in codes], int)[which])
    law, validation = fit_classifier(training, names, scenes), cross_validate(training, names)
    if validation["confused"]:
        warn(f"{_confusions(validation)} Add examples of them, add bands that part them, or merge them.")
    return law, names, validation


def _check_places(parts: Sequence[Gathered], warn: Warn) -> None:
    title, shapes = parts[0].title, parts[0].shapes
    met = len(np.unique(np.concatenate([part.met for part in parts])))
    if not met:
        raise InputError(
            f"Nothing that is labelled in {title} lies in the scene, and examples outside it teach nothing. "
            "Check their CRS, and that longitude comes before latitude. To use the classes of another scene, "
            "segment that one and give its result as --model."
        )
    if met < shapes:
        warn(f"{shapes - met} of the {shapes} shapes in {title} are outside the scene, and are left out.")
    if contested := sum(part.contested for part in parts):
        warn(f"Examples of different classes share {contested} pixels, which are left out.")


def _ordered(names: list[str], order: Sequence[str], title: str, warn: Warn) -> list[str]:
    """Numbers rise, and names stay in the order in which they first appear."""
    if not 2 <= len(names) <= MOST_REGIONS:
        cure = "Add examples of everything else" if len(names) < 2 else "Check that they are classes"
        raise InputError(
            f"There must be 2 to {MOST_REGIONS} classes in {title}, not {len(names)}: {listing(names, 8)}. {cure}."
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


def describe_validation(validation: Mapping[str, Any]) -> str:
    """One line for people."""
    return (
        f"Learnt {len(validation['classes'])} classes from {sum(validation['examples']):,} examples. "
        f"Spatially cross-validated accuracy: {validation['accuracy']:.0%}, as a mean over the classes."
    )


def _confusions(validation: Mapping[str, Any]) -> str:
    pairs = validation["confused"]
    named = [f"{pair['share']:.0%} of {pair['class']!r} as {pair['taken_for']!r}" for pair in pairs]
    more = f", and {len(pairs) - _PAIRS_NAMED} more pairs" if len(pairs) > _PAIRS_NAMED else ""
    return f"Some classes are confused. Cross-validation classed {', '.join(named[:_PAIRS_NAMED])}{more}."
