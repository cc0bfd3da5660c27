"""What a batch with `temporal` settles before its steps run: the persistence, and each step's window."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np
from dask.delayed import delayed

from geoseg._notices import collected_warnings
from geoseg.chunks.tasks import Progress, run_tasks
from geoseg.series.inputs.reading import read_step
from geoseg.series.inputs.steps import InputStep
from geoseg.series.run.fit import Fit
from geoseg.series.run.window import (
    REACH,
    Evidence,
    Member,
    fingerprint_of,
    members_round,
    usable,
    windows_of,
)
from geoseg.series.run.work import Job
from geoseg.series.temporal.adjacency import averaging_of
from geoseg.series.temporal.persistence import Trial, fit_persistence, trial_of

_TRIAL_STEPS = 6


def with_persistence(fit: Fit, steps: Sequence[InputStep], job: Job, progress: Progress) -> Fit:
    """Once it was estimated from a whole window, it is kept as the rest of the fit is."""
    if fit.get("persistence_steps", 0) >= min(len(steps), 2 * REACH + 1):
        return fit
    chosen = np.unique((np.arange(_TRIAL_STEPS) + 0.5) * len(steps) // _TRIAL_STEPS).astype(int).tolist()
    needed = {*chosen, *(each for index in chosen for each in members_round(index, len(steps)))}
    prints, evidence = _fingerprints(steps, sorted(needed), job, fit, progress), job.evidence(fit)
    tasks = [
        delayed(_trial)(Member(steps[index], 0.0, prints[index]), window, delayed(evidence, traverse=False))
        for index, window in zip(chosen, windows_of(steps, prints, chosen), strict=True)
        if prints[index]
    ]
    persistence = fit_persistence(run_tasks(tasks, "fitting", progress))
    return fit | {"persistence": asdict(persistence), "persistence_steps": len(steps)}


def windows(steps: Sequence[InputStep], job: Job, fit: Fit, progress: Progress | None) -> list[list[Member]]:
    """With `progress` the steps are read now, so that a file which kills its worker costs only itself."""
    places = range(len(steps))
    return windows_of(steps, _fingerprints(steps, places, job, fit, progress), places)


def _fingerprints(
    steps: Sequence[InputStep], places: Iterable[int], job: Job, fit: Fit, progress: Progress | None
) -> dict:
    shared = delayed(job.options, traverse=False), delayed(fit["form"], traverse=False)
    tasks = {index: delayed(fingerprint_of)(steps[index], *shared) for index in places}
    if progress is None:
        return tasks
    found = run_tasks(list(tasks.values()), "reading", progress, on_error=lambda _: None)
    return dict(zip(tasks, found, strict=True))


def _trial(own: Member, window: Sequence[Member], evidence: Evidence) -> Trial:
    with collected_warnings():  # the step raises them again
        averaging = averaging_of(read_step(own.step, evidence.options))
    return trial_of(evidence.log_likelihoods(own), evidence.neighbours(usable(window)), averaging)
