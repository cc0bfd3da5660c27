"""Split delimited text into numbers, whatever its encoding, delimiter and decimal mark."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geoseg._errors import InputError
from geoseg.io.reading import MOST_PIXELS, Reading
from geoseg.io.text import decode_text

MOST_BYTES = 25 * MOST_PIXELS
BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--"}
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # a spreadsheet's errors also start with #
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?inf(inity)?")
NUMBER_LIKE = re.compile(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?")
DATE_LIKE = re.compile(r"\d{1,4}[-/]\d\d?[-/]\d.*")
SUMMARY = re.compile(r"(grand|sub)?(totals?|sum|mean|average):?")
# A number with its thousands set off, by its decimal mark.
GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


@dataclass
class Cells:
    """The block of numbers in a text, NaN where a cell holds none, and the words in and above it."""

    numbers: np.ndarray
    lines: list[int]  # the line number of each row
    heading: list[str]
    words: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and column; a column's first two
    sole_words: dict[int, str] = field(default_factory=dict)  # of the columns that repeat one word

    @property
    def corner(self) -> str:
        """The word that comes before the first number, if there is one."""
        first = divmod(int(np.argmax(~np.isnan(self.numbers))), self.numbers.shape[1])
        return self.words[min(self.words)] if self.words and min(self.words) < first else ""

    def refuse_words(
        self, reading: Reading, *, skip: int = 0, columns: Collection[int] | None = None
    ) -> None:
        """Refuse any word after the first `skip`, in the given columns or in all."""
        found = sorted(place for place in self.words if columns is None or place[1] in columns)[skip:]
        if found:
            raise InputError(
                f"{reading.name}, line {self.lines[found[0][0]]}: {self.words[found[0]][:40]!r} "
                "is not a number. Correct or remove it."
            )


def split_cells(path: Path, reading: Reading) -> Cells:
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{reading.name} is over {MOST_BYTES:,} bytes of text. Crop or coarsen it first.")
    # Only numbers matter, so a title in a legacy code page may come out garbled.
    lines = decode_text(path.read_bytes(), "replace").split("\n")
    filled = [line for line in lines if re.search(r"\d", line) and not COMMENT.match(line)]
    sample = filled[len(filled) // 2 :: max(1, len(filled) // 8)]
    delimiter = _delimiter(sample)
    try:
        if sample:
            reading.check_size(len(filled), len(_split(sample[0], delimiter)))
        first, last = _block(lines, delimiter, reading)
        above = [line for line in lines[:first] if re.search(r"\w", line)]
        heading = _split(above[-1].lstrip("# "), delimiter) if above else []
        numbered = [(number + 1, line) for number, line in enumerate(lines) if first <= number <= last]
        numbered = [(number, line) for number, line in numbered if line.strip() and not COMMENT.match(line)]
        if delimiter == ",":
            try:  # much the faster way, for a file as a program wrote it
                numbers = np.loadtxt([line for _, line in numbered], delimiter=",", comments=None, ndmin=2)
                return Cells(numbers, [number for number, _ in numbered], heading)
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
    cell = re.sub(r"""[\s'’°"\ufeff]|^=""", "", unicodedata.normalize("NFKC", cell)).replace("−", "-").lower()
    return re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", cell)  # as accounts write a negative number


def _block(lines: list[str], delimiter: str, reading: Reading) -> tuple[int, int]:
    """The first and last line of the numbers, with the rows of empty cells that touch them."""

    def is_data(line: str, is_last: bool) -> bool:
        cells = [_tidy(cell) for cell in _split(line, delimiter)]
        if len(cells) < 2 or COMMENT.match(line):
            return False
        if is_last and any(SUMMARY.fullmatch(cell) for cell in cells[:3]):
            reading.note("Its line of totals is left out.")
            return False
        cells = [cell for cell in cells if cell not in BLANKS and not DATE_LIKE.fullmatch(cell)]
        count = sum(bool(NUMBER_LIKE.fullmatch(cell)) for cell in cells)
        return count > len(cells) / 2

    def edge(order: range) -> int:
        found = next((number for number in order[:1000] if is_data(lines[number], order.step < 0)), None)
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
    words = {
        (int(row), column): texts[table[row, column]]
        for column in range(width)
        for row in np.flatnonzero(is_word[table[:, column]])[:2]
    }
    held = {column: np.unique(table[is_word[table[:, column]], column]) for _, column in words}
    sole = {column: texts[found[0]] for column, found in held.items() if len(found) == 1}
    return Cells(values[table], [number for number, _ in lines], heading, words, sole)


def _decimal_mark(cells: list[str], delimiter: str, reading: Reading) -> str:
    """The mark that some cell can only be using for decimals."""
    marked = [cell for cell in cells if ("." in cell or "," in cell) and NUMBER_LIKE.fullmatch(cell)]
    proof = {
        mark: cell
        for cell in marked
        if (mark := cell[max(cell.rfind("."), cell.rfind(","))])
        and not GROUPED["," if mark == "." else "."].fullmatch(cell)
    }
    if len(proof) == 2:  # cells that a spreadsheet holds as text keep their points
        if any(pattern.fullmatch(cell) for cell in marked for pattern in GROUPED.values()):
            raise InputError(f"{reading.name} mixes decimal marks: {proof['.']} and {proof[',']}. Use one.")
        return ","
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
