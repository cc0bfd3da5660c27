"""From the values as they are compared to an image of what the regions differ in."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.model.background import fit_background
from geoseg.model.bands import Bands, ColorModel, standardise
from geoseg.model.data_term import DataTerm
from geoseg.model.given import given_lam, given_mu, given_region_values
from geoseg.model.image import Image
from geoseg.model.layout import Layout, in_blocks
from geoseg.model.noise.spikes import Spikes, without_spikes
from geoseg.model.settings import Settings
from geoseg.model.spread import spread_of
from geoseg.model.start.clusters import cluster, quiet_cells


@dataclass(frozen=True, eq=False)
class Samples:
    layout: Layout
    compared: NDArray[np.floating]  # in the input's units
    values: NDArray[np.float32]  # standard, and without spikes or background
    bands: Bands
    spikes: Spikes
    background: NDArray[np.float32] | None = None  # by sample, in the input's units

    @cached_property
    def image(self) -> Image:
        return self.image_of(self.values)

    def image_of(self, values: NDArray) -> Image:
        return Image(self.layout.surface, *self.layout.to_vertices(values), self.layout.resolution)

    def first_term(self, settings: Settings) -> DataTerm:
        """With the values that were given, or else with those of a clustering."""
        lam, given = given_lam(settings, self.bands), settings.region_values is not None
        if given:
            centres = given_region_values(settings, self.bands)
        else:
            cells = quiet_cells(self.image, lam.mean(axis=0), settings.n_regions)
            centres = self.bands.in_order(cluster(*cells, lam.mean(axis=0), settings.n_regions))
        term = DataTerm(centres, lam, given_mu(settings), given, chromatic=self.bands.color == "cb")
        return term.centred_on(centres)


def prepare(layout: Layout, compared: NDArray, color: ColorModel | None, settings: Settings) -> Samples:
    """`compared` has a row for each sample, which is missing if any band is NaN."""
    if compared.shape[1] > 1 or np.isinf(compared).any():
        compared = np.where(np.isfinite(compared).all(axis=1, keepdims=True), compared, np.nan)
    if settings.by == "spread" and settings.thresholds is not None:
        raise InputError("Thresholds divide the values, not their spread. Give --by spread or --thresholds.")
    spikes, before = Spikes(), settings.precedent
    if settings.by == "spread":
        if color == "cb":
            raise InputError(
                "Chromaticity has no spread of its own. Give --by spread or --color cb, not both."
            )
        compared = spread_of(layout, compared)
    elif settings.thresholds is None and settings.time_step is None:
        compared, spikes = without_spikes(layout, compared, before.spike_limits if before else None)
    standard, bands = standardise(compared, color, before.plausible if before else None)
    samples = Samples(layout, compared, standard, bands, spikes)
    if settings.background is None or not len(layout.observed(samples.values)):
        return samples
    if color == "cb":
        raise InputError("Chromaticity already sees through uneven light. Give a background or --color cb.")
    # Thresholds apply to what is left, so here the regions are those that the data suggest.
    free = settings if settings.thresholds is None else replace(settings, region_values=None)
    fitted = fit_background(samples.image, samples.first_term(free), settings.background)
    background = np.full_like(samples.values, np.nan)
    for block in in_blocks(layout.observed(samples.values)):
        background[block] = fitted.at(layout.positions(block))
    in_units = (background * samples.bands.unit).astype(np.float32)
    return replace(samples, values=samples.values - np.nan_to_num(background), background=in_units)
