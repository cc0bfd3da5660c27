"""The regions' values and the noise, each of which is needed to measure the other.

Where regions are flat and meet in steps, all that is left beside them is noise, however far it is correlated.
Where a continuous field is cut into levels, what is left is the field itself. Then only the noise between
near samples counts.
"""

from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from geoseg.model.data_term import DataTerm
from geoseg.model.evidence import Evidence
from geoseg.model.image import Image
from geoseg.model.noise.law import FAR, NEAR, Noise, Reach, measure_noise
from geoseg.model.noise.transects import Transects, paired
from geoseg.model.noise.whitening import outline_bonus, sharpened, sharpening_for
from geoseg.model.samples import Samples
from geoseg.model.settings import Settings
from geoseg.model.start.sketch import Sketch, description_sigma, sketch_regions
from geoseg.model.units import noise_density

# Noise explains a residual whose variance is less than this multiple of its own.
_EXPLAINED = 1.5
# An edge is a step if the values change by this share of the contrast within three samples of it.
_STEP = 0.75
_BESIDE = 3
# Mottling is noise only if the image holds many independent pieces of it, and their values are Gaussian.
_FEWEST_GRAINS = 100
_MOST_SKEWNESS, _LEAST_KURTOSIS = 0.4, 2.5
# A region with less inside than this share of its border has too little to tell its value.
_LEAST_INSIDE = 0.02


class Survey(Evidence):
    sketch: Sketch

    def __init__(self, samples: Samples, settings: Settings) -> None:
        self.samples, first = samples, samples.first_term(settings)
        lam, transects = first.lam.mean(axis=0), Transects(samples.layout, samples.values)
        self.sketch, self.noise, self.flat = _sketch_and_noise(samples.image, transects, first)
        self._transects = transects
        self.density = noise_density(samples.image, self.noise, lam)
        self.term = self.typical = first
        may_depart = self.flat and settings.time_step is None
        if self.sketch.occupied.sum() > 1:
            self.term = _held(self.sketch) if may_depart else self.sketch.refitted()
            if may_depart and settings.mu is None and settings.sigma is None and len(lam) == 1:
                self.term = replace(
                    self.term, mu=_prices_of_noise(self.term, self.noise, self.sketch.occupied)
                )
            self.typical = first if first.fixed else self.term.of_regions(self.sketch.occupied)
        mottled = may_depart and self.noise.reach is FAR
        self.sharpening = sharpening_for(samples.image, self.noise.variance(lam), lam) if mottled else 0.0
        self.image, self.hides_bends = sharpened(samples.image, self.sharpening), not self.sharpening
        self.extra_sigma = outline_bonus(self.image, self.sharpening) * self.sigma_per_scale

    @property
    def stepped(self) -> bool:
        return _has_steps(self.sketch, self._transects)

    @property
    def variance_left(self) -> float:
        """Inside the regions and beyond the noise, as a share of what one region would leave."""
        lam, rows = self.term.lam.mean(axis=0), self._transects.values.reshape(-1, self.image.n_bands)
        noise, residuals = lam @ self.noise.pooled.diagonal(), _residuals(self.sketch, self._transects)
        left, whole = (
            np.sum(residuals**2) / max(len(residuals), 1) - noise,
            np.nanvar(rows, axis=0) @ lam - noise,
        )
        return float(np.clip(left / whole, 0, 1)) if whole > 0 else 1.0

    def repeated(self, values: NDArray) -> "Survey":
        """For other values of the same regions under the same noise."""
        survey, samples = copy(self), replace(self.samples, values=values)
        survey.samples, survey.image = samples, sharpened(samples.image, self.sharpening)
        survey.sketch = sketch_regions(samples.image, replace(self.term, fixed=True), self.noise)
        return survey

    def disturbed(self, *amounts: float) -> list[Image]:
        samples, image = self.samples, self.samples.image
        drawn = np.where(np.isnan(samples.values), np.nan, self.noise.draw(np.random.default_rng(0)))
        noise = self.noise.sized(samples.layout.to_vertices(drawn)[1], self.sketch.labels)
        images = [
            Image(image.surface, image.coverage, image.values + each * noise, image.resolution)
            for each in amounts
        ]
        return [sharpened(images[0], self.sharpening), *images[1:]]


def _held(sketch: Sketch) -> DataTerm:
    """The values of the regions' insides. Means over their borders too would draw thin regions out."""
    inner, border = sketch.integrals
    term = sketch.term.refitted(np.where(inner[:, :1] > _LEAST_INSIDE * border[:, :1], inner, inner + border))
    return replace(term, fixed=True)


