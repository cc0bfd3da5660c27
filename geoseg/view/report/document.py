"""The report's page: the files in page/ and the content, put together as one file."""

import base64
import hashlib
import json
import os
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from string import Template

from geoseg._version import __version__
from geoseg.view.report.globe import Globe
from geoseg.view.report.markup import Markup, join, note, tag

_SCRIPTS = ("frame.js", "globe.js", "report.js")


def globe_section(globe: Globe) -> Markup:
    """The globe with its controls and its data."""
    # With no "<" in it, nothing in the data can end its element.
    written = json.dumps(globe.data(), separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    store = tag("script", Markup(written), id="data", type="application/json")
    coarse = (
        note("To keep this page small, the globe is coarser than the data.") if globe.is_coarsened else ""
    )
    return join([Markup(_read("globe.html")), coarse, store, tag("script", Markup(_script()))])


def write_page(path: str | os.PathLike[str], title: str, summary: str, sections: Iterable[Markup]) -> None:
    page = Template(_read("report.html")).substitute(
        title=join([title]),
        summary=join([summary]),
        sections=join(sections),
        style=_read("report.css"),
        script_hash=base64.b64encode(hashlib.sha256(_script().encode()).digest()).decode(),
        version=__version__,
    )
    # A file's name can hold bytes that are not text.
    Path(path).write_bytes(page.encode("utf-8", "replace"))


def _script() -> str:
    return '"use strict";\n' + "\n".join(map(_read, _SCRIPTS))


def _read(name: str) -> str:
    return (files("geoseg.view.report") / "page" / name).read_text("utf-8")
