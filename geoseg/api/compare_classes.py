"""Giving the classes of one side of a comparison the numbers of the other's."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count

from geoseg._errors import InputError
from geoseg.analysis.change.classified import Classified
from geoseg.analysis.classes import described, region_of
from geoseg.api.compared import Side
from geoseg.api.journal import Journal
from geoseg.io.reading import listing


def matched(side: Side, to: Classified, remap: Mapping[str, str], journal: Journal) -> tuple[Side, bool]:
    """The side renumbered by `remap` and by name, and whether any class went by its number alone."""
    own = side.classified
    numbers = _remapped(side, to, remap)
    open_names = {each: own.names[each] for each in own.known if each in own.names and each not in numbers}
    by_name = {each: region_of(name, to.known, to.names) for each, name in open_names.items()}
    numbers |= {each: number for each, number in by_name.items() if number is not None}
    unmatched = [each for each, number in by_name.items() if number is None]
    strangers, theirs = listing([repr(own.names[each]) for each in unmatched]), described(to.known, to.names)
    if unmatched and not numbers and not side.is_numbered:
        raise InputError(
            f"{side.title} has the classes {strangers}, and the other side has {theirs}. Give each a "
            f"region's number or name, as with --remap '{own.names[unmatched[0]]}={to.known[-1]}'."
        )
    if unmatched and (not side.is_numbered or (to.names and len(unmatched) < len(by_name))):
        numbers |= dict(zip(unmatched, count(max(to.known) + 1), strict=False))
        journal.warn(
            f"The classes {strangers} of {side.title} are none of {theirs}, and count as further regions. "
            "Give --remap OLD=NEW to match them."
        )
    elif unmatched and to.names:
        journal.warn(
            f"The classes {strangers} of {side.title} are none of {theirs}, and are matched by number."
        )
    if own.rest >= 0 and own.rest not in numbers and (outlined := max(own.known)) in numbers:
        # What is not the outlined class is the other of two. Among more, nothing tells which it is.
        others = [each for each in to.known if each != numbers[outlined]]
        numbers[own.rest] = others[0] if len(others) == 1 else -1
    renumbered = own.renumbered(numbers)
    changed = [
        f"{own.names.get(old, old)} as {new if new >= 0 else 'missing'}"
        for old, new in numbers.items()
        if old != own.rest and (old != new or not side.is_numbered)
    ]
    lines = [*side.reading, *([f"Its classes count so: {', '.join(changed)}."] if changed else [])]
    return replace(side, classified=renumbered, reading=lines), set(own.known) > set(numbers)


def _remapped(side: Side, to: Classified, remap: Mapping[str, str]) -> dict[int, int]:
    own, numbers = side.classified, {}
    for old, new in remap.items():
        number = region_of(old, own.known if side.is_numbered else [], own.names)
        if number is None:
            held = described(own.known, own.names) if side.is_numbered else listing(list(own.names.values()))
            raise InputError(f"--remap names {old!r}, and {side.title} has the classes {held}.")
        target = region_of(new, to.known, to.names) if new else -1
        if target is None:
            raise InputError(
                f"--remap names {new!r}, and the other side has {described(to.known, to.names)}."
            )
        numbers[number] = target
    return numbers
