"""Which bands of a scene a map shows: true colour if it has that, and otherwise false colour."""

import re
from collections.abc import Sequence
from typing import Any

from geoseg._errors import InputError

# In order of preference. Landsat numbers its bands differently from one satellite to the next, and
# Sentinel-2 alone writes two digits.
_COMPOSITES = (
    ("red", "green", "blue"),
    ("b04", "b03", "b02"),
    ("nir", "red", "green"),
    ("swir1", "nir", "red"),
)


def shown_bands(names: Sequence[str], asked: Any = None) -> list[int]:
    """One band, or those for red, green and blue."""
    if asked is not None:
        listed = [str(each) for each in asked] if isinstance(asked, list | tuple) else str(asked).split(",")
        if len(listed) not in (1, 3) or not set(listed) <= set(names):
            known = ", ".join(names) or "which has only one: leave `bands` out"
            raise InputError(f"Cannot show {asked!r}. Give one or three of the field's bands, {known}.")
        return [names.index(each) for each in listed]
    if len(names) < 2:
        return [0]
    # Of bands such as red_before and red_after, the last counts.
    found = {word: band for band, name in enumerate(names) for word in _words(name)}
    for composite in _COMPOSITES:
        if set(composite) <= set(found) and len({found[each] for each in composite}) == 3:
            return [found[each] for each in composite]
    # With two dates, what has darkened is red and what has brightened is cyan.
    return [0, len(names) // 2, len(names) - 1]


def composite_caption(shown: Sequence[str]) -> str:
    if any(
        all(want in _words(name) for want, name in zip(each, shown, strict=True)) for each in _COMPOSITES[:2]
    ):
        return f"True colour: {', '.join(shown)}"
    if shown[1] == shown[2]:
        return f"False colour: {shown[0]} in red, {shown[1]} in cyan"
    return f"False colour: {', '.join(shown)}"


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", re.sub(r"red.?edge", "rededge", name.lower()))
