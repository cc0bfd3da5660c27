"""Which of a scene's files are bands and which are tiles, and what each band is called."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from geoseg._errors import InputError
from geoseg.io.reading import listing
from geoseg.io.scenes.lattice import Lattice
from geoseg.io.scenes.names import NAMELESS, band_in_name, identifier, stem_of, telling_parts
from geoseg.io.scenes.opened import OpenFile

_SAME_GROUND = 0.99  # of each of two files, which then are bands and not tiles
_OWN_GROUND = 0.5  # of a file that shares less with another, it is a tile beside that


@dataclass
class Band:
    tiles: list[tuple[OpenFile, str]] = field(default_factory=list)  # each file, and its variable
    aliases: set[str] = field(default_factory=set)


def bands_of(
    files: Sequence[OpenFile], chosen: Collection[str]
) -> tuple[dict[str, Band], dict[str, list[str]]]:
    """The bands by name, and those of each named file that has several.

    A named file that holds some of the `chosen` variables stands for those alone.
    """
    bands: dict[str, Band] = {}
    groups: dict[str, list[str]] = {}
    tiles = _tiles(files) if len(files) > 1 else [list(files)]
    held = []
    for tile in tiles:
        names = _names_in(tile, chosen, is_alone=len(files) == 1)
        held.append({name for own in names for name in own.values()})
        for file, own in zip(tile, names, strict=True):
            if file.file.name and len(own) > 1:
                groups[file.file.name] = list(own.values())
            for variable, name in own.items():
                band = bands.setdefault(name, Band())
                band.tiles.append((file, variable))
                band.aliases |= _aliases(file, variable, is_only=len(own) == 1)
    _check_tiles(tiles, held)
    return bands, groups


def is_same_ground(one: Lattice | None, other: Lattice | None) -> bool:
    """Curvilinear grids are never tiles."""
    return not one or not other or min(one.share_in(other), other.share_in(one)) >= _SAME_GROUND


def _tiles(files: Sequence[OpenFile]) -> list[list[OpenFile]]:
    tiles: list[list[OpenFile]] = []
    for file in files:
        if tile := next((each for each in tiles if is_same_ground(each[0].footprint, file.footprint)), None):
            tile.append(file)
        else:
            tiles.append([file])
    return tiles


def _names_in(tile: Sequence[OpenFile], chosen: Collection[str], is_alone: bool) -> list[dict[str, str]]:
    """For each file, the scene's name for each of its variables."""
    names = [own_names(file, chosen, is_alone) for file in tile]
    counts = Counter(name for own in names for name in own.values())
    unnamed = [index for index, file in enumerate(tile) if not file.file.name]
    if len(tile) == 1 or not unnamed:
        return names
    parts = telling_parts([tile[index].file.label for index in unnamed])
    for index, part in zip(unnamed, parts, strict=True):
        own = names[index]
        if len(own) == 1 and any(counts[name] > 1 or NAMELESS.fullmatch(name) for name in own.values()):
            names[index] = dict.fromkeys(own, part) if len(unnamed) > 1 else own
        elif any(counts[name] > 1 for name in own.values()):
            names[index] = {variable: f"{part}_{name}" for variable, name in own.items()}
    return names


def own_names(file: OpenFile, chosen: Collection[str], is_alone: bool) -> dict[str, str]:
    given, variables = file.file.name, file.variables
    if given:
        variables = [each for each in variables if each in chosen] or variables
        return {each: given if len(variables) == 1 else identifier(f"{given}_{each}") for each in variables}
    if is_alone:
        return {each: each for each in variables}
    if len(variables) == 1 and NAMELESS.fullmatch(variables[0]):
        return {variables[0]: band_in_name(file.file.label) or "value"}
    return {each: each for each in variables}


def _aliases(file: OpenFile, variable: str, is_only: bool) -> set[str]:
    index, given, asset = file.variables.index(variable), file.file.name, file.file.asset
    aliases = {identifier(variable), f"band_{index + 1}"}
    if asset and index < len(asset.band_names):
        aliases |= set(asset.band_names[index])
    if given:
        aliases |= {f"{given}_{each}" for each in aliases}
    if is_only:
        stem = stem_of(file.file.label)
        # Each ending of the name, as SR_B4 and B4 are of a Landsat file's.
        words = identifier(stem).split("_")
        aliases |= {"_".join(words[start:]) for start in range(len(words))}
        aliases |= {band_in_name(stem) or stem}
    return aliases


def _check_tiles(tiles: Sequence[Sequence[OpenFile]], held: Sequence[set[str]]) -> None:
    """Files on different ground have the same bands, or else are further bands that cover the first."""
    for (one, own), (other, others) in combinations(zip(tiles, held, strict=True), 2):
        first, second = one[0].footprint, other[0].footprint
        if own == others or not first or not second:
            continue
        is_named = all(each.file.name for each in (*one, *other))
        if not own & others and (
            is_named or max(first.share_in(second), second.share_in(first)) > _OWN_GROUND
        ):
            continue
        if not own & others and (held.count(own) > 1 or held.count(others) > 1):
            continue  # each band is tiled in a way of its own
        raise InputError(
            f"The tiles have different bands: {one[0].file.label} has {listing(sorted(own), 12)}, and "
            f"{other[0].file.label} has {listing(sorted(others), 12)}. Give the same bands for each tile, "
            "or say which is which, as in NAME=FILE."
        )
