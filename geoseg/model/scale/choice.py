"""Which scale a run uses, and why."""

from typing import Literal, NamedTuple

from geoseg.model.evidence import Evidence
from geoseg.model.scale.trials import Trial, least_error_scale
from geoseg.model.settings import Settings
from geoseg.model.units import least_scale, no_false_patch_scale, noise_scale

Reason = Literal["given", "least-error", "no-false-patch", "no-noise", "only-noise"]


class Choice(NamedTuple):
    scale: float
    reason: Reason
    noise_scale: float  # from which noise alone opens no patch
    trials: tuple[Trial, ...] = ()


def choose_scale(evidence: Evidence, settings: Settings) -> Choice:
    image, sketch = evidence.image, evidence.sketch
    of_noise = noise_scale(image, evidence.typical, evidence.density)
    if settings.sigma is not None:
        return Choice(settings.sigma / evidence.sigma_per_scale, "given", of_noise)
    if settings.scale is not None:
        return Choice(settings.scale, "given", of_noise)
    if settings.scale_rule == "no-false-patch":
        return Choice(no_false_patch_scale(image, of_noise), "no-false-patch", of_noise)
    if sketch is None or not evidence.noise.pooled.any():
        return Choice(least_scale(image), "no-noise", of_noise)
    if sketch.occupied.sum() < 2 or not sketch.outlines.any():
        return Choice(no_false_patch_scale(image, of_noise), "only-noise", of_noise)
    # Any larger, and a faint patch that the windows have missed could be lost.
    most = no_false_patch_scale(image, of_noise)
    if most <= least_scale(image):
        return Choice(most, "least-error", of_noise)
    scale, trials = least_error_scale(evidence, sketch, most)
    return Choice(scale, "least-error", of_noise, tuple(trials))
