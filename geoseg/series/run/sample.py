"""The steps that departures from the normal are fitted to."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from dask.delayed import delayed

from geoseg.series.inputs.reading import read_step
from geoseg.series.inputs.steps import Step
from geoseg.series.notices import collected_warnings
from geoseg.series.run.tasks import Progress, run_tasks

# Enough to outvote one odd file, and so few that the noise of quiet steps does not drown a rare event.
_SAMPLE = 3


def most_varied(steps: Sequence[Step], options: Mapping[str, Any], progress: Progress) -> list[Step]:
    """The most unusual steps. An even sample would mostly miss the rare events that are sought."""
    if len(steps) <= _SAMPLE:
        return list(steps)
    tasks = [delayed(_variance)(step, options) for step in steps]
    variances = run_tasks(tasks, "sampling", progress, on_error=lambda _: -1.0)
    return [steps[index] for index in sorted(np.argsort(variances, kind="stable")[-_SAMPLE:])]


def _variance(step: Step, options: Mapping[str, Any]) -> float:
    try:
        with collected_warnings():
            values = read_step(step, options).values
    except Exception:  # the step itself will report it
        return -1.0
    known = values[np.isfinite(values)]
    return float(known.var()) if known.size else -1.0
