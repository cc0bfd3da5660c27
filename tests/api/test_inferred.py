"""Samples that have a region but no value, as under a cloud that other dates see through."""

import numpy as np
import pytest
import xarray as xr

import geoseg
from geoseg.api.pipeline import with_inferred


def test_inferred_pixels_add_area_but_no_values():
    lat, lon = np.arange(0.5, 30), np.arange(0.5, 40)
    values = np.where(lon < 20, 1.0, 5.0) + np.random.default_rng(0).normal(0, 0.1, (30, 40))
    whole = geoseg.segment(xr.DataArray(values, {"lat": lat, "lon": lon}))
    values[10:20, 5:15] = np.nan
    clouded = geoseg.segment(xr.DataArray(values, {"lat": lat, "lon": lon}))
    found = with_inferred(clouded, np.isnan(values).ravel())
    fields, regions = found.to_dataset(), found.regions
    assert regions["area_km2"].sum() == pytest.approx(whole.regions["area_km2"].sum())
    hidden = float(fields["cell_area"].where(fields["inferred"]).sum()) / 1e6
    assert list(regions["inferred_area_km2"]) == pytest.approx([hidden, 0], rel=1e-3)
    assert list(regions["mean"]) == pytest.approx(list(clouded.regions["mean"]))
    assert list(found.patches["max"]) == list(clouded.patches["max"])
    assert (found.labels[10:20, 5:15] == 0).all()
    assert fields["restored"][10:20, 5:15].isnull().all()


def test_inferred_faces_add_area_but_no_values():
    mesh = geoseg.icosphere(3)
    x, _, z = mesh.vertices[mesh.faces].mean(axis=1).T
    values = np.where(z > 0.8, np.nan, (z > 0) + 0.01 * x)
    found = with_inferred(geoseg.segment_mesh(mesh, values), np.isnan(values))
    assert (found.labels[z > 0.8] == 1).all()
    assert list(found.regions["inferred_area"]) == pytest.approx([0, 0.4 * np.pi], rel=0.06)
    assert list(found.regions["mean"]) == pytest.approx([0, 1], abs=0.05)
