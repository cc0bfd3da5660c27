"""What the commands print: notices and progress to standard error, tables to standard output."""

from __future__ import annotations

import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from geoseg import GeosegWarning, InputError
from geoseg.view.words import in_handy_units

if TYPE_CHECKING:
    import pandas as pd

_WARNING = "Warning: "
_said: set[str] = set()
_held: list[list[str]] = []


def tell(line: str, prefix: str = "") -> None:
    """Print a notice, once. Text from a file must not be able to steer the terminal."""
    if not any(said.endswith(line) for said in _said):
        _said.add(line)
        if _held:
            _held[-1].append(prefix + printable(line))
        else:
            click.echo(prefix + printable(line), file=sys.stderr)


@contextmanager
def held_notices() -> Iterator[None]:
    """Keep notices until the end. A refusal comes with only the last warning, which may explain it."""
    lines: list[str] = []
    _held.append(lines)
    try:
        yield
    except InputError:
        lines[:] = [line for line in lines if line.startswith(_WARNING)][-1:]
        raise
    finally:
        for line in _held.pop():
            click.echo(line, file=sys.stderr)


def printable(text: object) -> str:
    return "".join(character if character.isprintable() else " " for character in str(text))


class _Listener(logging.Handler):
    def __init__(self, level: int, hear: Callable[[str], object]) -> None:
        super().__init__(level)
        self._hear = hear

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == self.level:
            self._hear(record.getMessage())


@contextmanager
def _listening(level: int, hear: Callable[[str], object]) -> Iterator[None]:
    logger, listener = logging.getLogger("geoseg"), _Listener(level, hear)
    before = logger.level
    logger.setLevel(level)
    logger.addHandler(listener)
    try:
        yield
    finally:
        logger.removeHandler(listener)
        logger.setLevel(before)


@contextmanager
def notices() -> Iterator[None]:
    """Show the library's warnings and notices as plain lines."""
    _said.clear()
    with warnings.catch_warnings(), _listening(logging.INFO, tell):
        warnings.simplefilter("always", GeosegWarning)
        # These come letter by letter or date by date, and ask nothing of the user.
        warnings.filterwarnings("ignore", "Glyph .* missing from|this date/calendar/year zero convention")
        warnings.showwarning = lambda message, *_, **__: tell(str(message), _WARNING)
        yield


@contextmanager
def progress() -> Iterator[Callable[[Any], None] | None]:
    """A line that shows the stage, and a callback for the steps. In a pipe there is neither."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    with Console(stderr=True).status("starting") as status, _listening(logging.DEBUG, status.update):
        yield lambda step: status.update(f"curves: step {step.number}, energy {step.energy:.6g}")


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A callback for the stage, the tasks done and their number. A log gets a line for each tenth."""
    if not sys.stderr.isatty():

        def log(stage: str, done: int, total: int) -> None:
            if total > 2 and stage == "steps" and 10 * done // total > 10 * (done - 1) // total:
                tell(f"{done} of {total} {stage}")

        yield log
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting")

        def show(stage: str, done: int, total: int) -> None:
            (bar.update if done else bar.reset)(task, description=stage, completed=done, total=total)

        yield show


def print_table(table: pd.DataFrame) -> None:
    table = in_handy_units(table)

    def text(column: str, value: Any) -> str:
        if value != value:
            return "-"
        if column == "fraction":
            return f"{value:.1%}"
        if isinstance(value, float):
            return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"
        return printable(value)

    columns = [[printable(name), *(text(name, value) for value in table[name].tolist())] for name in table]
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        click.echo("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))


def print_facts(facts: Iterable[tuple[str, Any]]) -> None:
    """A name and its value on each line. A list takes a line for each item, and nothing takes none."""
    shown = [(name, value if isinstance(value, list) else [value]) for name, value in facts if value]
    width = max(len(name) for name, _ in shown)
    for name, values in shown:
        for index, value in enumerate(values):
            click.echo(f"{printable('' if index else name):<{width}}  {printable(value)}")
