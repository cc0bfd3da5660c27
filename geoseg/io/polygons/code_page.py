"""The text of a Shapefile that does not say how it is encoded."""

import codecs
from pathlib import Path
from typing import Any

from geoseg.io.reading import Reading

BYTE_FOR_BYTE = "ISO-8859-1"
_LANGUAGE_BYTE = 29  # in the header of a .dbf file
_NO_LANGUAGE = (b"\0", b"\x57")  # GDAL writes the second by default, whatever it is given


def names_no_code_page(shapefile: Path) -> bool:
    def beside(*endings: str) -> Path | None:
        return next((file for each in endings if (file := shapefile.with_suffix(each)).is_file()), None)

    if beside(".cpg", ".CPG") or not (table := beside(".dbf", ".DBF")):
        return False
    with table.open("rb") as file:
        return file.read(_LANGUAGE_BYTE + 1)[_LANGUAGE_BYTE:] in _NO_LANGUAGE


def with_text_decoded(table: Any, reading: Reading) -> Any:
    """Of a table that was read `BYTE_FOR_BYTE`. Other encodings are hardly ever valid UTF-8 by chance."""
    columns = [
        name for name in table.columns if name != table.geometry.name and table[name].dtype.kind == "O"
    ]
    texts = {*table.columns, *(each for name in columns for each in table[name] if isinstance(each, str))}
    stored = {text: text.encode(BYTE_FOR_BYTE) for text in texts if not text.isascii()}
    if not stored:
        return table
    try:
        # A field's width may cut its last letter in two.
        decoded = {
            text: codecs.getincrementaldecoder("utf-8")().decode(data) for text, data in stored.items()
        }
    except UnicodeDecodeError:
        decoded = {}
    if all(text.isascii() for text in decoded.values()):
        decoded = {text: data.decode("cp1252", "replace") for text, data in stored.items()}
        reading.warn(
            f"It names no code page, so text such as {min(decoded.values())!r} is read as Western European. "
            "If that is wrong, name its encoding in a .cpg file beside it."
        )
    return table.replace(dict.fromkeys(columns, decoded)).rename(columns=decoded)
