"""What is read of a scene's files, given the options."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from geoseg._errors import InputError
from geoseg.io.raster import opened
from geoseg.io.reading import Reading, listing
from geoseg.io.scenes.bands import Band, bands_of
from geoseg.io.scenes.file import SceneFile
from geoseg.io.scenes.formulas import Formula, Term, Wishes, bands_under, codes_under, formulas_of
from geoseg.io.scenes.names import NAMELESS, is_quality, is_spectral, unknown_name
from geoseg.io.scenes.opened import OpenFile


@dataclass(frozen=True, eq=False)
class Choice:
    files: Sequence[OpenFile]
    bands: Mapping[str, Band]  # all that they offer
    results: Mapping[str, Term]  # the bands of the scene
    conditions: Sequence[Formula]
    codes: set[str]  # bands that are read as classes or bits, and not as measurements

    @property
    def used(self) -> list[str]:
        return bands_under([*self.results.values(), *self.conditions])


@contextmanager
def chosen(
    members: Sequence[SceneFile], wishes: Wishes, options: Mapping[str, Any], reading: Reading
) -> Iterator[Choice]:
    """With the files open. No values are read."""
    with ExitStack() as stack:
        files = [open_member(member, options, stack) for member in wanted_members(members, wishes)]
        _check_levels(files, options.get("select"), reading)
        bands, groups = bands_of(files, wishes.variables)
        aliases = {name: band.aliases for name, band in bands.items()}
        # A variable that was taken from named files has done its work.
        taken = {own for band in bands.values() for file, own in band.tiles if file.file.name} - set(bands)
        wishes = wishes._replace(variables=[each for each in wishes.variables if each not in taken])
        results, conditions = formulas_of(wishes, aliases, groups)
        flags = [term for each in conditions if each.expression.is_bare for term in each.terms.values()]
        codes = codes_under([*results.values(), *conditions]) | {
            each for each in flags if isinstance(each, str)
        }
        if not results:
            results = {name: name for name in _usual_bands(bands, conditions, codes, len(files) > 1, reading)}
        yield Choice(files, bands, results, conditions, codes - _measured(results))


def open_member(member: SceneFile, options: Mapping[str, Any], stack: ExitStack) -> OpenFile:
    dataset, reading = stack.enter_context(opened(member.source, options.get("product"), options.get("crs")))
    return OpenFile(member, dataset, reading, options)


def wanted_members(members: Sequence[SceneFile], wishes: Wishes) -> list[SceneFile]:
    """Of the many assets of a STAC item, only those that are asked for are opened."""
    assets = [each for each in members if each.asset]
    wanted = (
        set()
        if wishes.variables or wishes.expressions
        else {e for e in assets if e.asset and e.asset.is_data}
    )
    for name in wishes.names:
        found = _assets_called(name, assets)
        if not found and len(assets) == len(members):
            raise unknown_name(name, dict.fromkeys(str(each.name) for each in assets))
        wanted.update(found)
    return [each for each in members if each in wanted or not each.asset] or list(members)


def _assets_called(name: str, assets: Sequence[SceneFile]) -> list[SceneFile]:
    """By their key. Or else those of one key that hold such a band, best on its own and as data."""

    def rank(file: SceneFile) -> tuple[int, bool, int] | None:
        assert file.asset and file.name
        stated = {each.lower() for names in file.asset.band_names for each in names}
        tests = [file.name == name, file.name.lower() == name.lower(), name.lower() in stated]
        tests.append(name.startswith(f"{file.name}_"))
        return (tests.index(True), not file.asset.is_data, len(file.asset.band_names)) if any(tests) else None

    ranks = {file: found for file in assets if (found := rank(file))}
    return [each for each in ranks if each.name == min(ranks, key=ranks.__getitem__).name]


def _measured(results: Mapping[str, Term]) -> set[str]:
    """Bands whose own values reach the scene, so that their fill values must not."""
    plain = {each for each in results.values() if isinstance(each, str)}
    return plain | (set(bands_under(results.values())) - codes_under(results.values()))


def _usual_bands(
    bands: Mapping[str, Band], conditions: Sequence[Formula], codes: set[str], is_many: bool, reading: Reading
) -> list[str]:
    """All but those that tell the quality."""
    tested = bands_under(conditions)
    numbered = [name for name in tested if NAMELESS.fullmatch(name) and name not in codes]
    quality = [name for name in tested if not is_spectral(name) and name not in numbered]
    idle = [name for name in bands if is_many and is_quality(name) and name not in tested]
    names = [name for name in bands if name not in (*quality, *idle)] or list(bands)
    if len(names) < len(bands) and idle:
        reading.warn(f"{listing(idle)} tells the quality, and is left out. To mask with it, give --valid.")
    for file in dict.fromkeys(file for name in names for file, _ in bands[name].tiles):
        own = {name: variable for name in names for each, variable in bands[name].tiles if each is file}
        if len(own) > 1 and not file.holds_bands:
            usual = file.reading.product and file.reading.product.variable
            if usual not in own.values():
                raise InputError(
                    f"{file.reading.name} has {len(own)} variables. "
                    f"Choose with --variable: {listing(list(own.values()))}."
                )
            names = [name for name in names if own.get(name, usual) == usual]
    if len(bands) > 1:
        reading.note(f"It is segmented by {listing(names, 20)}.")
    return names


def _check_levels(files: Sequence[OpenFile], select: Any, reading: Reading) -> None:
    if not isinstance(select, Mapping | None):
        raise InputError(f"select must be a dict such as {{'level': 500}}, not {select!r}.")
    dims = {dim for file in files for name in file.variables for dim in file.dataset.variables[name].dims}
    for dim in select or ():
        if dim not in dims and not any(dim in file.dataset.coords for file in files):
            raise InputError(
                f"{reading.name} has no dimension {dim!r} to select along. Choose bands with --variable."
            )
