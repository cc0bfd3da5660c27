"""The dates round each step, and what is read of them.

A step depends on the data of a few dates on either side, and never on their results. So steps run in any
order, and a new date changes only those whose window holds it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import locket
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoseg._notices import collected_warnings
from geoseg.earth.grids.base import digest
from geoseg.series.inputs.dates import timetable
from geoseg.series.inputs.reading import fingerprint, form_of, read_step, same_grid
from geoseg.series.inputs.steps import InputStep
from geoseg.series.run.engine import log_likelihoods
from geoseg.series.temporal.persistence import Neighbour

REACH = 4
"""Steps on either side. Seven did no better on drifting regions, and twelve 3% better in real gaps."""
# In nats: far beyond what any prior outweighs, and within half precision.
_LEAST_LOG_LIKELIHOOD = -100.0


class Member(NamedTuple):
    """A date in the window of a step."""

    step: InputStep
    offset: float  # from that step, in days, or in steps if there are no dates
    fingerprint: Any  # as `fingerprint_of` gives it, or the task that will


def members_round(index: int, count: int) -> list[int]:
    return [each for each in range(max(index - REACH, 0), min(index + REACH + 1, count)) if each != index]


def windows_of(
    steps: Sequence[InputStep], fingerprints: Mapping[int, Any], chosen: Sequence[int]
) -> list[list[Member]]:
    """Those of the chosen steps. `fingerprints` are by the steps' places in the series."""
    table = timetable([step.date for step in steps])
    times = table["start"].fillna(table["steps"]).tolist()
    return [
        [
            Member(steps[each], round(times[each] - times[index], 6), fingerprints[each])
            for each in members_round(index, len(steps))
        ]
        for index in chosen
    ]


def usable(window: Sequence[Member]) -> list[Member]:
    return [each for each in window if each.fingerprint]


def fingerprint_of(step: InputStep, options: Mapping[str, Any], form: Mapping[str, Any]) -> str | None:
    """None for a step that has nothing to tell its neighbours."""
    try:
        with collected_warnings():
            field = read_step(step, options)
        is_usable = same_grid(form_of(field), form) and np.isfinite(field.values).any()
        return fingerprint(field) if is_usable else None
    except Exception:  # the step itself will report it
        return None


@dataclass(frozen=True, eq=False)
class Evidence:
    """What each date says alone. It is worked out when first needed, and kept on disk for the other steps."""

    folder: Path
    key: str  # a hash of the options and the fit
    options: Mapping[str, Any]  # of the series
    arguments: Mapping[str, Any]  # of `segment`

    def log_likelihoods(self, member: Member) -> NDArray[np.float32]:
        """Samples by regions, less the best of each sample. NaN where missing."""

        def compute(field: xr.DataArray) -> NDArray:
            found = log_likelihoods(field, self.arguments)
            return np.maximum(found - found.max(axis=1, keepdims=True), _LEAST_LOG_LIKELIHOOD).astype(
                np.float16
            )

        return self.kept("likelihoods", member, compute).astype(np.float32)

    def neighbours(self, window: Sequence[Member]) -> Iterator[Neighbour]:
        return (Neighbour(abs(each.offset), self.log_likelihoods(each)) for each in window)

    def kept(self, kind: str, member: Member, compute: Callable[[xr.DataArray], NDArray]) -> NDArray:
        path = self.folder / f"{digest(kind, member.fingerprint, self.key)}.npy"
        self.folder.mkdir(parents=True, exist_ok=True)
        with locket.lock_file(path.with_suffix(".lock")):
            if not path.exists():
                with collected_warnings():  # the step raises its own
                    array = compute(read_step(member.step, self.options))
                with path.with_suffix(".partial").open("wb") as file:
                    np.save(file, array)
                path.with_suffix(".partial").replace(path)
        return np.load(path)
