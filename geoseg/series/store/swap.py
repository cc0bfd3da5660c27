"""Many renames that happen all or not at all.

They are listed in a journal first. An error undoes those that were made, and after a kill the next run
makes the rest.
"""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from geoseg.io.writers.json_file import write_json

Move = tuple[Path, Path]
"""From a source to a target that does not exist by then."""


def swap(folder: Path, moves: Sequence[Move], journal: Path) -> None:
    """Make these moves inside `folder`, in order."""
    partial, made = journal.with_suffix(".partial"), []
    write_json(partial, [[each.relative_to(folder).as_posix() for each in move] for move in moves])
    partial.replace(journal)
    try:
        for move in moves:
            _rename(*move)
            made.append(move)
    except BaseException:
        for source, target in reversed(made):
            _rename(target, source)
        journal.unlink()
        raise
    journal.unlink()


def finish_swap(folder: Path, journal: Path) -> None:
    """Make the moves that a killed run left."""
    if not journal.exists():
        return
    for names in json.loads(journal.read_bytes()):
        source, target = (folder / name for name in names)
        is_inside = all(each.parent.resolve().is_relative_to(folder) for each in (source, target))
        if is_inside and os.path.lexists(source) and not os.path.lexists(target):
            _rename(source, target)
    journal.unlink()


def _rename(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
