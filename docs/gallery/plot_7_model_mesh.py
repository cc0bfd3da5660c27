"""
An ocean model's own mesh
=========================

Regridding a model's output blurs it and changes its areas. geoseg works on the model's own cells. This file
is on NEMO's tripolar grid, which ``geoseg.segment`` also reads as it is. Here we keep only a list of its sea
cells with their corners, as unstructured models such as ICON write them, and segment that mesh.

Data: simulated sea surface temperature for January 2015 from the ocean model NEMO, from the package
iris-sample-data (© British Crown copyright, Open Government Licence).
"""

import tempfile
from pathlib import Path

import iris_sample_data
import matplotlib.pyplot as plt
import xarray as xr

import geoseg

nemo = xr.load_dataset(
    Path(iris_sample_data.path, "NEMO/nemo_1m_20150101-20150201_grid-T.nc")
).squeeze()
nemo = (
    nemo[["tos", "bounds_lon", "bounds_lat"]]
    .drop_vars(["time_counter", "time_centered"])
    .drop_encoding()
)
cells = nemo.stack(cell=("y", "x"), create_index=False).dropna("cell")

with tempfile.TemporaryDirectory() as folder:
    cells.transpose("cell", ...).to_netcdf(path := Path(folder, "cells.nc"))
    mesh = geoseg.open_mesh(path, variable="tos")

seg = geoseg.segment_mesh(
    mesh, thresholds=[10, 20], names=["cold", "temperate", "tropical"]
)
seg.plot_globes("regions", sides=[(-30, 20), (0, 90), (170, -30)])
plt.show()

print(f"The mesh has {len(mesh.faces):,} triangles.")
print(
    seg.regions[["name", "area_km2", "mean"]]
    .round({"area_km2": -3, "mean": 1})
    .to_string(index=False)
)
