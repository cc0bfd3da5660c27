"""Turn bytes into text, however an editor or a spreadsheet saved them."""

import codecs


def decode_text(data: bytes, errors: str = "strict") -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, as text whose lines end in a line feed."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data[1:4:2] == b"\0\0":
        encoding = "utf-16-le"
    elif data[0:3:2] == b"\0\0":
        encoding = "utf-16-be"
    else:
        encoding = "utf-8-sig"
    # DOS programs end a file with Ctrl-Z.
    return data.decode(encoding, errors).replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
