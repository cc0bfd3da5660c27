"""Everything public documents its parameters and its result, and has an example that runs."""

import doctest
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import geoseg

PACKAGE = Path(geoseg.__file__).parent
# Users get the other classes from functions, and never call them.
MADE_BY_USERS = (geoseg.Cap, geoseg.Curve, geoseg.Mesh)


def public():
    found = {}
    for name in set(geoseg.__all__) - {"__version__"}:
        found[name] = member = getattr(geoseg, name)
        if inspect.isclass(member):
            for short, method in inspect.getmembers(member, callable):
                if short[0] != "_" and not method.__qualname__.startswith("BaseException"):
                    found[method.__qualname__] = method
    return dict(sorted(found.items()))


def modules_with_examples():
    paths = (path for path in sorted(PACKAGE.rglob("*.py")) if ">>> " in path.read_text("utf-8"))
    return [".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in paths]


PUBLIC = public()


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    member = PUBLIC[name]
    text = inspect.getdoc(member)
    assert ">>> " in text
    if inspect.isclass(member) and member not in MADE_BY_USERS:
        return
    signature = inspect.signature(member)
    described = re.findall(r"^    \**(\w+): \S", text.partition("Args:")[2], re.MULTILINE)
    assert set(signature.parameters) - {"self"} <= set(described)
    if inspect.isroutine(member) and signature.return_annotation not in (None, "None"):
        assert "\nReturns:" in text


def test_the_site_shows_every_public_name():
    page = (Path(__file__).parents[2] / "docs" / "python.rst").read_text("utf-8")
    assert set(re.findall(r"^\.\. auto\w+:: (\w+)", page, re.MULTILINE)) == {*geoseg.__all__} - {
        "__version__"
    }


@pytest.mark.manual
@pytest.mark.parametrize("module", modules_with_examples())
def test_the_examples_give_what_they_show(module):
    results = doctest.testmod(__import__(module, fromlist=["_"]))
    plt.close("all")
    assert results.attempted
    assert not results.failed
