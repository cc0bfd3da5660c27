"""Options whose text may name a file, or something else."""

import re

BUILT_IN_MASKS = ("land", "ocean")

# A variable may hold a dot too, as PM2.5 does, but no letter follows it.
_FILE = re.compile(r"(?P<file>.*\.[A-Za-z]\w*[/\\]?)(?::(?P<variable>[^\\]+))?", re.DOTALL)


def names_file(text: str) -> bool:
    """Whether it is FILE or FILE:VARIABLE, not a variable. A file has an ending, or ./ in front."""
    return bool(_FILE.fullmatch(text)) or text.startswith(("/", "./", "../", "~"))


def file_and_variable(text: str) -> tuple[str, str | None]:
    found = _FILE.fullmatch(text)
    return (found["file"], found["variable"]) if found else (text, None)


def names_mask_file(text: str) -> bool:
    return text not in BUILT_IN_MASKS