def _prices_of_noise(term: DataTerm, noise: Noise, occupied: NDArray[np.bool_]) -> NDArray[np.float64]:
    """A contour strays further into the noisier of its regions, so the dividing value moves the other way.

    Noise alone calls for the value that is equally many deviations from both. The mixed samples along the
    edge call for the middle. The two count by the noise's variance and the square of the contrast.
    """
    order = np.flatnonzero(occupied)[np.argsort(term.centres[occupied, 0])]
    gaps, deviations = np.diff(term.centres[order, 0]), np.sqrt(noise.covariances[order, 0, 0])
    typical = (deviations[1:] + deviations[:-1]) / 2
    shifts = -gaps * np.diff(deviations) * typical / (4 * (typical**2 + gaps**2) + 1e-300)
    mu = np.zeros(len(term.mu))
    mu[order[1:]] = np.cumsum(2 * term.lam[0, 0] * gaps * shifts)
    return mu


def _sketch_and_noise(image: Image, transects: Transects, first: DataTerm) -> tuple[Sketch, Noise, bool]:
    lam = first.lam.mean(axis=0)

    def noise_beside(sketch: Sketch, reach: Reach) -> Noise:
        return measure_noise(transects, lam, reach, transects.labelled(sketch.inner_labels), len(first.mu))

    sketch = sketch_regions(image, first, measure_noise(transects, lam, NEAR))
    near, far = noise_beside(sketch, NEAR), noise_beside(sketch, FAR)
    is_wider = description_sigma(far, lam) > 2 * description_sigma(near, lam)
    if (is_wider or not _explains(near, sketch, transects)) and _explains(far, sketch, transects):
        # That sketch has taken some of the noise for patches.
        calmer = sketch_regions(image, first, measure_noise(transects, lam, FAR))
        if not calmer.stands_out(noise_beside(calmer, FAR)):
            calmer = calmer.emptied()
        # The calmer one may have lost real patches instead, which leaves its residuals skewed.
        for each in (calmer, sketch)[: 1 + calmer.occupied.all()]:
            far = noise_beside(each, FAR)
            if _is_mottled(far, each, transects) and _is_flat(far, each, transects):
                return each, far, True
    if not sketch.stands_out(near):
        sketch = sketch.emptied()
        near = noise_beside(sketch, NEAR)
    return sketch, near, _is_flat(near, sketch, transects)


def _is_flat(noise: Noise, sketch: Sketch, transects: Transects) -> bool:
    return _explains(noise, sketch, transects) and _has_steps(sketch, transects)


def _residuals(sketch: Sketch, transects: Transects) -> NDArray[np.float64]:
    """Of the samples inside the regions, weighted by λ."""
    labels, term = transects.labelled(sketch.inner_labels), sketch.term.refitted(sketch.integrals[0])
    inner = labels >= 0
    return (transects.values[inner] - term.centres[labels[inner]]) * np.sqrt(term.lam.mean(axis=0))


def _explains(noise: Noise, sketch: Sketch, transects: Transects) -> bool:
    squares, lam = np.sum(_residuals(sketch, transects) ** 2, axis=1), sketch.term.lam.mean(axis=0)
    # Even without noise, a few mixed samples lie beyond the borders.
    mixing = (0.05 * sketch.term.contrast()) ** 2
    return len(squares) > 0 and bool(squares.mean() < _EXPLAINED * (lam @ noise.pooled.diagonal()) + mixing)


def _has_steps(sketch: Sketch, transects: Transects) -> bool:
    labels, term = transects.labelled(sketch.labels), sketch.refitted()
    stays = np.all([paired(labels, lag) for lag in range(1, _BESIDE)], axis=0)
    crossing = stays[:, :-_BESIDE] & stays[:, _BESIDE:] & (labels[:, :-_BESIDE] != labels[:, _BESIDE:])
    rows, starts = np.nonzero(crossing)
    ends = starts + 2 * _BESIDE - 1
    contrasts = term.centres[labels[rows, ends]] - term.centres[labels[rows, starts]]
    changes = transects.values[rows, ends] - transects.values[rows, starts]
    lam = term.lam.mean(axis=0)
    return bool(np.sum(changes * contrasts * lam) >= _STEP * np.sum(contrasts**2 * lam))


def _is_mottled(noise: Noise, sketch: Sketch, transects: Transects) -> bool:
    """A pattern of patches or waves levels off in the variogram too, but its values are not Gaussian."""
    residuals = _residuals(sketch, transects).sum(axis=1)
    if sketch.integrals[..., 0].sum() < _FEWEST_GRAINS * noise.grain**2 or not residuals.any():
        return False
    standard = residuals / np.sqrt(np.mean(residuals**2))
    return bool(abs(np.mean(standard**3)) < _MOST_SKEWNESS and np.mean(standard**4) > _LEAST_KURTOSIS)
