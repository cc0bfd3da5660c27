"""What a run found out about its data, for run.json and for the user."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg.api.journal import Journal
from geoseg.model.census import Census
from geoseg.model.problem import Problem
from geoseg.model.scale.choice import Choice, Reason

REASONS: dict[Reason, str] = {
    "given": "",
    "least-error": "That scale made the least error in trials with the image's own noise.",
    "no-false-patch": "From that scale on, noise alone opens no patch.",
    "no-noise": "No noise was found, so the scale is the finest that the samples allow.",
    "only-noise": "Nothing stands out from the noise, so the scale is one at which noise opens no patch.",
}
_MISCOUNT = 0.02


def scale_record(choice: Choice, length_unit: float, km: str) -> dict[str, Any]:
    return {
        "reason": choice.reason,
        f"noise_scale{km}": choice.noise_scale * length_unit,
        "tried": [
            {f"scale{km}": scale * length_unit, "excess_error": excess} for scale, excess in choice.trials
        ],
    }


def census_record(census: Census | None) -> dict[str, Any]:
    if census is None:
        return {}
    return {"census": {"stands_out": census.stands_out, "tried": [each._asdict() for each in census.tried]}}


def noise_record(problem: Problem, length_unit: float, km: str) -> dict[str, Any]:
    """Deviations are in the units that were compared, by region from the lowest value up and by band."""
    evidence, bands = problem.evidence, problem.samples.bands
    noise, values = evidence.noise, bands.original(evidence.term.centres)
    order = np.argsort(bands.rank(values), kind="stable")
    deviations = np.sqrt(noise.covariances.diagonal(axis1=1, axis2=2)) * bands.unit
    seen = evidence.sketch.occupied if evidence.sketch else np.ones(len(values), bool)
    return {
        "deviation": deviations[order].tolist(),
        "growth_with_value": _power(values[seen, -1], deviations[seen, -1]),
        "spike_share": problem.samples.spikes.share,
        "samples_alike": noise.samples_alike,
        f"grain{km}": noise.grain * length_unit,
        "flat_regions": evidence.flat,
    }


def warn_of_miscounts(journal: Journal, counted: NDArray, areas: NDArray, km: str) -> None:
    """`areas` are those that the curves give the regions between thresholds, and `counted` the samples."""
    counted, drawn = counted / counted.sum(), areas / areas.sum()
    gaps = [
        f"region {region} has {_difference(drawn[region], counted[region])}"
        for region in np.flatnonzero(np.abs(drawn - counted) > _MISCOUNT * counted + 1e-12)
    ]
    if gaps:
        flag = f"--scale{km}".replace("_", "-")
        journal.warn(
            f"Against the plain count of samples, {', '.join(gaps)}. Both areas are in the table of regions. "
            f"The curves leave out noise and what is below the scale. {flag} 0 keeps both."
        )


def _difference(drawn: float, counted: float) -> str:
    if not counted:
        return "an area where there is none"
    return f"{abs(drawn / counted - 1):.1%} {'more' if drawn > counted else 'less'} area"


def _power(values: NDArray, deviations: NDArray) -> float | None:
    """Of the value, by which the noise grows: 0 if it is added, and 1 if it multiplies."""
    if min(values.min(), deviations.min()) <= 0 or np.ptp(np.log(values)) < 0.1:
        return None
    return float(np.polyfit(np.log(values), np.log(deviations), 1)[0])
