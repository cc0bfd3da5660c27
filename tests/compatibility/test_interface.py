"""A program written against an earlier release keeps working."""

import json
from pathlib import Path

import pytest

from tests.compatibility.record import command_flags, python_names

RELEASES = {file.stem: json.loads(file.read_text()) for file in sorted(Path(__file__).parent.glob("*.json"))}


@pytest.mark.parametrize("release", RELEASES)
def test_each_name_keeps_its_arguments_with_their_order_and_defaults(release):
    present = python_names()
    for name, then in RELEASES[release]["python"].items():
        now, positional = present[name], [each for each in then if each.startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, name
        assert [each for each in now if each in then] == then, name
        assert [each for each in now if each not in then and "=" not in each and "VAR_" not in each] == []


@pytest.mark.parametrize("release", RELEASES)
def test_each_command_keeps_its_flags(release):
    present = command_flags()
    for command, flags in RELEASES[release]["commands"].items():
        for flag, takes in flags.items():
            assert set(takes) <= set(present[command][flag]), (command, flag)
