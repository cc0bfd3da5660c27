"""What a chunk has found, as bytes. It is no pickle, since others may write where it is kept."""

import io
import json
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import shapely


def packed(value: Any) -> bytes:
    """Arrays of numbers or of geometries, JSON's own values, and named tuples or simple objects of those."""
    arrays: list[np.ndarray] = []

    def plain(each: Any) -> Any:
        if isinstance(each, np.ndarray) and each.dtype == object:
            texts = shapely.to_wkb(each)
            joined, ends = np.frombuffer(b"".join(texts), np.uint8), np.cumsum([0, *map(len, texts)])
            return ["geometries", plain(joined), plain(ends)]
        if isinstance(each, np.ndarray):
            arrays.append(each)
            return ["array", len(arrays) - 1]
        if isinstance(each, dict):
            return ["dict", {key: plain(item) for key, item in each.items()}]
        if isinstance(each, list):
            return ["list", *map(plain, each)]
        if isinstance(each, tuple):
            return [type(each).__name__, *map(plain, each)]
        if hasattr(each, "__dict__"):
            return [type(each).__name__, plain(vars(each))]
        return each.item() if isinstance(each, np.generic) else each

    form, file = json.dumps(plain(value)), io.BytesIO()
    np.savez(file, *arrays, form=np.frombuffer(form.encode(), np.uint8))
    return file.getvalue()


def unpacked(content: bytes, classes: Iterable[type]) -> Any:
    """Only objects of these `classes` are made."""
    arrays, known = np.load(io.BytesIO(content)), {each.__name__: each for each in classes}

    def made(form: Any) -> Any:
        match form:
            case ["array", index]:
                return arrays[f"arr_{index}"]
            case ["geometries", joined, ends]:
                whole = made(joined).tobytes()
                return shapely.from_wkb(np.array([whole[a:b] for a, b in pairwise(made(ends))], object))
            case ["dict", items]:
                return {key: made(each) for key, each in items.items()}
            case ["list", *items]:
                return list(map(made, items))
            case [name, *fields] if issubclass(known[name], tuple):
                return known[name](*map(made, fields))
            case [name, state]:
                instance: Any = object.__new__(known[name])
                vars(instance).update(made(state))
                return instance
        return form

    return made(json.loads(arrays["form"].tobytes()))
