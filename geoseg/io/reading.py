"""What the steps of one reading share."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from geoseg._errors import GeosegWarning, InputError
from geoseg.io.addresses import Unreachable
from geoseg.io.catalog import Product

MOST_PIXELS = 40_000_000  # a global grid of 0.05° has 25.9 million
MOST_VALUES = 3 * MOST_PIXELS  # over all bands


class TooLarge(InputError):
    """For memory. It may still run in chunks."""


@dataclass
class Reading:
    """The source's name for messages, its product, and a line for each thing decided so far."""

    name: str
    product: Product | None = None
    lines: list[str] = field(default_factory=list)
    is_file: bool = True
    is_quiet: bool = False  # whether warnings are only noted
    crs: Any = None  # the caller's, for a source that names none

    def note(self, line: str) -> None:
        if line not in self.lines:
            self.lines.append(line)

    def warn(self, line: str) -> None:
        """Note a decision that could be wrong, and warn unless an earlier reading of the field did."""
        if line not in self.lines and not self.is_quiet:
            warnings.warn(f"{self.name}: {line}", GeosegWarning, stacklevel=2)
        self.note(line)

    def check_size(self, rows: int, columns: int, bands: int = 1) -> None:
        if rows * columns > MOST_PIXELS:
            raise TooLarge(
                f"{self.name} has {rows} × {columns} pixels, and here the limit is {MOST_PIXELS:,}. "
                "Take a part with --bbox, or coarsen it with gdalwarp or cdo."
            )
        if rows * columns * bands > MOST_VALUES:
            raise TooLarge(
                f"{self.name} has {bands} bands of {rows} × {columns} pixels, and the limit is "
                f"{MOST_VALUES:,} values. Choose bands with --variable."
            )
        if rows * columns * bands == 0:
            raise InputError(
                f"{self.name} has no pixels: its shape is {rows} × {columns}. Check how it was cut."
            )

    def names_others(self, cure: str) -> InputError:
        return InputError(
            f"{self.name} refers to other files or addresses, which geoseg does not open. {cure}"
        )

    def damaged(self, error: object) -> InputError:
        if isinstance(error, Unreachable):
            return error
        cause = " ".join(str(error).split())
        return InputError(f"{self.name} is truncated or damaged ({cause}). Copy or download it again.")


def listing(choices: Sequence[object], most: int = 40) -> str:
    """The choices on one line, without the middle of a long list."""
    words = [str(choice) for choice in choices]
    if len(words) > most:
        words = [*words[: most - 3], "...", *words[-2:]]
    return ", ".join(words)
