"""The hidden place by an output where its chunks are kept until it is whole, so that a run can resume."""

import logging
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import locket

from geoseg._errors import InputError
from geoseg.io.addresses import Unreachable
from geoseg.io.paths import checked_path
from geoseg.io.stores import files_under, is_store, remove
from geoseg.io.writers.folder import writing_to

PARTS = "parts"  # the folder in it that has a file for each finished chunk
_NAME = ".geoseg-chunks"


@contextmanager
def home_for(output: str) -> Iterator[str]:
    """It outlasts a run that is cut short, but not one that would fail again or has filled the disk."""
    home = _place_for(output)
    with _held(home, output):
        try:
            with ExitStack() as stack:
                if not is_store(home):
                    stack.enter_context(writing_to(checked_path(output)))
                yield home
        except (KeyboardInterrupt, ChildProcessError, ConnectionError, Unreachable):
            with suppress(Unreachable):
                if files_under(f"{home}/{PARTS}"):
                    logging.getLogger("geoseg").info("The same command goes on from the chunks in %s.", home)
                else:
                    remove(home)
            raise
        except Exception:
            remove(home)
            raise
        remove(home)


def clear_home(output: str) -> None:
    """After a run that needed no chunks, remove those that an earlier one left."""
    if is_store(output) or Path(_place_for(output)).exists():
        with suppress(InputError), home_for(output):
            pass


def _place_for(output: str) -> str:
    """On the output's own disk: where an earlier run left it, or else in the nearest folder there is."""
    if is_store(output):
        return f"{output.rstrip('/')}/{_NAME}"
    folder = Path(os.path.realpath(checked_path(output)))
    name = f"{_NAME}-{zlib.crc32(os.fsencode(folder)):08x}"
    places = [each / name for each in (folder, *folder.parents) if each.is_dir()]
    return str(next((each for each in places if each.is_dir() and not each.is_symlink()), places[0]))


@contextmanager
def _held(home: str, output: str) -> Iterator[None]:
    """By this run alone, as far as there are locks. A killed run's goes with its process."""
    if is_store(home):
        yield
        return
    Path(home).mkdir(exist_ok=True)
    lock = locket.lock_file(Path(home, "lock"), timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise InputError(
            f"Another run is writing {output!r}. Wait for it, or choose another folder."
        ) from None
    try:
        yield
    finally:
        lock.release()
