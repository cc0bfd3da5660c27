"""A result's parameters describe some options in words. Given back, they mean those options again."""

import re
from pathlib import Path
from typing import Any

from geoseg._errors import InputError


class _Text(str):
    as_given: Any


class _Texts(list):
    as_given: Any


def remembering(description: Any, value: Any) -> Any:
    """Equal to the description, and as good as the value."""
    if not isinstance(description, str | list):
        return description
    both: _Text | _Texts = _Text(description) if isinstance(description, str) else _Texts(description)
    both.as_given = value
    return both


def as_given(name: str, value: Any) -> Any:
    """What a parameter stands for, also one that was read from a run.json."""
    if isinstance(value, _Text | _Texts):
        return value.as_given
    if not isinstance(value, str):
        return value
    if name == "body" and (sphere := re.fullmatch(r"sphere of radius (\S+) km", value)):
        return float(sphere[1])
    if name == "start" and value == "automatic" and not Path(value).exists():
        return None
    if (
        name in ("start", "mask", "zones", "examples", "model")
        and value == "given"
        and not Path(value).exists()
    ):
        raise InputError(
            f"The {name} of that result was not a file, so its folder lacks it. Give {name} again."
        )
    return value
