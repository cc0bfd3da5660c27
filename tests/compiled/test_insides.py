"""A numba whose private parts have changed gives the same results, with one warning."""

import os
import subprocess
import sys

import pytest

from geoseg import GeosegWarning
from geoseg.compiled import insides

KERNELS = """
from geoseg.compiled.kernel import inline_helper, kernel, vector_kernel
from geoseg.compiled.prefetch import ahead, prefetch

@inline_helper
def twice(value):
    return 2 * value

@kernel
def last_twice(values):
    prefetch(values, 0)
    return twice(ahead(values, 0, 9))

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
print(kernels.last_twice(np.arange(1, 4)), kernels.first(np.arange(1, 4)))
"""


def warnings_of_a_run(folder, change):
    (folder / "kernels.py").write_text(KERNELS)
    paths = os.pathsep.join([str(folder), *sys.path])
    environment = os.environ | {"GEOSEG_CACHE": str(folder / "cache"), "PYTHONPATH": paths}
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
