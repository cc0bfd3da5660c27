"""Frozen dataclasses to and from what JSON can hold."""

from dataclasses import fields, is_dataclass
from typing import Any, Self, get_origin, get_type_hints

import numpy as np


class PlainData:
    """A base for dataclasses whose fields are numbers, text, arrays, or others of this kind."""

    def to_dict(self) -> dict[str, Any]:
        assert is_dataclass(self)
        return {each.name: _plain(getattr(self, each.name)) for each in fields(self)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        hints = get_type_hints(cls)
        return cls(**{name: _typed(value, hints[name]) for name, value in stored.items()})


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple):
        return list(value)
    return value.to_dict() if hasattr(value, "to_dict") else value


def _typed(value: Any, hint: Any) -> Any:
    kind = get_origin(hint) or hint
    if kind is np.ndarray:
        return np.array(value, float)
    if kind in (tuple, float, bool):
        return kind(value)
    return kind.from_dict(value) if isinstance(value, dict) and hasattr(kind, "from_dict") else value
