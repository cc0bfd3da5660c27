"""How long a classic NetCDF file should be, by its header."""

import math
from pathlib import Path
from typing import BinaryIO

TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


def promised_length(path: Path) -> int:
    """The byte at which the last value ends, or 0 for NetCDF-4, whose library checks for itself."""
    with path.open("rb") as file:
        magic = file.read(4)
        if not magic.startswith(b"CDF"):
            return 0
        try:
            return _Header(file, version=magic[3]).end_of_data()
        except (LookupError, OverflowError, ValueError) as error:
            raise EOFError("its header makes no sense") from error


class _Header:
    def __init__(self, file: BinaryIO, version: int) -> None:
        self.file = file
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self.count()
        if records == 256**self.count_bytes - 1:  # written as a stream: the length gives the count
            records = 0
        lengths = []
        for _ in self.items():
            self.skip(self.count())
            lengths.append(self.count())
        self.skip_attributes()
        ends, record_variables = [0], []
        for _ in self.items():
            self.skip(self.count())
            shape = [lengths[self.count()] for _ in range(self.count())]
            self.skip_attributes()
            size = TYPE_BYTES[self.number(4)] * math.prod(filter(None, shape))
            self.count()  # the stored size, which overflows for large variables
            start = self.number(self.offset_bytes)
            if 0 in shape:
                record_variables.append((start, size))
            else:
                ends.append(start + size)
        if records:
            padding = 4 if len(record_variables) > 1 else 1
            stride = sum(size + -size % padding for _, size in record_variables)
            ends += [start + (records - 1) * stride + size for start, size in record_variables]
        return max(ends)

    def number(self, size: int) -> int:
        data = self.file.read(size)
        if len(data) < size:
            raise EOFError("it ends inside its header")
        return int.from_bytes(data, "big")

    def count(self) -> int:
        return self.number(self.count_bytes)

    def items(self) -> range:
        self.number(4)  # the list's tag
        return range(self.count())

    def skip(self, size: int) -> None:
        self.file.seek(size + -size % 4, 1)

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.skip(self.count())
            self.skip(TYPE_BYTES[self.number(4)] * self.count())
