"""Split delimited text into numbers, whatever its encoding, delimiter and decimal mark."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geoseg._errors import InputError
from geoseg.io.readers.reading import MOST_PIXELS, Reading
from geoseg.io.text import decode_text

MOST_BYTES = 25 * MOST_PIXELS
BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--"}
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?inf(inity)?")
NUMBER_LIKE = re.compile(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?")
# A number with its thousands set off, by its decimal mark.
GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


@dataclass
class Cells:
    """The block of numbers in a text, NaN where a cell holds none, and the words in and above it."""

    numbers: np.ndarray
    heading: list[str]
    corner: str = ""  # a word before the first number
    words: dict[int, tuple[int, str]] = field(default_factory=dict)  # a column's first: its line and text
    corner_line: int = 0

    def refuse_words(
        self, reading: Reading, *, but_corner: bool = False, only_columns: Collection[int] | None = None
    ) -> None:
        found = [
            word for column, word in self.words.items() if only_columns is None or column in only_columns
        ]
        if self.corner and not but_corner and only_columns is None:
            found.append((self.corner_line, self.corner))
        if found:
            line, word = min(found)
            raise InputError(
                f"{reading.name}, line {line}: {word[:40]!r} is not a number. Correct or empty it."
            )


def split_cells(path: Path, reading: Reading) -> Cells:
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{reading.name} is over {MOST_BYTES:,} bytes of text. Crop or coarsen it first.")
    # Only numbers matter, so a title in a legacy code page may come out garbled.
    lines = decode_text(path.read_bytes(), "replace").split("\n")
    filled = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")]
    sample = filled[len(filled) // 2 :: max(1, len(filled) // 8)]
    delimiter = _delimiter(sample)
    try:
        if sample:
            reading.check_size(len(filled), len(_split(sample[0], delimiter)))
        first, last = _block(lines, delimiter, reading)
        above = [line for line in lines[:first] if re.search(r"\w", line)]
        heading = _split(above[-1].lstrip("# "), delimiter) if above else []
        numbered = [(number + 1, line) for number, line in enumerate(lines) if first <= number <= last]
        numbered = [(number, line) for number, line in numbered if line.strip() and line[0] != "#"]
        if delimiter == ",":
            try:  # much the faster way, for a file as a program wrote it
                return Cells(np.loadtxt([line for _, line in numbered], delimiter=",", ndmin=2), heading)
            except ValueError:
                pass
        return _parse(numbered, delimiter, heading, reading)
    except csv.Error as error:
        raise reading.damaged(error) from error


def _delimiter(sample: list[str]) -> str:
    """A comma comes after the others since it may be the decimal mark."""
    for delimiter in (";", "\t", "|"):
        if sample and all(delimiter in line for line in sample):
            return delimiter
    is_spaced = any(re.search(r"\d,\d+ +-?\d+,\d+ +-?\d+,\d", line) for line in sample)
    return "," if any("," in line for line in sample) and not is_spaced else " "


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(None if delimiter == " " else delimiter)


def _tidy(cell: str) -> str:
    """Without spaces, apostrophes, degree signs and Excel's ="..." wrapping, and with a plain minus sign."""
    return re.sub(r"""[\s'’°"\ufeff]|^=""", "", cell).replace("−", "-").lower()


def _block(lines: list[str], delimiter: str, reading: Reading) -> tuple[int, int]:
    """The first and last line of the numbers, with the rows of empty cells that touch them."""

    def is_data(line: str) -> bool:
        cells = [] if line.startswith("#") else [_tidy(cell) for cell in _split(line, delimiter)]
        cells = [cell for cell in cells if cell not in BLANKS]
        count = sum(bool(NUMBER_LIKE.fullmatch(cell)) for cell in cells)
        return count > len(cells) / 2

    def edge(order: range) -> int:
        found = next((number for number in order[:1000] if is_data(lines[number])), None)
        if found is None:
            raise InputError(
                f"{reading.name} is text with no grid of numbers, so not a raster. "
                "Give NetCDF, Zarr, GeoTIFF, PNG, JPEG or a CSV grid."
            )
        while found - order.step in order:
            cells = _split(lines[found - order.step], delimiter)
            if len(cells) < 2 or any(_tidy(cell) not in BLANKS for cell in cells):
                break
            found -= order.step
        return found

    return edge(range(len(lines))), edge(range(len(lines))[::-1])


def _parse(lines: list[tuple[int, str]], delimiter: str, heading: list[str], reading: Reading) -> Cells:
    # Each distinct cell is parsed once: a grid repeats few values many times.
    codes: dict[str, int] = {"": 0}
    rows = [
        np.array([codes.setdefault(cell, len(codes)) for cell in _split(line, delimiter)], np.int32)
        for _, line in lines
    ]
    texts, tidy = list(codes), [_tidy(cell) for cell in codes]
    values = np.array(list(_numbers(tidy, _decimal_mark(tidy, delimiter, reading))))
    is_word = np.isnan(values) & np.array([cell not in BLANKS for cell in tidy])
    width = int(np.median([len(row) for row in rows if not np.isnan(values[row]).all()] or [1]))
    table = np.zeros((len(rows), width), np.int32)
    for (number, _), row, target in zip(lines, rows, table, strict=True):
        is_blank = np.isnan(values[row])
        if not is_blank[width:].all() or (len(row) < width and not is_blank.all()):
            raise InputError(
                f"{reading.name}, line {number}: {len(row)} cells, where other lines have {width}. "
                "The file is truncated or damaged: get it again."
            )
        target[: len(row)] = row[:width]
    cells = Cells(values[table], heading)
    first_number = np.argmax(~np.isnan(cells.numbers))
    for place in np.flatnonzero(is_word[table]):
        line, word = lines[place // width][0], texts[table.flat[place]]
        if place < first_number and not cells.corner:
            cells.corner, cells.corner_line = word, line
        else:
            cells.words.setdefault(int(place % width), (line, word))
    return cells


def _decimal_mark(cells: list[str], delimiter: str, reading: Reading) -> str:
    """The mark that some cell can only be using for decimals."""
    marked = [cell for cell in cells if ("." in cell or "," in cell) and NUMBER_LIKE.fullmatch(cell)]
    proof = {
        mark: cell
        for cell in marked
        if (mark := cell[max(cell.rfind("."), cell.rfind(","))])
        and not GROUPED["," if mark == "." else "."].fullmatch(cell)
    }
    if len(proof) == 2:
        raise InputError(f"{reading.name} mixes decimal marks: {proof['.']} and {proof[',']}. Use one.")
    if not proof and marked and (delimiter == ";" or any("," in cell for cell in marked)):
        raise InputError(
            f"{reading.name}: {marked[0]} could hold decimals or thousands. "
            "Save it with decimal points, commas between cells and no thousands marks."
        )
    return next(iter(proof), ".")


def _numbers(cells: list[str], mark: str) -> Iterator[float]:
    thousands = "," if mark == "." else "."
    for cell in cells:
        plain = (cell.replace(thousands, "") if GROUPED[mark].fullmatch(cell) else cell).replace(mark, ".")
        yield float(plain) if NUMBER.fullmatch(plain) else np.nan
