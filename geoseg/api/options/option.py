"""What is declared of an option, and what the functions do with that."""

import inspect
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

from geoseg._errors import InputError
from geoseg.api.options.repeat import as_given

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """An argument in Python, a flag of the command line and a key of recipes."""

    name: str
    kind: Any  # its type in a recipe, such as `float | list[float]`; None if only Python can give it
    help: str
    details: str = ""  # what `help()` adds for Python
    default: Any = None
    check: Callable[[Any], object] | None = None  # whatever can be refused before the data are read
    choices: tuple[str, ...] = ()
    only: Literal["raster", "mesh"] | None = None
    hint: str = ""  # its annotation, if Python takes more than `kind`
    is_path: Callable[[str], bool] | None = None  # for an option that brings data: which texts name files
    mesh_name: str = ""  # if the name without its unit would not do
    key: str = ""  # in a recipe, if not the name
    flag: str = ""  # if not the key with dashes
    flag_kind: Any = None  # if the command line takes less than `kind`
    metavar: str | None = None

    @property
    def recipe_key(self) -> str:
        return self.key or self.name

    def on_mesh(self) -> "Option":
        """A mesh has its own units, so `scale_km` is `scale` there. No catalog sets its switches."""
        name = self.mesh_name or re.sub(r"_km2?$", "", self.name)
        if name == self.name:
            return replace(self, default=bool(self.default)) if self.kind is bool else self
        text = f"{self.help} For a mesh, in its own units."
        return replace(self, name=name, help=text, only="mesh", key="", flag="", metavar="X")

    def with_paths(self, value: Any, change: Callable[[str], Any]) -> Any:
        """The value, with `change` applied to each file that it names."""
        if self.is_path is None:
            return value
        if isinstance(value, os.PathLike) or (isinstance(value, str) and self.is_path(value)):
            return change(os.fspath(value))
        if isinstance(value, list | tuple) and any(isinstance(each, str | os.PathLike) for each in value):
            return [self.with_paths(each, change) for each in value]
        return value


def check_options(options: Iterable[Option], values: Mapping[str, Any]) -> None:
    """None always passes, since it stands for the default."""
    for option in options:
        if (value := values.get(option.name)) is None:
            continue
        if option.choices and value and value not in option.choices:
            raise InputError(f"{option.name} is {value!r}. Give {' or '.join(map(repr, option.choices))}.")
        if option.check:
            option.check(value)


def checked_with_defaults(options: Sequence[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    """A value for each of these options, and for no other."""
    given = {each.name: as_given(each.name, given.get(each.name)) for each in options}
    check_options(options, given)
    return {each.name: each.default if given[each.name] is None else given[each.name] for each in options}


def documenting(options: Iterable[Option]) -> Callable[[Function], Function]:
    """Add the options' help to the end of a function's `Args:`, which `Returns:` or `Raises:` must follow."""
    entries = "".join(map(_entry, options))

    def document(function: Function) -> Function:
        text = inspect.getdoc(function) or ""
        function.__doc__ = re.sub(r"(?=\n(Returns|Raises):)", lambda _: entries, text, count=1)
        return function

    return document


def _entry(option: Option) -> str:
    choices = f"Give {' or '.join(map(repr, option.choices))}." if option.choices else ""
    text = " ".join(filter(None, (option.help, choices, option.details)))
    return textwrap.fill(f"    {option.name}: {text}", 100, subsequent_indent=" " * 8) + "\n"
