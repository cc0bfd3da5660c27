"""Saying how a step differs from the rest of its series."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geoseg._errors import InputError
from geoseg.earth.body import WGS84
from geoseg.earth.distances import angles_between
from geoseg.series.inputs.reading import same_grid


def check_grid(origin: str, form: Mapping[str, Any], usual: Mapping[str, Any]) -> None:
    """Refuse a step whose form, from `form_of`, puts it on another grid than the usual one."""
    if not same_grid(form, usual):
        raise InputError(
            f"{origin} is on another grid than the series: {_difference(form, usual)}. "
            "Regrid it, or leave it out."
        )


def other_names(form: Mapping[str, Any], usual: Mapping[str, Any]) -> dict[str, str]:
    """A line for the variable and one for the units, if they differ."""
    return {
        name: f"The {name} should be {usual[name]!r} as in the other steps, not {form[name]!r}."
        for name in ("variable", "units")
        if form[name] != usual[name]
    }


def _difference(form: Mapping[str, Any], usual: Mapping[str, Any]) -> str:
    if form["shape"] != usual["shape"]:
        own, other = (" × ".join(map(str, each["shape"])) for each in (form, usual))
        if form["grid"] == usual["grid"]:
            return f"its bands or the order of its axes make {own} values, not {other}"
        return f"it has {own} values ({form['grid']}), not {other} ({usual['grid']})"
    probes = np.array([form["probes"], usual["probes"]])
    own, other = map(_place, probes[:, np.argmax(angles_between(*probes))])
    # Only the order differs if the same latitudes or longitudes come backwards.
    lon, lat = WGS84.to_lonlat(probes[:, [0, -1]])
    for name, ends in (("latitudes", lat), ("longitudes", lon)):
        if np.abs(ends[0] - ends[1, ::-1]).max() < 1e-4 < np.abs(ends[0] - ends[1]).max():
            return f"its {name} run the other way"
    return f"it has the same size, but its cell at {own} stands where the series has {other}"


def _place(point: np.ndarray) -> str:
    lon, lat = (round(float(angle), 5) for angle in WGS84.to_lonlat(point))
    return f"{abs(lat):.8g}°{'NS'[lat < 0]} {abs(lon):.8g}°{'EW'[lon < 0]}"
