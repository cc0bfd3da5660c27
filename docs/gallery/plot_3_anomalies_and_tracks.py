"""
Following an El Niño
====================

With ``anomaly``, a batch segments each pixel's departure from its normal for the month. It then links the
patches of one month to those of the next, so that an event becomes one track with a start, an end and a peak.
``split_at_gaps`` ends a patch at land, so that an event in the Pacific is not joined to one in the Atlantic.

Data: monthly means of OSTIA from 5°S to 5°N (Met Office, © British Crown copyright, Open Government
Licence), from the package iris-sample-data. It has under five years, and geoseg rightly warns of that: a
real baseline should have thirty.
"""

import warnings
from pathlib import Path

import iris_sample_data
import matplotlib.pyplot as plt

import geoseg

warnings.filterwarnings("ignore", "The baseline", geoseg.GeosegWarning)

path = Path(iris_sample_data.path, "ostia_monthly.nc")
series = geoseg.segment_series(
    path, anomaly=True, thresholds=0.5, time="2009-01/2010-07", split_at_gaps=300
)
largest = series.tracks.query("region == 1").nlargest(1, "max_area_km2").iloc[0]

# %%
# The picture follows the equator through time. Its lines enclose the water that was over 0.5 K too warm,
# and its dots are the centroids of the largest track.

equator = series.to_dataset().sel(latitude=0, method="nearest").compute()
patches = series.patches[series.patches["track"] == largest["track"]]

figure, ax = plt.subplots(figsize=(9, 5), layout="constrained")
equator["original"].plot(ax=ax, cbar_kwargs={"label": "Anomaly (K)"})
equator["region"].plot.contour(ax=ax, levels=[0.5], colors="black", linewidths=0.8)
months = equator["time"].dt.strftime("%Y-%m").isin(patches["time"].to_numpy())
ax.plot(
    patches["centroid_lon"] % 360,
    equator["time"][months],
    "o",
    color="gold",
    markeredgecolor="black",
)
ax.set(
    title="Sea surface temperature along the equator", xlabel="Degrees east", ylabel=""
)
plt.show()

print(f"The largest warm event lasted from {largest['first']} to {largest['last']}.")
print(
    f"It grew to {largest['max_area_km2'] / 1e6:.1f} million km², and peaked at {largest['peak']:+.1f} K."
)
