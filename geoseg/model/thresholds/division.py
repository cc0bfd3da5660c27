"""The image, the cost and the noise of a division at thresholds."""

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.model.evidence import Evidence
from geoseg.model.given import given_lam, given_mu, given_region_values
from geoseg.model.image import Image
from geoseg.model.noise.law import NEAR, Noise
from geoseg.model.noise.transects import Transects
from geoseg.model.samples import Samples
from geoseg.model.settings import Settings, finite_array
from geoseg.model.start.clusters import class_means, quiet_cells
from geoseg.model.start.sketch import sketch_regions
from geoseg.model.thresholds.areas import AreaKeeper
from geoseg.model.thresholds.crossing import DOUBT, Crossing
from geoseg.model.thresholds.term import ThresholdTerm

# A threshold may cut off very little, and its outline must still be met often.
_TRANSECTS = 20_000


class Division(Evidence):
    """It works on the values as they are compared, since standard ones are rounded."""

    term: ThresholdTerm

    def __init__(self, samples: Samples, settings: Settings) -> None:
        if samples.compared.shape[1] > 1:
            raise InputError(
                "Thresholds divide one band, and this image has several. Choose one variable or band."
            )
        values = samples.compared
        values = values if samples.background is None else values - samples.background
        layout, thresholds = samples.layout, finite_array("thresholds", settings.thresholds).ravel()
        self._samples, self.band, transects = samples, values[:, 0], Transects(layout, values, _TRANSECTS)
        self.crossings = [Crossing(layout, self.band, each, transects) for each in thresholds]
        for each, known in zip(
            self.crossings, settings.precedent.crossings if settings.precedent else (), strict=False
        ):
            each.level, each.deviation = known
        self.image = samples.image_of(np.column_stack([each.shares() for each in self.crossings]))
        self.observed_area = float(layout.areas[np.isfinite(self.band)].sum())
        deviations = np.array([each.deviation for each in self.crossings]) / samples.bands.unit
        self.term = self.typical = _term(samples, settings, thresholds, 2 * DOUBT * deviations.max())
        # A region has the noise of the thresholds that bound it.
        variances = np.convolve(np.pad(deviations**2, 1, "edge"), [0.5, 0.5], "valid")[:, None, None]
        self.noise = Noise(layout, NEAR, np.eye(len(NEAR.widths))[0], variances, variances.mean(axis=0))
        self.density = self.noise.variance(self.term.lam[0]) * self.noise.grain**2
        noisy = deviations.any() and not (settings.plain or settings.precedent)
        self.sketch = sketch_regions(self.image, self.term, self.noise) if noisy else None

    def area_keeper(self) -> AreaKeeper:
        counted = np.array([each.counted_area for each in self.crossings]) / self.observed_area
        return AreaKeeper(self.image, counted, np.array([each.flipped for each in self.crossings]))

    def counted_shares(self) -> NDArray[np.float64]:
        """Of the observed area, in each region by the samples' own values."""
        above = [self.observed_area, *(each.counted_area for each in self.crossings), 0.0]
        return np.subtract(above[:-1], above[1:]) / self.observed_area

    def plain_labels(self) -> NDArray[np.int16]:
        """The region of each sample by its own value, and -1 where it has none."""
        labels = sum((each.above for each in self.crossings), np.zeros(len(self.band), np.int16))
        return np.where(np.isnan(self.band), np.int16(-1), labels)

    def disturbed(self, *amounts: float) -> list[Image]:
        drawn = self.noise.draw(np.random.default_rng(0))[:, 0]
        return [self._with_noise(drawn, amount) for amount in amounts]

    def _with_noise(self, drawn: NDArray, amount: float) -> Image:
        shares = [
            each.ramp(
                self.band + amount * each.deviation * drawn,
                2 * DOUBT * each.deviation * float(np.hypot(1, amount)),
            )
            if each.deviation
            else each.shares()
            for each in self.crossings
        ]
        return self._samples.image_of(np.column_stack(shares))


def _term(samples: Samples, settings: Settings, thresholds: NDArray, ramp: float) -> ThresholdTerm:
    bands, lam = samples.bands, given_lam(settings, samples.bands)
    standard = bands.standard(thresholds[:, None])[:, 0]
    if settings.region_values is None:
        centres = class_means(*quiet_cells(samples.image, lam.mean(axis=0), settings.n_regions), standard)
    else:
        centres = given_region_values(settings, bands)
    if np.ptp(lam) > 0 or np.any(np.diff(centres[:, 0]) <= 0):
        raise InputError("With thresholds, lam must be one number, and region_values must rise.")
    none = np.zeros(len(thresholds))
    return ThresholdTerm(
        centres, lam, given_mu(settings), thresholds=standard, ramp=ramp, leanings=none, upper_shares=none
    )
