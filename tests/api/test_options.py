"""The declarations of the options agree with the signatures that editors read, and reach every way in."""

import ast
import inspect
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import geoseg
from geoseg.api.options.declared import MESH_OPTIONS, MESH_READING, OUTPUT, RASTER_OPTIONS, READING
from geoseg.api.options.option import Option
from geoseg.cli.main import geoseg as commands
from geoseg.cli.options import flags, given
from geoseg.series.batch_options import BATCH_ONLY, SERIES_OPTIONS

NAMED_BY_SERIES = [*BATCH_ONLY, *(each for each in SERIES_OPTIONS if each.name == "n_regions")]


def declared_line(option):
    kind = option.kind.__name__ if isinstance(option.kind, type) else str(option.kind)
    hint = option.hint or (f"{kind} | None" if option.default is None else kind)
    return f"{option.name}: {ast.unparse(ast.parse(hint))} = {option.default!r}"


def written_lines(function):
    """The optional arguments, from the source text as an editor has it."""
    module = sys.modules[inspect.unwrap(function).__module__]
    tree = ast.parse(Path(module.__file__).read_text("utf-8"))
    [written] = [node.args for node in tree.body if getattr(node, "name", "") == function.__name__]
    defaults = {name: each.default for name, each in inspect.signature(function).parameters.items()}
    return {
        f"{each.arg}: {ast.unparse(each.annotation)} = {defaults[each.arg]!r}"
        for each in written.args + written.kwonlyargs
        if each.arg not in ("source", "mesh", "values")
    }


@pytest.mark.parametrize(
    ("name", "options"),
    [("segment", RASTER_OPTIONS), ("segment_mesh", MESH_OPTIONS), ("segment_series", NAMED_BY_SERIES)],
)
def test_a_signature_is_as_declared(name, options):
    assert written_lines(getattr(geoseg, name)) == set(map(declared_line, options))


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (geoseg.open_raster, READING),
        (geoseg.open_mesh, [each for each in READING + MESH_READING if each.only != "raster"]),
        (geoseg.Segmentation.save, OUTPUT),
        (geoseg.Series.save, OUTPUT),
    ],
)
def test_reading_and_saving_take_their_options(function, options):
    parameters = inspect.signature(function).parameters
    assert [parameters[each.name].default for each in options] == [each.default for each in options]


@pytest.mark.parametrize(
    ("name", "options"),
    [("segment", RASTER_OPTIONS), ("segment_mesh", MESH_OPTIONS), ("segment_series", SERIES_OPTIONS)],
)
def test_help_describes_every_option(name, options):
    text = " ".join(getattr(geoseg, name).__doc__.split())
    assert [each.name for each in options if f"{each.name}: {each.help[:20]}" not in text] == []


@pytest.mark.parametrize(
    ("command", "options"), [("segment", RASTER_OPTIONS + MESH_OPTIONS), ("batch", SERIES_OPTIONS)]
)
def test_a_command_has_one_flag_for_each_option(command, options):
    names = [each.name for each in commands.commands[command].params]
    assert len(names) == len(set(names))
    assert {each.name for each in options + OUTPUT if each.kind} <= set(names)


@pytest.mark.parametrize(
    ("kind", "line", "value"),
    [
        (bool, "--my-option", True),
        (bool, "--no-my-option", False),
        (float, "--my-option 0", 0.0),
        (list[float], "--my-option -10,2.5", [-10.0, 2.5]),
        (int | str, "--my-option 3", 3),
        (int | str, "--my-option auto", "auto"),
        (float | str, "--my-option 1737.4", 1737.4),
        (list[str], "--my-option a,b --my-option c", ["a,b", "c"]),
        (str | list[str], "--my-option a,b --my-option c", ["a", "b", "c"]),
        (dict, "--my-option level=500", {"level": "500"}),
    ],
)
def test_a_flag_gives_its_kind_or_nothing(kind, line, value):
    heard = []

    @click.command()
    @flags([Option("my_option", kind, "Help.")])
    def command(**options):
        heard.append(given(options))

    for arguments in (line, ""):
        CliRunner().invoke(command, arguments, catch_exceptions=False)
    assert heard == [{"my_option": value}, {}]


def test_only_texts_that_name_files_are_taken_for_paths():
    option = Option("mask", list[str], "Help.", is_path=lambda text: text != "land")
    assert option.with_paths(["land", "a.shp", Path("land")], str.upper) == ["land", "A.SHP", "LAND"]
