"""Where chunks run, where their files lie and who hears of their progress. The command sets its own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

MOST_LOCAL_WORKERS = 3  # unless the user asks for more: with the main process they stay within 8 GB


class Venue(NamedTuple):
    """Nothing is started or made unless a raster turns out to need chunks."""

    start_cluster: Callable[[int], None] = lambda chunks: None  # for about so many
    home: Callable[[], str | None] = lambda: None  # a folder or an address that outlasts a run that is killed
    progress: Callable[[str, int, int], object] = lambda stage, done, total: None
    watcher: object = None  # a callback that only shows progress, which chunks may leave out


_venue: ContextVar[Venue | None] = ContextVar("venue", default=None)


def current_venue() -> Venue:
    return _venue.get() or Venue()


@contextmanager
def held_at(venue: Venue) -> Iterator[None]:
    token = _venue.set(venue)
    try:
        yield
    finally:
        _venue.reset(token)
