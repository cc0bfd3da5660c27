"""Every command of the README and the guides runs, in the order of its page, on stand-ins for its files."""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import geopandas
import pytest
from distributed import LocalCluster

from geoseg.cli.main import main
from tests.buckets import loopback_s3
from tests.manual.stand_ins import ROOT, item, make_inputs

pytestmark = pytest.mark.manual

# tests/series/test_questions.py runs the commands of that page, and checks their answers.
PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").glob("*.md")) - {ROOT / "docs/questions.md"})]


def commands(page):
    blocks = re.findall(r"^```(\S*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    lines = "".join(text for language, text in blocks if language in ("", "sh")).replace("\\\n", " ")
    return re.findall(r"^(?:geoseg|python) .*", lines, re.MULTILINE)


def on_loopback(words, stack):
    """Buckets and schedulers become this test's own."""
    if "--scheduler" in words:
        cluster = LocalCluster(
            1, 1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
        )
        words[words.index("--scheduler") + 1] = stack.enter_context(cluster).scheduler_address
    if buckets := {word.split("/")[2] for word in words if word.startswith("s3://")}:
        system = stack.enter_context(loopback_s3())
        for bucket in buckets:
            system.mkdir(bucket)
        item("scenes/item.json", 5)
        system.put("scenes/*", "scenes/")
    assert all(word.startswith(("s3://", "tcp://127.0.0.1:")) for word in words if "://" in word)
    return words


def label(name):
    """What the reader does between `sample` and `assess`."""
    points = geopandas.read_file(name)
    points.assign(reference=points.index % 2).to_file(name)


def run(line):
    words = shlex.split(line, comments=True)
    make_inputs(words)
    if words[0] == "python":
        subprocess.run([sys.executable, *words[1:]], check=True)
        return
    if words[1] == "assess":
        label(words[3])
    expanded = []
    for word in words[1:]:
        is_pattern = "*" in word and f'"{word}"' not in line
        expanded += sorted(map(str, Path().glob(word))) if is_pattern else [word]
    with ExitStack() as stack, pytest.raises(SystemExit) as stop:
        main(on_loopback(expanded, stack))
    assert not stop.value.code, line
    if "-o" in words and "://" not in (output := words[words.index("-o") + 1]):
        assert Path(output).is_file() or Path(output, "run.json").is_file()


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_the_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("geoseg.io.fetch.cache_folder", lambda _: tmp_path)
    monkeypatch.setattr("geoseg.io.fetch._download", lambda _, path: shutil.copy("download.nc", path))
    for line in commands(page):
        run(line)
