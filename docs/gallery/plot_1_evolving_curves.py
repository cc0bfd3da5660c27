"""
The paper's method on the Earth
===============================

Benninghoff and Garcke place circles on the globe, let them split and merge until they outline the warm
part of a radiation map, and then denoise each region. This is the same experiment with the paper's own
scheme, on a real field of sea surface temperature. Leave out ``start``, ``sigma``, ``lam`` and
``time_step``, and geoseg chooses its own start and weights.

Data: HadISST1 for August 2012 (Met Office Hadley Centre, © Crown copyright; Rayner and others, 2003), as
shipped with cartopy.
"""

import cartopy
import cartopy.crs as ccrs
import matplotlib.pyplot as plt

import geoseg

sst = geoseg.open_raster(
    cartopy.config["repo_data_dir"] / "netcdf/HadISST1_SST_update.nc", variable="sst"
)
circles = [
    geoseg.Cap((lon, lat), 1300)
    for lon in (-170, -130, -30, 65, 150)
    for lat in (-12, 18)
]

steps = []
seg = geoseg.segment(
    sst, start=circles, level=5, sigma=1, lam=0.2, time_step=2e-3, callback=steps.append
)

# %%
# The callback has kept every step, so we can draw the curves on their way.

figure, axes = plt.subplots(
    2, 2, figsize=(10, 7.5), subplot_kw={"projection": ccrs.EqualEarth(200)}
)
for ax, step in zip(axes.flat, (steps[0], steps[8], steps[-1]), strict=False):
    seg.plot(ax=ax, step=step)
    ax.set_title(f"Step {step.number}")
seg.plot("restored", ax=axes[1, 1])
plt.show()

warm = seg.regions.iloc[1]
print(
    f"The warm region covers {warm['area_km2'] / 1e6:.0f} million km², at a mean of {warm['mean']:.1f} °C."
)
print(
    "Changes of topology:", {name: count for name, count in seg.events.items() if count}
)
