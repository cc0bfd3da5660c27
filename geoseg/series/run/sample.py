"""Looking at some steps of a series, each in a task of its own: one bad file must not hide the others."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from dask.delayed import delayed

from geoseg._notices import collected_warnings
from geoseg.api.observe import raster_values
from geoseg.chunks.tasks import Progress, run_tasks
from geoseg.series.inputs.reading import fingerprint, form_of, read_step, same_grid
from geoseg.series.inputs.steps import InputStep

# Enough to outvote one odd file, and so few that the noise of quiet steps does not drown a rare event.
_MOST_VARIED = 3


class Glimpse(NamedTuple):
    form: dict[str, Any]
    fingerprint: str
    variance: float
    log: bool  # whether it would be compared in logarithms


def glimpses(
    steps: Sequence[InputStep], options: Mapping[str, Any], progress: Progress
) -> dict[str, Glimpse]:
    """Those of the steps that can be read, by name. If none can, the first error is raised."""
    tasks = [delayed(_glimpse)(step, options) for step in steps]
    tried = run_tasks(tasks, "checking", progress, on_error=lambda error: error)
    found = {step.name: each for step, each in zip(steps, tried, strict=True) if isinstance(each, Glimpse)}
    if not found:
        raise tried[0]
    return found


def still_holds(form: Mapping[str, Any], prints: Mapping[str, str], seen: Mapping[str, Glimpse]) -> bool:
    """Whether the series is the one that had this form and these fingerprints, but for a few corrections."""
    votes = [
        all(each.form[key] == form[key] for key in ("variable", "units"))
        and same_grid(each.form, form)
        and prints.get(name, each.fingerprint) == each.fingerprint
        for name, each in seen.items()
    ]
    return 2 * sum(votes) >= len(votes)


def most_varied(
    steps: Sequence[InputStep], options: Mapping[str, Any], progress: Progress
) -> list[InputStep]:
    """The most unusual steps. An even sample would mostly miss the rare events that are sought."""
    seen = glimpses(steps, options, progress)
    chosen = sorted(seen, key=lambda name: seen[name].variance)[-_MOST_VARIED:]
    return [step for step in steps if step.name in chosen]


def _glimpse(step: InputStep, options: Mapping[str, Any]) -> Glimpse | Exception:
    try:
        with collected_warnings():
            field = read_step(step, options)
            known = field.values[np.isfinite(field.values)]
            log = raster_values(field.copy(data=np.ones(field.shape)), None, options.get("log")).log
            return Glimpse(form_of(field), fingerprint(field), float(known.var()) if known.size else -1, log)
    except Exception as error:  # the step itself will report it
        return error
