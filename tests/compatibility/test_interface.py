"""A program written against release 0.1.0 (commit bdcdb54) keeps working."""

import json
from pathlib import Path

import pytest

from tests.compatibility.record import command_flags, python_names

RELEASED = json.loads((Path(__file__).parent / "0.1.0.json").read_text())


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_name_keeps_its_arguments_with_their_order_and_defaults(name):
    then, now = RELEASED["python"][name], python_names()[name]
    positional = [each for each in then if each.startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    assert [each for each in now if each in then] == then
    assert [each for each in now if each not in then and "=" not in each and "VAR_" not in each] == []


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_flags(command):
    now = command_flags()[command]
    for flag, takes in RELEASED["commands"][command].items():
        assert set(takes) <= set(now[flag]), flag
