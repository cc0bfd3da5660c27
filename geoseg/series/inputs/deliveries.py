"""The files and STAC items of a batch with their dates, and which of them make one scene."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from geoseg._errors import InputError
from geoseg._notices import collected_warnings
from geoseg.io.decoding.dates import Date
from geoseg.io.decoding.name_dates import time_of_day_in
from geoseg.io.meshes.open import is_mesh_file
from geoseg.io.raster import list_times
from geoseg.io.scenes.bands import is_same_ground, own_names
from geoseg.io.scenes.choice import open_member, wanted_members
from geoseg.io.scenes.file import SceneFile
from geoseg.io.scenes.formulas import Wishes
from geoseg.io.scenes.lattice import Lattice
from geoseg.io.scenes.members import named
from geoseg.io.scenes.names import identifier, stem_of, telling_parts
from geoseg.io.scenes.open import is_plain
from geoseg.io.scenes.opened import OpenFile
from geoseg.io.scenes.stac import is_stac, stac_files
from geoseg.series.inputs.dates import full_text
from geoseg.series.inputs.meshes import mesh_dates
from geoseg.series.inputs.paths import Entry

# The tiles of one pass are minutes apart, and a low orbit takes 90 minutes to come round.
_ONE_PASS = np.timedelta64(30, "m")


@dataclass(eq=False)
class Delivery:
    """One file, or the assets of one item."""

    files: Sequence[SceneFile]
    entry: Entry
    options: Mapping[str, Any]
    dates: Sequence[Date | None] = ()
    on_mesh: bool = False
    fault: str = ""  # why it is no step on its own, though it may be a band of one

    @property
    def label(self) -> str:
        source = self.entry.source
        return SceneFile(source).label if isinstance(source, str) else self.files[0].label

    def repeats(self, other: "Delivery") -> bool:
        """Whether both give one band of the same ground, so that they cannot be one scene."""
        if self is other:
            return True
        if self.on_mesh or other.on_mesh:
            return self.entry.name == other.entry.name
        if not self._contents[0] & other._contents[0]:
            return False
        if not (self.files[0].name or other.files[0].name):
            wanted = set(Wishes.of(self.options).names)
            ends = [identifier(stem_of(each.label)).rpartition("_")[2] for each in (self, other)]
            if wanted & {*telling_parts([self.label, other.label]), *(ends if ends[0] != ends[1] else ())}:
                return False
        return is_same_ground(self._contents[1], other._contents[1])

    @cached_property
    def _contents(self) -> tuple[set[str], Lattice | None]:
        """The names of its bands, and its ground."""
        try:
            with collected_warnings(), self.opened() as file:
                names = {each.name for each in self.files if each.name}
                return names or set(own_names(file, (), False).values()), file.footprint
        except InputError:  # its step reports that
            return {self.label}, None

    @contextmanager
    def opened(self) -> Iterator[OpenFile]:
        """One of its files that the options ask for."""
        with ExitStack() as stack:
            yield open_member(wanted_members(self.files, Wishes.of(self.options))[0], self.options, stack)


Scene = tuple[Date | None, list[tuple[Delivery, int]]]
"""A date, and the step of each delivery that belongs to it."""


def list_deliveries(
    entries: Sequence[Entry], options: Mapping[str, Any]
) -> tuple[list[Delivery], dict[str, str]]:
    """With what is wrong with each file that gives none. Only dates are read."""
    found, unreadable = list[Delivery](), {}
    entries = [each for each in entries if each.source != options.get("mesh_file")] or entries
    for entry in entries:
        label = SceneFile(entry.source).label
        try:
            with collected_warnings():  # the steps raise them again
                found += _items(entry, options) if is_stac(entry.source) else [_file(entry, options)]
        except InputError as error:
            unreadable[label] = str(error)
        except Exception as error:  # whatever is in one file, the others go on
            unreadable[label] = f"{label} cannot be read ({type(error).__name__}: {error})."
    return found, unreadable


def by_date(deliveries: Sequence[Delivery], unreadable: dict[str, str]) -> list[Scene]:
    """The bands and tiles of one pass are a scene. What is in none is added to `unreadable`."""
    lasting = _lasting(deliveries)
    changing = [each for each in deliveries if each not in lasting]
    if not changing and lasting:
        dates = [each.dates[0] for each in lasting if each.dates[0] is not None]
        return [(max(dates, key=full_text, default=None), [(each, 0) for each in lasting])]
    scenes = _undated(changing) if len(changing) > 1 or not unreadable else []
    if not scenes:
        for each in changing:
            if not each.dates or None in each.dates:
                cure = "Give it a time coordinate, or a name like sst_2014-01."
                unreadable[each.label] = each.fault or f"{each.label} has no date. {cure}"
        dated = [each for each in changing if each.label not in unreadable]
        scenes = _passes(dated)
        if len({full_text(date) for date, _ in scenes if date is not None}) < len(scenes) and _add_times(
            dated
        ):
            scenes = _passes(dated)
    scenes = [(date, [*members, *((each, 0) for each in lasting)]) for date, members in scenes]
    alone = [members[0][0] for _, members in scenes if len(members) == 1 and members[0][0].fault]
    unreadable |= {each.label: each.fault for each in alone}
    order = {each: place for place, each in enumerate(deliveries)}
    return [
        (date, sorted(members, key=lambda member: order[member[0]]))
        for date, members in scenes
        if len(members) > 1 or not members[0][0].fault
    ]


def _items(entry: Entry, options: Mapping[str, Any]) -> Iterator[Delivery]:
    for _, assets in groupby(stac_files(entry.source), lambda file: file.asset and file.asset.item):
        files = [named(each, entry.name) if entry.name else each for each in assets]
        yield Delivery(files, entry, options, [each.asset.date for each in files[:1] if each.asset])


def _file(entry: Entry, options: Mapping[str, Any]) -> Delivery:
    file = SceneFile(entry.source, entry.name and identifier(entry.name), entry.variable)
    delivery, variable = Delivery([file], entry, options), entry.variable or options.get("variable")
    if "mesh_file" in options or is_mesh_file(entry.source):
        delivery.dates, delivery.on_mesh = mesh_dates(entry.source, variable), True
        return delivery
    if is_plain(entry.source, options) and not entry.name:
        try:
            choices = {name: options.get(name) for name in ("select", "product", "crs")}
            delivery.dates = list_times(entry.source, variable=variable, **choices)
            return delivery
        except InputError as error:
            delivery.fault = str(error)
    with delivery.opened() as opened:
        wanted = Wishes.of(options).names
        names = [each for each in opened.variables if each in wanted] or opened.variables
        delivery.dates = max((opened.layout([name]).steps.dates for name in names), key=len)
    return delivery


def _lasting(deliveries: Sequence[Delivery]) -> list[Delivery]:
    """Those whose name stands for one time only, such as a map of heights. They join every scene."""

    def lasts(name: str | None) -> bool:
        own = [each for each in deliveries if each.entry.name == name]
        dates = {None if date is None else full_text(date) for each in own for date in each.dates}
        is_single = all(len(each.dates) == 1 for each in own) and len(dates) == 1
        return is_single and (None in dates or not any(each.entry.is_matched for each in own))

    names = {name for name in {each.entry.name for each in deliveries} if name and lasts(name)}
    return [each for each in deliveries if each.entry.name in names]


def _undated(deliveries: Sequence[Delivery]) -> list[Scene]:
    """Step by step, if they are the parts of one series with no dates. One file may have lost only some."""
    if len(deliveries) == 1:
        return [(date, [(deliveries[0], index)]) for index, date in enumerate(deliveries[0].dates)]
    counts = {len(each.dates) for each in deliveries}
    if len(counts) != 1 or any(date is not None for each in deliveries for date in each.dates):
        return []
    if any(one.repeats(other) for index, one in enumerate(deliveries) for other in deliveries[:index]):
        return []
    return [(None, [(each, index) for each in deliveries]) for index in range(counts.pop())]


def _add_times(deliveries: Sequence[Delivery]) -> bool:
    """From the digits after the date in each name, if all have some. Elsewhere they may number a tile."""
    times = [time_of_day_in(Path(each.label).name) for each in deliveries]
    days = [each.dates[0] if len(each.dates) == 1 else None for each in deliveries]
    if any(time is None for time in times) or not all(isinstance(day, np.datetime64) for day in days):
        return False
    for delivery, day, time in zip(deliveries, np.array(days, "M8[D]"), times, strict=True):
        delivery.dates = [(day + time).astype("M8[ns]")]
    return True


def _passes(deliveries: Sequence[Delivery]) -> list[Scene]:
    steps: list[Any] = [(date, each, index) for each in deliveries for index, date in enumerate(each.dates)]
    scenes: list[Scene] = []
    for date, delivery, index in sorted(steps, key=lambda step: full_text(step[0])):
        began, members = scenes[-1] if scenes else (None, [])
        if _is_one_pass(began, date) and not any(delivery.repeats(other) for other, _ in members):
            members.append((delivery, index))
        else:
            scenes.append((date, [(delivery, index)]))
    return scenes


def _is_one_pass(began: Any, date: Any) -> bool:
    if isinstance(began, np.datetime64) and isinstance(date, np.datetime64):
        return bool(date - began < _ONE_PASS)
    return type(began) is type(date) and full_text(began) == full_text(date)
