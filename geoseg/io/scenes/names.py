"""What bands are called in expressions, and what the name of a file says of its band."""

import keyword
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile

from geoseg._errors import InputError
from geoseg.io.reading import listing

# What readers call the values of a file that does not name them.
NAMELESS = re.compile(r"value|bands?(_\d+)?|rgb|Band\d+|__xarray_dataarray_variable__")
# As the products of Sentinel-1 and -2, Landsat and HLS, and STAC's common names, have them.
_SPECTRAL = r"B\d\d?A?|[VH][VH]|coastal|blue|green|red|rededge\d?|nir(?:0[89])?|swir\d{0,2}|pan"
_QUALITY = r"SCL|QA_(?:PIXEL|RADSAT|AEROSOL)|QA(?:60)?|BQA|Fmask"
_IN_FILE_NAME = re.compile(rf"(?<![^\W_])({_SPECTRAL}|{_QUALITY})(?![^\W_])", re.IGNORECASE)
_ENDINGS = re.compile(
    r"(\.(tiff?|jp2|nc4?|hdf|h5|zarr|gri?b2?|png|jpe?g|csv|asc|gz|bz2|zip))+$", re.IGNORECASE
)
_RESOLUTION = re.compile(r"_\d+m$")


def identifier(text: object) -> str:
    """A name that an expression can hold: "Band 1" is Band_1, and 3 is band_3."""
    name = re.sub(r"\W+", "_", str(text)).strip("_")
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"band_{name}"


def stem_of(path: str) -> str:
    return _ENDINGS.sub("", re.split(r"[/\\]", path.rstrip("/"))[-1])


def band_in_name(path: str) -> str | None:
    """The last well-known band that a file's name holds, such as B04 or QA_PIXEL."""
    return next(reversed(_IN_FILE_NAME.findall(stem_of(path))), None)


def is_quality(name: str) -> bool:
    return bool(re.fullmatch(_QUALITY, name, re.IGNORECASE))


def is_spectral(name: str) -> bool:
    return bool(re.fullmatch(_SPECTRAL, name, re.IGNORECASE))


def telling_parts(paths: Sequence[str]) -> list[str]:
    """For each file, the words of its name that the others lack, or else those of its path."""
    stems = [_RESOLUTION.sub("", stem_of(path)) for path in paths]
    for texts in (stems, [_ENDINGS.sub("", path) for path in paths]):
        words = [re.findall(r"[^\W_]+", text) for text in texts]
        before, after = _shared(words), _shared([each[::-1] for each in words])
        parts = ["_".join(each[before : len(each) - after] or each[-1:]) for each in words]
        if len(set(parts)) == len(parts):
            return list(map(identifier, parts))
    return [f"file_{number}" for number in range(1, len(paths) + 1)]


def _shared(words: Sequence[Sequence[str]]) -> int:
    return len(list(takewhile(lambda column: len(set(column)) == 1, zip(*words, strict=False))))


def matching(wanted: str, aliases: Mapping[str, Iterable[str]]) -> list[str]:
    """The band of that name, or else those that also go by it, in the same case or else in any."""
    if wanted in aliases:
        return [wanted]
    exact = [name for name, others in aliases.items() if wanted in others]
    lower = wanted.lower()
    return exact or [name for name, others in aliases.items() if lower in map(str.lower, [name, *others])]


def unknown_name(wanted: str, names: Iterable[str]) -> InputError:
    return InputError(
        f"There is no band {wanted!r}. The names are {listing(list(names))}. "
        "Use one of those, or name a file yourself, as in NAME=FILE."
    )
