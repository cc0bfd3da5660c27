"""What the operators and functions of an expression do. Whatever has no finite answer is missing."""

import ast
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

Operation = Callable[..., Any]

_EXACT = 2.0**53  # whole numbers up to here have a double of their own


class NotWhole(Exception):
    """A bit operation has met a fraction."""


def _arithmetic(function: Operation) -> Operation:
    def operation(*operands: Any) -> Any:
        result = function(*(np.asarray(each, np.float64) for each in operands))
        return _unless_missing(np.where(np.isinf(result), np.nan, result), *operands)

    return operation


def _on_bits(function: Operation) -> Operation:
    def operation(*operands: Any) -> Any:
        known = [np.nan_to_num(each) for each in operands]
        if any(np.any((each != np.rint(each)) | (np.abs(each) > _EXACT)) for each in known):
            raise NotWhole
        return _unless_missing(function(*(each.astype(np.int64) for each in known)), *operands)

    return operation


def _unless_missing(result: Any, *operands: Any) -> Any:
    return np.where(reduce(np.logical_or, map(np.isnan, operands)), np.nan, result)


def both(*conditions: Any) -> Any:
    """False if any is, even if another is missing."""
    fails = reduce(np.logical_or, (each == 0 for each in conditions))
    return np.where(fails, 0.0, _unless_missing(1.0, *conditions))


def either(*conditions: Any) -> Any:
    """True if any is, even if another is missing."""
    holds = reduce(np.logical_or, (np.abs(each) > 0 for each in conditions))
    return np.where(holds, 1.0, _unless_missing(0.0, *conditions))


def among(value: Any, *choices: Any) -> Any:
    return _unless_missing(reduce(np.logical_or, (value == each for each in choices), False), value)


def not_among(value: Any, *choices: Any) -> Any:
    return 1 - among(value, *choices)


def chain(tests: Sequence[type]) -> Operation:
    """Comparisons in a row, as in 0 < x < 1."""

    def operation(*operands: Any) -> Any:
        links = (COMPARISONS[test](*pair) for test, pair in zip(tests, pairwise(operands), strict=True))
        return _unless_missing(reduce(np.logical_and, links), *operands)

    return operation


COMPARISONS: dict[type, Operation] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
BINARY: dict[type, Operation] = {
    ast.Add: _arithmetic(np.add),
    ast.Sub: _arithmetic(np.subtract),
    ast.Mult: _arithmetic(np.multiply),
    ast.Div: _arithmetic(np.divide),
    ast.FloorDiv: _arithmetic(np.floor_divide),
    ast.Mod: _arithmetic(np.mod),
    ast.Pow: _arithmetic(np.power),
    ast.BitAnd: _on_bits(np.bitwise_and),
    ast.BitOr: _on_bits(np.bitwise_or),
    ast.BitXor: _on_bits(np.bitwise_xor),
    ast.LShift: _on_bits(_arithmetic(lambda value, places: value * 2**places)),
    ast.RShift: _on_bits(np.right_shift),
}
UNARY: dict[type, Operation] = {
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Not: lambda value: _unless_missing(value == 0, value),
    ast.Invert: _on_bits(np.invert),
}
# With the number of their arguments, or 0 for two and more.
FUNCTIONS: dict[str, tuple[Operation, int]] = {
    **{
        name: (_arithmetic(getattr(np, name)), 1)
        for name in (
            "abs",
            "sqrt",
            "exp",
            "log",
            "log2",
            "log10",
            "floor",
            "ceil",
            "round",
            "sin",
            "cos",
            "tan",
        )
    },
    "arctan2": (_arithmetic(np.arctan2), 2),
    "hypot": (_arithmetic(np.hypot), 2),
    "min": (_arithmetic(lambda *values: reduce(np.minimum, values)), 0),
    "max": (_arithmetic(lambda *values: reduce(np.maximum, values)), 0),
    "clip": (_arithmetic(np.clip), 3),
    "where": (lambda test, yes, no: _unless_missing(np.where(test != 0, yes, no), test), 3),
    "isnan": (lambda value: np.where(np.isnan(value), 1.0, 0.0), 1),
    "isfinite": (lambda value: np.where(np.isnan(value), 0.0, 1.0), 1),
}
