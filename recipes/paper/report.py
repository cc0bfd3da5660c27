"""What the recipes share: the command line, and the sheet of pictures."""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np

import geoseg

Pictures = dict[str, Callable[..., Any]]  # by title; each draws on the axes that it is given as `ax`


class Report(NamedTuple):
    numbers: dict[str, Any]
    pictures: Pictures


def step_pictures(seg: Any, steps: Sequence[geoseg.Step], **view: Any) -> Pictures:
    """The curves at five steps that share the fall in energy evenly, and then the regions."""
    energy = np.minimum.accumulate(seg.energy)
    levels = np.linspace(energy[0], energy[-1], 5)[:-1]
    chosen = [*(int(np.argmax(energy <= level)) for level in levels), len(steps) - 1]
    pictures: Pictures = {f"step {n}": partial(seg.plot, step=steps[n], **view) for n in chosen}
    return pictures | {"regions": partial(seg.plot, "regions", **view)}


def events_of(seg: Any) -> dict[str, int]:
    return {name: count for name, count in seg.events.items() if count}


def main(run: Callable[[Path | None], Report], arguments: Sequence[str] | None = None) -> None:
    """Run a recipe, print its numbers and save its pictures."""
    recipe = sys.modules[run.__module__]
    parser = argparse.ArgumentParser(
        description=recipe.__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file", nargs="?", type=Path, help="the data; without it, a stand-in is generated")
    default = Path(f"{Path(str(recipe.__file__)).stem}.png")
    parser.add_argument("-o", "--output", type=Path, default=default, help="the picture to write")
    options = parser.parse_args(arguments)
    if options.file is None:
        print("No file was given, so this runs on a generated stand-in.")
    try:
        numbers, pictures = run(options.file)
    except (geoseg.InputError, OSError) as error:
        parser.exit(2, f"Error: {error}\n")
    for name, value in numbers.items():
        print(f"{name}: {value}")
    _save(pictures, options.output)
    print(f"Wrote {options.output}")


def _save(pictures: Pictures, path: Path) -> None:
    rows = -(-len(pictures) // 3)
    figure = plt.figure(figsize=(13, 3.6 * rows), layout="constrained")
    for place, (title, draw) in enumerate(pictures.items(), 1):
        ax = figure.add_subplot(rows, 3, place)
        draw(ax=ax)
        ax.set_title(title)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    plt.close(figure)
