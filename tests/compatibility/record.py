"""Records what a release offers and writes: `python tests/compatibility/record.py NAME`.

Run it with that release on PYTHONPATH. It writes NAME.json and NAME.zip beside itself, which never change.
"""

import inspect
import json
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import xarray as xr

import geoseg
from geoseg.cli.main import geoseg as commands
from geoseg.series.recipe import load_recipe

RECIPE = """format_version = 1
description = "A made-up box that drifts east."
inputs = ["months/*.nc"]
output = "batch"
variable = "v"
time = "2020"
nodata = -999
regions = 2
scale_km = 600
smooth_km = [900, 1200]
level = 3
log = false
fill_gaps_km = 0
simplify_km = 10
body = 6371
max_steps = 500
fit_each = false
min_overlap = 0.25
formats = []
plots = false
"""


def months(count):
    """A warm box that drifts east. Every value is exact in binary, so it hashes alike on all machines."""
    lat, lon, month = np.arange(-84.0, 90, 12), np.arange(-174.0, 180, 12), np.arange(count)
    inside = (abs(lat[:, None]) < 40) & (abs(lon - 12 * month[:, None, None]) < 60)
    noise = (np.arange(inside.size).reshape(inside.shape) ** 2 * 31 % 101 - 50) / 512
    coords = {"time": (np.datetime64("2020-01") + month).astype("datetime64[ns]"), "lat": lat, "lon": lon}
    return xr.DataArray((280 + inside + noise).astype(np.float32), coords, tuple(coords), "v", {"units": "K"})


def python_names():
    """Each public name and member, with its arguments if users call it."""
    names = {}
    for name in geoseg.__all__:
        thing = getattr(geoseg, name)
        is_made_by_users = inspect.isfunction(thing) or name in ("Cap", "Curve", "Mesh")
        names[name] = _arguments(thing) if is_made_by_users else []
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            names |= _members(name, thing)
    return names | _members("DataArray.geoseg", xr.DataArray.geoseg)


def command_flags():
    """Each command's arguments, and its flags with what they take."""
    return {
        name: {flag: _takes(each) for each in command.params for flag in each.opts + each.secondary_opts}
        for name, command in {"geoseg": commands, **commands.commands}.items()
    }


def _members(name, kind):
    members = {each: getattr(kind, each) for each in dir(kind) if not each.startswith("_")}
    return {
        f"{name}.{each}": _arguments(it) if inspect.isfunction(it) else [] for each, it in members.items()
    }


def _arguments(function):
    return [
        f"{each.kind.name} {each.name}" + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def _takes(parameter):
    if getattr(parameter, "is_flag", False):
        return ["nothing"]
    repeats = parameter.multiple or parameter.nargs == -1
    return ["a value", *["repeats"] * repeats, *getattr(parameter.type, "choices", ())]


def _write_folders():
    Path("recipe.toml").write_text(RECIPE)
    geoseg.segment(months(1)[0], 2).save("single", plots=False)
    mesh = geoseg.icosphere(2)
    geoseg.segment_mesh(mesh, mesh.vertices[:, 2], thresholds=0.125).save("mesh", plots=False)
    options = load_recipe(Path("recipe.toml")).options
    saving = {name: options.pop(name) for name in ("plots", "formats")}
    geoseg.segment_series(months(2), **options).save("batch", **saving)


if __name__ == "__main__":
    target = Path(__file__).absolute().parent / sys.argv[1]
    interface = {"python": python_names(), "commands": command_flags()}
    Path(f"{target}.json").write_text(json.dumps(interface, indent=1) + "\n")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        _write_folders()
        shutil.make_archive(str(target), "zip")
