"""The output folder in an object store, which has no renaming and so no swap.

All files go to a hidden stage first, and its run.json last. Then they are copied into place, with run.json
absent meanwhile. If that is cut short, the next run there finishes it.
"""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Set
from contextlib import contextmanager, suppress
from pathlib import Path

from geoseg._errors import InputError
from geoseg.io.stores import file_system, files_under, is_store, reaching
from geoseg.io.writers.json_file import write_json

_MARKER, _LISTING, _STAGE = "run.json", "written_files", ".geoseg-partial"
_staging: dict[Path, "StoreFolder"] = {}  # by the local folder that is being written for each


class StoreFolder:
    """Two runs must not write to it at once: a store has no locks."""

    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        self._system, self._path = file_system(self.url)
        self._stage = f"{self._path}/{_STAGE}"

    def check(self, names: Iterable[str], inputs: Iterable[object] = ()) -> None:
        """Refuse, before any work, a place that the files `names` cannot go into."""
        with reaching(self.url, "write to"):
            self._finish()
            self._system.pipe_file(f"{self._stage}/probe", b"")
            self._clear_stage()
            own = self._listed(self._path)
            clashes = [name for name in names if name not in own and self._holds(name)]
        self._refuse_clashes(clashes)
        parts = {f"{self.url}/{part}" for name in own for part in (name, name.partition("/")[0])}
        if read := sorted(parts & set(_addresses(list(inputs)))):
            raise InputError(
                f"{read[0]!r} is read by this run, and belongs to the result that it would replace. "
                "Choose another output folder, or copy that file elsewhere."
            )

    @contextmanager
    def staged(self, inputs: Iterable[object] = ()) -> Iterator[Path]:
        """An empty folder on this machine to write a result into. On success it replaces the one here."""
        self.check((), inputs)
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            _staging[folder] = self
            try:
                yield folder
                self._publish(folder)
            finally:
                del _staging[folder]

    @contextmanager
    def mirrored(self, folder: Path) -> Iterator[Path]:
        """The result that is here, fetched into a new `folder`. On success, what has changed is sent back."""
        self.check([_MARKER])
        folder.mkdir()
        with reaching(self.url):
            for name in self._listed(self._path) & set(self._under(self._path)):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                self._system.get_file(f"{self._path}/{name}", str(folder / name))
        if (marker := folder / _MARKER).exists():
            record = json.loads(marker.read_bytes())
            write_json(marker, {key: each for key, each in record.items() if key != _LISTING})
        fetched = _stamps(folder)
        yield folder
        self._publish(folder, {name for name, _ in _stamps(folder).items() & fetched.items()})

    def take(self, url: str) -> None:
        """Copy what is under another address into the stage, without fetching it where the store can."""
        system, path = file_system(url)
        with reaching(self.url, "write to"):
            files = system.find(path)
            targets = [self._stage + each.removeprefix(path) for each in files]
            if system == self._system:
                system.copy(files, targets)
                return
            for file, target in zip(files, targets, strict=True):
                with system.open(file) as source, self._system.open(target, "wb") as copy:
                    shutil.copyfileobj(source, copy)

    def _publish(self, folder: Path, unchanged: Set[str] = frozenset()) -> None:
        record = json.loads((folder / _MARKER).read_bytes())
        with reaching(self.url, "write to"):
            for name in set(files_under(str(folder))) - {_MARKER, *unchanged}:
                self._system.put_file(str(folder / name), f"{self._stage}/{name}")
            names, own = sorted({*self._under(self._stage), *unchanged, _MARKER}), self._listed(self._path)
            self._refuse_clashes(sorted(set(names) & set(self._under(self._path)) - own))
            # What the old result leaves over is noted first, since its own list will be gone.
            self._system.pipe_file(f"{self._stage}.json", json.dumps(sorted(own - set(names))).encode())
            text = json.dumps(record | {_LISTING: names}, indent=2, ensure_ascii=False)
            self._system.pipe_file(f"{self._stage}/{_MARKER}", text.encode())
            self._finish()

    def _finish(self) -> None:
        """Put a whole stage in place. Any other is cleared."""
        if self._listed(self._stage):
            outdated = json.loads(self._system.cat_file(f"{self._stage}.json"))
            for gone in ([_MARKER], outdated):
                self._remove([name for name in gone if _is_inside(name)])
            for group in filter(None, (sorted(set(self._under(self._stage)) - {_MARKER}), [_MARKER])):
                self._system.copy(
                    *([f"{home}/{name}" for name in group] for home in (self._stage, self._path))
                )
            self._remove([f"{_STAGE}/{_MARKER}"])
        self._clear_stage()

    def _clear_stage(self) -> None:
        if files := self._system.find(self._stage):
            self._system.rm(files)
        self._remove([f"{_STAGE}.json"])

    def _remove(self, names: list[str]) -> None:
        for name in names:
            with suppress(FileNotFoundError):
                self._system.rm_file(f"{self._path}/{name}")

    def _holds(self, name: str) -> bool:
        return self._system.isfile(f"{self._path}/{name}")

    def _under(self, path: str) -> list[str]:
        return [each.removeprefix(f"{path}/") for each in self._system.find(path)]

    def _listed(self, path: str) -> set[str]:
        """The files of the result whose run.json is there."""
        try:
            return set(filter(_is_inside, json.loads(self._system.cat_file(f"{path}/{_MARKER}"))[_LISTING]))
        except (FileNotFoundError, ValueError, LookupError, TypeError):
            return set()

    def _refuse_clashes(self, names: list[str]) -> None:
        if names:
            raise InputError(
                f"{self.url!r} holds {', '.join(names[:5])}, which geoseg did not write and would replace. "
                "Choose another output folder, or move that away."
            )


def move_into(folder: Path, home: str) -> None:
    """Add the files under a folder or an address to a result that is being written."""
    if not is_store(home):
        for each in list(Path(home).iterdir()):
            shutil.move(each, folder / each.name)
    elif folder in _staging:
        _staging[folder].take(home)
    else:
        system, path = file_system(home)
        with reaching(home):
            files = system.find(path)
            system.get(files, [f"{folder}{each.removeprefix(path)}" for each in files])


def _stamps(folder: Path) -> dict[str, tuple[int, ...]]:
    """What changes when a file is written or replaced."""
    found = {name: (folder / name).stat() for name in files_under(str(folder))}
    return {name: (each.st_ino, each.st_size, each.st_mtime_ns) for name, each in found.items()}


def _is_inside(name: object) -> bool:
    return isinstance(name, str) and not set(name.split("/")) & {"", ".."} and not set(name) & set("*?[")


def _addresses(given: object) -> Iterator[str]:
    if isinstance(given, str):
        yield from (each.rstrip("/") for each in (given, given.partition("=")[2]))
    elif isinstance(given, list | tuple | dict):
        for each in given.values() if isinstance(given, dict) else given:
            yield from _addresses(each)
    elif isinstance(encoding := getattr(given, "encoding", None), dict):
        yield from _addresses(encoding.get("source"))
