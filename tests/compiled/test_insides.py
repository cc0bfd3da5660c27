"""A numba whose private parts have changed gives the same results, with one warning."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

from geoseg import GeosegWarning
from geoseg.compiled import insides

KERNELS = """
from geoseg.compiled.kernel import inline_helper, kernel, vector_kernel
from geoseg.compiled.prefetch import ahead, prefetch

@inline_helper
def total(first, second):
    result = 0
    for each in (first, second):  # numba needs both to have one type
        result += each
    return result

@kernel
def last_and_length(values):
    prefetch(values, 0)
    return total(ahead(values, 0, 9), len(values))

@vector_kernel
def first(values):
    return values[0]
"""
PROGRAM = """
import warnings
import numba, numpy as np
from numba.core import compiler
warnings.simplefilter("always")
{change}
import kernels
print(kernels.last_and_length(np.arange(1, 4, dtype=np.int32)), kernels.first(np.arange(1, 4)))
"""


def warnings_of_a_run(folder, change):
    (folder / "kernels.py").write_text(KERNELS)
    paths = os.pathsep.join([str(folder), *sys.path])
    environment = os.environ | {"GEOSEG_CACHE": str(folder / "cache"), "PYTHONPATH": paths}
    environment["GEOSEG_COMPILE_ALONE"] = "1"
    command = [sys.executable, "-c", PROGRAM.format(change=change)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["6", "1"], done.stderr
    return done.stderr.count("GeosegWarning: numba")


def test_kernels_fall_back_to_plain_njit(tmp_path):
    assert warnings_of_a_run(tmp_path, "del compiler.CompileResult._rebuild") == 1
    assert not (tmp_path / "cache").exists()


def test_an_option_that_numba_no_longer_knows_is_left_out(tmp_path):
    change = "from geoseg.compiled import insides; insides.HELPER_OPTIONS['_gone'] = False"
    assert warnings_of_a_run(tmp_path, change) == 1


def test_a_change_that_shows_only_in_use_costs_only_the_cache(tmp_path):
    assert warnings_of_a_run(tmp_path, "") == 0
    assert warnings_of_a_run(tmp_path, "compiler.CompileResult._rebuild = lambda context, other: None") == 1


@pytest.mark.skipif(insides.IS_JIT_OFF, reason="nothing is compiled")
@pytest.mark.parametrize(
    ("part", "stand_in"),
    [
        ("numba.core.caching.NullCache", None),
        ("numba.core.compiler.CompileResult._reduce", None),
        ("numba.core.serialize.dumps", None),
        ("numba.core.dispatcher.NullCache", object),
        ("numba.core.dispatcher.Dispatcher.get_call_template", lambda self, types, named, more: None),
    ],
)
def test_a_part_that_is_gone_or_changed_is_noticed(monkeypatch, part, stand_in):
    assert insides.are_as_known()
    monkeypatch.setattr(insides, "_troubles", [])
    if stand_in:
        monkeypatch.setattr(part, stand_in, raising=False)
    else:
        monkeypatch.delattr(part)
    insides._inspect_once.cache_clear()
    with pytest.warns(GeosegWarning, match="private part"):
        assert not insides.are_as_known()


def test_helpers_get_every_argument_by_position_as_the_fallback_needs():
    files = Path(insides.__file__).parents[1].rglob("*.py")
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]

    def decorated(*endings):
        functions = (node for node in nodes if isinstance(node, ast.FunctionDef))
        return [
            node
            for node in functions
            if any(ast.unparse(each).endswith(endings) for each in node.decorator_list)
        ]

    helpers = {node.name for node in decorated("helper")}
    assert "ahead" in helpers and [node.name for node in decorated("helper") if node.args.defaults] == []
    calls = [
        each
        for node in decorated("helper", "kernel")
        for each in ast.walk(node)
        if isinstance(each, ast.Call)
    ]
    assert [ast.unparse(call) for call in calls if call.keywords and ast.unparse(call.func) in helpers] == []
