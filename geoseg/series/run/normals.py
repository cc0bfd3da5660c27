"""Computing normals on dask, in memory that does not grow with the baseline.

Each step is read once, and what its season needs of it goes to disk. Each season is then worked out from
those files, a strip of pixels at a time.
"""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from dask.delayed import delayed
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.chunks.tasks import Progress, is_death, run_tasks
from geoseg.io.reading import listing
from geoseg.series.inputs.reading import read_step, usual_field
from geoseg.series.inputs.steps import Step
from geoseg.series.normals.statistics import mean_of, percentiles_of, totals
from geoseg.series.normals.stored import Normals
from geoseg.series.notices import collected_warnings

_STEPS_A_TASK = 16
_VALUES_AT_ONCE = 2**23


def compute_normals(
    plan: Normals, by_season: Mapping[int, Sequence[Step]], options: Mapping[str, Any], progress: Progress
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
        tasks = [
            delayed(_pool)(scratch, each, plan.seasons.pooled(each), plan.percentiles) for each in covered
        ]
        run_tasks(tasks, "normals", progress)
        sample = next(filter(None, used.values()))[:1]
        run_tasks([delayed(_write)(plan, scratch, sample, options)], "writing", progress)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return plan


def _gather_all(
    scratch: Path,
    by_season: Mapping[int, Sequence[Step]],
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


def _gather(file: Path, steps: Sequence[Step], plan: Normals, options: Mapping[str, Any]) -> dict[str, str]:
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


def _pool(scratch: Path, season: int, pooled: Sequence[int], percentiles: Sequence[float]) -> None:
    target = scratch / f"{season}.npy"
    files = [file for each in pooled for file in sorted(scratch.glob(f"{each}-*.part.npy"))]
    if not percentiles:
        np.save(target, mean_of(sum(map(np.load, files), np.zeros(())))[None])
        return
    shapes = [np.load(file, mmap_mode="r").shape for file in files]
    width = max(1, _VALUES_AT_ONCE // sum(rows for rows, _ in shapes))
    strips = (
        np.concatenate([np.load(file, mmap_mode="r")[:, start : start + width].copy() for file in files])
        for start in range(0, shapes[0][1], width)
    )
    np.save(target, np.hstack([percentiles_of(strip, percentiles) for strip in strips]))


def _write(plan: Normals, scratch: Path, sample: Sequence[Step], options: Mapping[str, Any]) -> None:
    like = usual_field(sample, options)
    blank = np.full((len(plan.percentiles) or 1, like.size), np.nan)

    def smoothed(season: int) -> NDArray:
        near = [each for each in plan.seasons.smoothed(season) if each in plan.covered]
        return mean_of(totals(np.load(scratch / f"{each}.npy") for each in near)) if near else blank

    plan.write(like, map(smoothed, range(plan.seasons.count)))
