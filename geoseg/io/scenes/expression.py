"""The language of `--expression` and `--valid`. Python's parser reads it, and nothing of it is ever run."""

import ast
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from geoseg._errors import GeosegWarning, InputError
from geoseg.io.scenes import operations
from geoseg.io.scenes.operations import FUNCTIONS

_MOST_NESTED = 200  # well within Python's limit on recursion
_NAMED = re.compile(r"\s*([^\W\d]\w*)\s*=(?!=)(.*)", re.DOTALL)
_BITWISE = (ast.BitAnd, ast.BitOr, ast.BitXor, ast.LShift, ast.RShift)
_EQUALITIES = (ast.Eq, ast.NotEq, ast.In, ast.NotIn)
_LANGUAGE = (
    "Use bands, numbers, + - * / ** % //, comparisons, in (...), and, or, not, & | ^ ~ << >>, "
    f"and the functions {', '.join(FUNCTIONS)}."
)

_Term = Callable[[Mapping[str, Any]], Any]


@dataclass(frozen=True)
class Expression:
    """A formula over bands. It is worked out in double precision, with 1 for true and NaN for missing."""

    name: str | None  # as in "ndvi = ..."
    text: str
    bands: tuple[str, ...]  # the names that it reads
    codes: frozenset[str]  # those of them whose values it takes for classes or bits
    _term: _Term

    @property
    def is_bare(self) -> bool:
        """Whether it is only the name of a band."""
        return self.text == self.bands[0]

    def evaluate(self, bands: Mapping[str, np.ndarray]) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                return np.asarray(self._term(bands))
        except operations.NotWhole:
            raise InputError(
                f"In {self.text!r}, a bit operation meets values that are not whole numbers. "
                "For a power write **, and put brackets round each comparison."
            ) from None


def parse_all(texts: Any) -> list[Expression]:
    """From None, one text or several."""
    return [parse(text) for text in ([] if texts is None else texts if np.ndim(texts) else [texts])]


def parse(given: Any) -> Expression:
    if not isinstance(given, str):
        raise InputError(f"An expression is text, such as '(nir - red) / (nir + red)', not {given!r}.")
    named = _NAMED.fullmatch(given)
    text = " ".join((named[2] if named else given).split())
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"Cannot read the expression {text[:200]!r}. {_LANGUAGE}") from None
    term = _Compiler(text).term(tree, 0)
    if not (bands := tuple(dict.fromkeys(_names(tree)))):
        cure = ", or to compare, write == in place of =" if named else ""
        raise InputError(f"The expression {text!r} reads no band. Name one in it{cure}.")
    return Expression(named[1] if named else None, text, bands, frozenset(_codes(tree)), term)


@dataclass(frozen=True)
class _Compiler:
    """Turns each node that the language has into a function of the bands, and refuses any other."""

    text: str

    def term(self, node: ast.expr, depth: int) -> _Term:
        if depth > _MOST_NESTED:
            raise InputError(f"The expression {self.text[:60]!r}... is too long. Give it in named parts.")
        if (number := _number(node)) is not None:
            return lambda bands: number
        if isinstance(node, ast.Name):
            return lambda bands: bands[node.id]
        operation, operands = self._operation(node)
        terms = [self.term(each, depth + 1) for each in operands]
        return lambda bands: operation(*(term(bands) for term in terms))

    def _operation(self, node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]]:
        match node:
            case ast.BinOp(left, ast.BitAnd() | ast.BitOr() as op, right) if _is_condition(node):
                return operations.both if isinstance(op, ast.BitAnd) else operations.either, [left, right]
            case ast.BinOp(left, op, right) if type(op) in operations.BINARY:
                if isinstance(op, ast.BitXor) and not _is_condition(node):
                    message = f"In {self.text!r}, ^ is the exclusive or of bits. For a power, write **."
                    warnings.warn(message, GeosegWarning, stacklevel=2)
                return operations.BINARY[type(op)], [left, right]
            case ast.UnaryOp(ast.Invert(), operand) if _is_condition(operand):
                return operations.UNARY[ast.Not], [operand]
            case ast.UnaryOp(sign, operand):
                return operations.UNARY[type(sign)], [operand]
            case ast.BoolOp(word, values):
                return operations.both if isinstance(word, ast.And) else operations.either, values
            case ast.Compare(left, [ast.In() | ast.NotIn() as test], [choices]):
                listed = choices.elts if isinstance(choices, ast.Tuple | ast.List | ast.Set) else [choices]
                return operations.among if isinstance(test, ast.In) else operations.not_among, [left, *listed]
            case ast.Compare(left, tests, others) if all(type(op) in operations.COMPARISONS for op in tests):
                if any(isinstance(each, ast.BinOp) and isinstance(each.op, _BITWISE) for each in others[:-1]):
                    raise InputError(
                        f"In {self.text!r}, & and | bind before the comparisons. "
                        "Put brackets round each comparison, or write 'and' and 'or'."
                    )
                return operations.chain([type(op) for op in tests]), [left, *others]
            case ast.Call(ast.Name(name), arguments, []) if name in FUNCTIONS:
                function, count = FUNCTIONS[name]
                if len(arguments) != count and (count or len(arguments) < 2):
                    wanted = f"{count or 'two or more'} value{'s' * (count != 1)}"
                    raise InputError(f"In {self.text!r}, {name} has {len(arguments)}. Give it {wanted}.")
                return function, arguments
        part = ast.get_source_segment(self.text, node) or self.text
        raise InputError(f"An expression is not Python, and cannot hold {part[:200]!r}. {_LANGUAGE}")


def _number(node: ast.expr) -> float | None:
    """A plain float, so that a band in single precision is compared with it in single precision."""
    match node:
        case ast.Constant(int() | float() as value) if abs(value) < 1e308:
            return float(value)
        case ast.UnaryOp(ast.USub(), ast.Constant() as size) if (number := _number(size)) is not None:
            return -number
        case ast.Name("nan"):
            return np.nan
    return None


def _is_condition(node: ast.expr) -> bool:
    match node:
        case ast.Compare() | ast.BoolOp() | ast.UnaryOp(ast.Not()) | ast.Call(ast.Name("isnan" | "isfinite")):
            return True
        case ast.UnaryOp(ast.Invert(), operand):
            return _is_condition(operand)
        case ast.BinOp(left, ast.BitAnd() | ast.BitOr() | ast.BitXor(), right):
            return _is_condition(right) and _is_condition(left)
    return False


def _names(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Name) and _number(node) is None:
        yield node.id
    for child in node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node):
        yield from _names(child)


def _codes(tree: ast.expr) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.BinOp(left, op, right) if isinstance(op, _BITWISE):
                yield from (each.id for each in (left, right) if isinstance(each, ast.Name))
            case ast.Compare(ast.Name(name), [test]) if isinstance(test, _EQUALITIES):
                yield name
            case ast.UnaryOp(ast.Invert() | ast.Not(), ast.Name(name)):
                yield name
