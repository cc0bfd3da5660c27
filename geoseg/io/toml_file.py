"""Read a TOML file that a person wrote, and say plainly what is wrong with it."""

import difflib
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, get_args, get_origin

from geoseg._errors import InputError
from geoseg.io.text import decode_text

KIND_NAMES = {
    str: "a text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    dict: "a table",
    list: "a list",
}
_STRING_OR_SPACE = r"""("(?:\\.|[^"\\])*"|'[^']*')|\xa0"""


def read_toml(path: Path, *, format_version: int) -> dict[str, Any]:
    """The file's top table, less its `format_version`, which must be there and be no newer than ours."""
    try:
        table = _parsed(decode_text(path.read_bytes()))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not UTF-8. Save the file in that encoding."
        ) from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error
    version = table.pop("format_version", None)
    if version is None:
        raise InputError(f"{path} names no format. Put format_version = {format_version} on its first line.")
    check_table({"format_version": version}, {"format_version": int}, where=str(path))
    if not 1 <= version <= format_version:
        raise InputError(
            f"{path} has format_version = {version!r}, and this geoseg reads up to {format_version}. "
            "Correct it, or upgrade geoseg."
        )
    return table


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # Text copied from a web page brings its fence and its no-break spaces.
        lines = (re.sub(r"^```.*", "", line) for line in text.split("\n"))
        return tomllib.loads(
            "\n".join(re.sub(_STRING_OR_SPACE, lambda at: at[1] or " ", line) for line in lines)
        )


def check_table(
    table: Mapping[str, Any], kinds: Mapping[str, Any], *, where: str, required: Collection[str] = ()
) -> None:
    """Refuse unknown, missing and mistyped keys, in a message that starts with `where`.

    A kind is str, int, float (whole numbers pass), bool, dict, list[kind], or a union such as `str | int`.
    """
    for key, value in table.items():
        if key not in kinds:
            raise InputError(f"{where}: unknown key {key!r}. {suggestion(key, kinds)}")
        if not _is_kind(value, kinds[key]):
            raise InputError(f"{where}: {key} must be {_kind_name(kinds[key])}, not {value!r}.")
    for key in required:
        if key not in table:
            raise InputError(f"{where}: {key} is missing. Add it, as {_kind_name(kinds[key])}.")


def suggestion(word: str, choices: Collection[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(word.lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[near[0]]!r}?"
    return f"The choices are {', '.join(choices)}."


def _is_kind(value: object, kind: Any) -> bool:
    if get_origin(kind) is list:
        return isinstance(value, list) and all(_is_kind(item, get_args(kind)[0]) for item in value)
    if options := get_args(kind):
        return any(_is_kind(value, option) for option in options)
    return type(value) is kind or (kind is float and type(value) is int)


def _kind_name(kind: Any) -> str:
    if get_origin(kind) is list:
        return f"a list, each item {_kind_name(get_args(kind)[0])}"
    if options := get_args(kind):
        return " or ".join(map(_kind_name, options))
    return KIND_NAMES.get(kind, f"a {kind.__name__}")
