"""The paper's parameters as a user gives them, checked and brought into shape."""

import numpy as np
from numpy.typing import NDArray

from geoseg._errors import InputError
from geoseg.model.bands import Bands
from geoseg.model.settings import Settings, finite_array


def given_lam(settings: Settings, bands: Bands) -> NDArray[np.float64]:
    """By region and band, for standard values."""
    regions = settings.n_regions
    if settings.lam is None:
        return np.tile(bands.default_lam * bands.unit**2, (regions, 1))
    lam = finite_array("lam", settings.lam)
    columns = 2 if bands.color == "cb" else len(bands.unit)
    if lam.ndim == 1 and len(lam) != columns:
        lam = lam[:, None]
    if lam.shape not in {(), (columns,), (1, 1), (regions, 1), (regions, columns)}:
        each = "for chromaticity and brightness" if bands.color == "cb" else "for each band"
        raise InputError(
            f"lam has shape {np.shape(settings.lam)}. Give one number, one {each} ({columns}), "
            f"one for each region ({regions}), or a table of regions by bands."
        )
    lam = np.broadcast_to(lam, (regions, columns))
    if lam.min() < 0 or not lam.any(axis=1).all():
        raise InputError(f"lam must not be negative, nor zero in every band, but is {settings.lam!r}.")
    return (lam[:, [0, 0, 0, 1]] if bands.color == "cb" else lam) * bands.unit**2


def given_mu(settings: Settings) -> NDArray[np.float64]:
    """One number is the price of all but region 0, as the paper's μ is of the inside of the curves."""
    mu = finite_array("mu", 0 if settings.mu is None else settings.mu)
    if mu.ndim == 0:
        return mu * (np.arange(settings.n_regions) > 0)
    if mu.shape != (settings.n_regions,):
        raise InputError(
            f"mu has shape {mu.shape}. Give one number, or one for each region ({settings.n_regions})."
        )
    return mu


def given_region_values(settings: Settings, bands: Bands) -> NDArray[np.float64]:
    values, shape = (
        finite_array("region_values", settings.region_values),
        (settings.n_regions, len(bands.unit)),
    )
    if values.reshape(len(np.atleast_1d(values)), -1).shape != shape:
        raise InputError(
            f"region_values has shape {values.shape}. Give {shape[0]} rows of {shape[1]} values."
        )
    return bands.standard(values.reshape(shape))
