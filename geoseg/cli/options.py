"""Flags, made from the declarations of the options."""

from collections.abc import Callable, Iterable
from typing import Any

import click

from geoseg import InputError
from geoseg.api.options.option import Option

Command = Callable[..., Any]


def flags(*groups: Iterable[Option]) -> Callable[[Command], Command]:
    """Give a command these options. One that the user leaves out arrives as None."""

    def decorate(command: Command) -> Command:
        for option in reversed([each for group in groups for each in group if each.kind]):
            command = _flag(option)(command)
        return command

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given."""
    return {name: value for name, value in options.items() if value is not None}


def take(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """Remove some options and return them."""
    return {name: options.pop(name) for name in names if name in options}


def refuse(options: dict[str, Any], reason: str) -> None:
    """Refuse options that do not apply, in place of ignoring them."""
    names = [each.opts[0] for each in click.get_current_context().command.params if each.name in options]
    if names:
        raise InputError(f"{reason} Leave out {' and '.join(names)}.")


def _flag(option: Option) -> Callable[[Command], Command]:
    kind, word = option.flag_kind or option.kind, option.recipe_key.replace("_", "-")
    flag = option.flag or (f"--{word}/--no-{word}" if kind is bool else f"--{word}")
    settings: dict[str, Any] = {"help": option.help, "metavar": option.metavar}
    if kind is bool and flag.startswith("--no-"):
        settings |= {"is_flag": True, "callback": lambda _context, _flag, is_set: False if is_set else None}
    elif kind is bool:
        settings["default"] = None
    elif kind in (int, float, str):
        settings["type"] = kind
    else:
        parse = _PARSERS[kind]
        settings["multiple"] = kind in _REPEATED
        settings["callback"] = lambda _context, _flag, text: None if text in (None, ()) else parse(text)
    if option.choices:
        settings["type"] = click.Choice(option.choices)
    if option.default and kind is not bool:
        settings["help"] += f"  [default: {option.default}]"
    return click.option(flag, option.name, **settings)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not numbers with commas between, such as 20,28.") from None


def _number_or_text(number: type) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            return number(text)
        except ValueError:
            return text

    return parse


def _pairs(texts: tuple[str, ...]) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"{text!r} is not DIM=VALUE, such as level=500.")
    return dict(text.split("=", 1) for text in texts)


def _names(texts: tuple[str, ...]) -> str | list[str]:
    names = [name for text in texts for name in text.split(",")]
    return names[0] if len(names) == 1 else names


_PARSERS: dict[Any, Callable[[Any], Any]] = {
    list[float]: _numbers,
    float | list[float]: _numbers,
    float | str: _number_or_text(float),
    int | str: _number_or_text(int),
    dict: _pairs,
    list[str]: list,
    str | list[str]: _names,
}
_REPEATED = (dict, list[str], str | list[str])
