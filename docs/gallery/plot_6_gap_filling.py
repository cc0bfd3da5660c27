"""
Filling gaps
============

``fill_gaps_km`` closes holes up to a given width, and carries the slopes round each hole across it. To see
how well it does, we hide parts of a real field under made-up clouds, and compare what comes back.

Data: monthly sea surface temperature of the North Atlantic from HadISST1, August 2012 (Met Office Hadley
Centre, © Crown copyright; Rayner and others, 2003), as shipped with cartopy.
"""

import cartopy
import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter

import geoseg

path = cartopy.config["repo_data_dir"] / "netcdf/HadISST1_SST_update.nc"
sst = geoseg.open_raster(path, variable="sst", bbox=(-58, 15, -18, 46))

cover = gaussian_filter(np.random.default_rng(0).normal(size=sst.shape), 1.2)
clouded = sst.where(cover < np.quantile(cover, 0.75))

filled = geoseg.segment(clouded, fill_gaps_km=800).restore()
error = (filled - sst).where(clouded.isnull())

figure, axes = plt.subplots(1, 3, figsize=(11, 3.8), sharey=True, layout="constrained")
scale = {"vmin": float(sst.min()), "vmax": float(sst.max())}
bar = {"label": "°C", "location": "bottom"}
clouded.plot(ax=axes[0], cbar_kwargs=bar, **scale)
filled.plot(ax=axes[1], cbar_kwargs=bar, **scale)
error.plot(ax=axes[2], cbar_kwargs=bar)
for ax, title in zip(axes, ("Under clouds", "Filled", "Error"), strict=True):
    ax.set(title=title, xlabel="", ylabel="")
plt.show()

print(
    f"{int(error.count())} of {int(clouded.isnull().sum())} hidden pixels were filled."
)
print(f"Their root mean square error is {float((error**2).mean()) ** 0.5:.2f} °C.")
