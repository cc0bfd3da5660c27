"""Which bands a scene has in the end, and how each comes from those of its files."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from geoseg._errors import InputError
from geoseg.io.reading import listing
from geoseg.io.scenes.expression import Expression, parse_all
from geoseg.io.scenes.names import matching, unknown_name

OPTIONS = ("expression", "valid", "valid_margin")


class Wishes(NamedTuple):
    """The options that make a scene's bands, parsed."""

    variables: list[str]
    expressions: list[Expression]
    conditions: list[Expression]
    margin: float

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Wishes":
        variable, margin = options.get("variable"), options.get("valid_margin") or 0
        conditions = parse_all(options.get("valid"))
        if not isinstance(margin, Real) or not 0 <= float(margin) < np.inf:
            raise InputError(f"The margin is {margin!r}. Give a number of pixels, from 0.")
        if margin and not conditions:
            raise InputError("A margin is given, but not what is valid. Give --valid too.")
        if named := next((each for each in conditions if each.name), None):
            raise InputError(f"To compare {named.name} with {named.text}, write == in place of =.")
        variables = [] if variable is None else list(map(str, np.atleast_1d(variable)))
        return cls(variables, parse_all(options.get("expression")), conditions, float(margin))

    @property
    def names(self) -> list[str]:
        """All that they ask of the files."""
        asked, made = dict.fromkeys(self.variables), set()
        for each in self.expressions + self.conditions:
            asked |= dict.fromkeys(name for name in each.bands if name not in made)
            made.add(each.name)
        return list(asked)


@dataclass(frozen=True, eq=False)
class Formula:
    """An expression, with what each of its names stands for: a band of the files, or another formula."""

    expression: Expression
    terms: Mapping[str, "Term"]

    def evaluate(self, bands: Mapping[str, np.ndarray]) -> np.ndarray:
        return self.expression.evaluate({name: value_of(term, bands) for name, term in self.terms.items()})


Term = str | Formula


def value_of(term: Term, bands: Mapping[str, np.ndarray]) -> np.ndarray:
    return bands[term] if isinstance(term, str) else term.evaluate(bands)


def bands_under(terms: Iterable[Term]) -> list[str]:
    """The bands of the files that these read, each once."""
    found = ([each] if isinstance(each, str) else bands_under(each.terms.values()) for each in terms)
    return list(dict.fromkeys(band for bands in found for band in bands))


def codes_under(terms: Iterable[Term]) -> set[str]:
    """Those of them that hold classes or bits."""
    codes: set[str] = set()
    for formula in (each for each in terms if isinstance(each, Formula)):
        expression = formula.expression
        own = [formula.terms[name] for name in expression.codes & set(formula.terms)]
        codes |= {each for each in own if isinstance(each, str)} | codes_under(formula.terms.values())
    return codes


def holds(conditions: Iterable[Formula], bands: Mapping[str, np.ndarray]) -> np.ndarray:
    """Where all are true. One that is missing is not."""
    return np.logical_and.reduce([np.abs(each.evaluate(bands)) > 0 for each in conditions])


def formulas_of(
    wishes: Wishes, aliases: Mapping[str, Collection[str]], groups: Mapping[str, Sequence[str]]
) -> tuple[dict[str, Term], list[Formula]]:
    """The chosen bands by name, which may be none, and the conditions.

    `aliases` has the bands of the files, with their other names. A name in `groups` stands for several
    bands, and an expression is then worked out for each in turn.
    """
    made: dict[str, Sequence[Term]] = {}

    def meant(name: str) -> Sequence[Term]:
        if found := made.get(name) or groups.get(name):
            return found
        if len(bands := matching(name, aliases)) > 1:
            raise InputError(f"{name!r} may mean {listing(bands)}. Write one of those.")
        if not bands:
            raise unknown_name(name, [*groups, *aliases, *made])
        return bands

    def bound(expression: Expression) -> list[Formula]:
        terms = {name: meant(name) for name in expression.bands}
        if len(counts := {len(each) for each in terms.values()} - {1}) > 1:
            sizes = listing([f"{name} has {len(each)}" for name, each in terms.items()])
            raise InputError(f"{expression.text!r} mixes numbers of bands: {sizes}. Name single bands.")
        return [
            Formula(expression, {name: each[index % len(each)] for name, each in terms.items()})
            for index in range(max(counts, default=1))
        ]

    # Several files may each have the variable.
    variables = bands_under(
        term for name in wishes.variables for term in matching(name, aliases) or meant(name)
    )
    results: dict[str, Term] = {}
    for number, expression in enumerate(wishes.expressions, 1):
        name = expression.name or (expression.text if expression.is_bare else "expression")
        name += f"_{number}" if name == "expression" and len(wishes.expressions) > 1 else ""
        if name in made:
            raise InputError(f"Two expressions are called {name}. Give each a name of its own.")
        formulas = meant(expression.text) if expression.is_bare else bound(expression)
        made[name] = formulas
        results |= {name + f"_{band}" * (len(formulas) > 1): each for band, each in enumerate(formulas, 1)}
    conditions = [formula for each in wishes.conditions for formula in bound(each)]
    # A variable that an expression reads was named as its input.
    spent = bands_under(results.values())
    return {name: name for name in variables if name not in spent} | results, conditions
