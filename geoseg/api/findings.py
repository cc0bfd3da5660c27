"""What a run found out about its data, for run.json and for the user."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoseg.api.journal import Journal
from geoseg.stats.model import Model

NO_NUMBER_STANDS_OUT = (
    "No number of regions stands out, as on a smooth slope. {} did as well as any. "
    "Give --regions or --thresholds to say which you mean."
)
_REASONS = {
    "least-error": "That scale follows from the width of the patches, their contrast and the noise.",
    "no-false-patch": "From that scale on, noise alone opens no patch.",
    "no-noise": "No noise was found, so the scale is the finest that the samples allow.",
    "only-noise": "Nothing stands out from the noise, so the scale is one at which noise opens no patch.",
}
_MISCOUNT = 0.02


def record_of(model: Model, length_unit: float, km: str) -> dict[str, Any]:
    """Deviations are in the units that were compared, by region and band."""
    found, order = model.diagnostics, list(model.order)
    record = {
        "scale": {
            "reason": found["scale_reason"],
            f"noise_scale{km}": model.noise_scale * length_unit,
            "tried": [],
        }
    }
    if "deviation" in found:
        deviations, alike = np.array(found["deviation"])[order], found.get("samples_alike", 1.0)
        record["noise"] = {
            "law": found.get("family"),
            "deviation": deviations.tolist(),
            "growth_with_value": _power(model.region_values[:, -1], deviations[:, -1]),
            "spike_share": found.get("outlier_share", 0.0),
            "samples_alike": alike,
            f"grain{km}": np.sqrt(alike) * found["sample_size"] * length_unit,
            "flat_regions": found.get("flat_regions", False),
        }
    if "examples" in found:
        record["cross_validation"] = found["examples"]["cross_validation"]
    return record | ({"census": found["number_of_regions"]} if "number_of_regions" in found else {})


def explanation_of(model: Model) -> list[str]:
    reason = _REASONS.get(model.diagnostics["scale_reason"])
    # The weight of length of known classes is not chosen from the data.
    lines = [reason] if reason and model.laws.kind not in ("classifier", "probabilities") else []
    if "examples" in model.diagnostics:
        found = model.diagnostics["examples"]["cross_validation"]
        lines.append(
            f"The classes were learnt from {sum(found['examples']):,} examples. Their spatially "
            f"cross-validated accuracy is {found['accuracy']:.0%}, as a mean over the classes. "
            "For the accuracy of the map itself, use geoseg sample and geoseg assess."
        )
    return lines


def doubts_of(model: Model, name: str) -> list[str]:
    found = model.diagnostics
    if "examples" in found:
        return list(found["examples"]["warnings"])
    if found.get("constant"):
        return [f"{name} is constant, so there is one region."]
    if not found.get("distinct", True):
        return [
            f"The fit cannot tell any regions of {name} apart: they explain no more than chance would. "
            "Try --by spread, other bands, or --thresholds."
        ]
    lines = [
        f"The fit can hardly tell apart the regions with means near {low:g} and {high:g}, so their areas "
        "are unsure. Ask for fewer regions, or give --thresholds or --examples."
        for low, high in found.get("confused", [])
    ]
    if not found.get("number_of_regions", {}).get("stands_out", True):
        lines.append(NO_NUMBER_STANDS_OUT.format(model.n_regions))
    return lines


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
