"""Computing normals on dask, in memory that does not grow with the baseline.

Each step is read once, and what its season needs of it goes to disk. Each season is then worked out from
those files, a strip of pixels at a time.
"""

import math
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from dask.delayed import delayed
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg._notices import collected_warnings
from geoseg.chunks.tasks import Progress, is_death, run_tasks
from geoseg.io.reading import listing
from geoseg.series.inputs.reading import read_step, usual_field
from geoseg.series.inputs.steps import InputStep
from geoseg.series.normals.statistics import mean_of, percentiles_of, totals, weighted
from geoseg.series.normals.stored import Normals

_STEPS_A_TASK = 16
_VALUES_AT_ONCE = 2**23


def compute_normals(
    plan: Normals,
    by_season: Mapping[int, Sequence[InputStep]],
    options: Mapping[str, Any],
    progress: Progress,
) -> Normals:
    """Write the file that `plan` describes. Steps that cannot be used are left out, with a warning."""
    scratch = Path(plan.path).with_suffix(".parts")
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir()
    try:
        lost = _gather_all(scratch, by_season, plan, options, progress)
        if lost:
            line = f"The normals were made without {listing(sorted(lost), 8)}. {lost[min(lost)]}"
            plan = replace(plan, warnings=[*plan.warnings, line])
        used = {
            season: [step for step in steps if step.name not in lost] for season, steps in by_season.items()
        }
        covered = {near for season, steps in used.items() if steps for near in plan.seasons.pooled(season)}
        plan = replace(plan, covered=sorted(covered))
        parts, tasks = defaultdict(list), []
        for file in sorted(scratch.glob("*.part.npy")):
            parts[int(file.name.partition("-")[0])].append(file)
        for season in covered:
            pooled, size = plan.seasons.pooled(season), math.prod(plan.form["shape"])
            files, count = (
                [file for each in pooled for file in parts[each]],
                sum(len(used.get(each, ())) for each in pooled),
            )
            tasks.append(delayed(_pool)(scratch / f"{season}.npy", files, count, size, plan.percentiles))
        run_tasks(tasks, "normals", progress)
        sample = next(filter(None, used.values()))[:1]
        counts = {season: len(steps) for season, steps in used.items()}
        run_tasks([delayed(_write)(plan, scratch, sample, counts, options)], "writing", progress)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return plan


def _gather_all(
    scratch: Path,
    by_season: Mapping[int, Sequence[InputStep]],
    plan: Normals,
    options: Mapping[str, Any],
    progress: Progress,
) -> dict[str, str]:
    """A few steps to a task, since dask holds all those of an array that a task takes."""
    groups = [
        (season, steps[start : start + _STEPS_A_TASK])
        for season, steps in by_season.items()
        for start in range(0, len(steps), _STEPS_A_TASK)
    ]
    shared = delayed(plan, traverse=False), delayed(options, traverse=False)
    lost: dict[str, str] = {}
    while groups:
        files = [scratch / f"{season}-{steps[0].name.replace(':', '')}.part.npy" for season, steps in groups]
        tasks = [
            delayed(_gather)(file, steps, *shared) for file, (_, steps) in zip(files, groups, strict=True)
        ]
        tried, groups = (
            zip(groups, run_tasks(tasks, "baseline", progress, lambda error: error), strict=True),
            [],
        )
        for (season, steps), result in tried:
            if isinstance(result, dict):
                lost |= result
            elif not is_death(result):
                raise result
            elif len(steps) > 1:
                groups += [(season, [step]) for step in steps]
            else:
                lost[steps[0].name] = f"Reading {steps[0].origin} kills the worker."
    return lost


def _gather(
    file: Path, steps: Sequence[InputStep], plan: Normals, options: Mapping[str, Any]
) -> dict[str, str]:
    """Keep the values, or for a mean their totals. Returns what is wrong with each step that is left out."""
    faults = {}

    def fields() -> Iterator[NDArray]:
        for step in steps:
            try:
                with collected_warnings():
                    values = plan.compared(read_step(step, options), step.origin)
            except InputError as error:
                faults[step.name] = str(error)
            else:
                yield values

    kept = np.array(list(fields())) if plan.percentiles else totals(fields())
    if len(faults) < len(steps):
        np.save(file, kept)
    return faults


def _pool(target: Path, files: Sequence[Path], count: int, size: int, percentiles: Sequence[float]) -> None:
    """The files hold what `count` steps of `size` values gave."""
    if not percentiles:
        np.save(target, mean_of(sum(map(np.load, files), np.zeros(())))[None])
        return
    width = max(1, _VALUES_AT_ONCE // count)
    strips = (
        np.concatenate([np.load(file, mmap_mode="r")[:, start : start + width].copy() for file in files])
        for start in range(0, size, width)
    )
    np.save(target, np.hstack([percentiles_of(strip, percentiles) for strip in strips]))


def _write(
    plan: Normals,
    scratch: Path,
    sample: Sequence[InputStep],
    counts: Mapping[int, int],
    options: Mapping[str, Any],
) -> None:
    like = usual_field(sample, options)

    def total_of(seasons: Iterable[int]) -> NDArray:
        return totals(np.load(scratch / f"{each}.npy") for each in seasons)

    def smoothed() -> Iterator[NDArray]:
        """A running total, so that each season is read twice and not 31 times."""
        held: set[int] = set()
        nothing = total = np.zeros((2, len(plan.percentiles) or 1, like.size))
        for season in range(plan.seasons.count):
            near = set(plan.seasons.smoothed(season)) & set(plan.covered)
            total = (total - total_of(held - near) if held & near else nothing) + total_of(near - held)
            held = near
            edge = plan.seasons.edge_weights(season, counts)
            normals = (np.load(scratch / f"{each}.npy") for each in edge)
            yield weighted(normals, edge.values(), mean_of(total)) if edge else mean_of(total)

    plan.write(like, smoothed())
