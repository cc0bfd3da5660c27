"""Checks for the declarations of options. They import numpy only when they run."""

from collections.abc import Callable
from numbers import Real
from typing import Any

from geoseg._errors import InputError

Check = Callable[[Any], None]


def size(what: str, *, zero_allowed: bool = False) -> Check:
    def check(value: Any) -> None:
        from geoseg.stats.settings import check_size

        check_size(what, value, zero_allowed=zero_allowed)

    return check


def size_if_number(what: str) -> Check:
    def check(value: Any) -> None:
        if isinstance(value, Real):
            size(what, zero_allowed=True)(value)

    return check


def count(what: str, least: int = 1, most: int = 10**9) -> Check:
    def check(value: Any) -> None:
        from geoseg.stats.settings import check_count

        check_count(what, value, least, most)

    return check


def number_or_auto(value: Any) -> None:
    if isinstance(value, str) and value != "auto":
        raise InputError(f"--regions must be a whole number or auto, not {value!r}.")


def numbers(what: str) -> Check:
    def check(value: Any) -> None:
        from geoseg.stats.settings import finite_array

        finite_array(what, value)

    return check


def share(what: str) -> Check:
    def check(value: Any) -> None:
        size(what)(value)
        if value > 1:
            raise InputError(f"{what} is {value!r}. Give a share above 0 and up to 1.")

    return check


def box(value: Any) -> None:
    from geoseg.earth.box import Box

    Box.of(value)


def step_watcher(value: Any) -> None:
    if not callable(value):
        raise InputError(f"The callback is {value!r}. Give a function that takes a Step.")
