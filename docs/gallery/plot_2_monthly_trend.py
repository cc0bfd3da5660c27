"""
A monthly batch and its trend
=============================

How much of the equatorial ocean is warmer than 28 °C, and is that area changing? A batch measures it in
each month, and fits a trend that allows for the seasons and for the likeness of one month to the next.

Data: monthly means of OSTIA from 5°S to 5°N, April 2006 to September 2010 (Met Office, © British Crown
copyright, Open Government Licence), from the package iris-sample-data.
"""

from pathlib import Path

import iris_sample_data
import matplotlib.pyplot as plt
import pandas as pd

import geoseg

path = Path(iris_sample_data.path, "ostia_monthly.nc")
series = geoseg.segment_series(
    path, thresholds=273.15 + 28, names=["cool", "warm"], split_at_gaps=300
)
warm = series.regions.query("name == 'warm'")

figure, ax = plt.subplots(figsize=(9, 3.5), layout="constrained")
ax.plot(pd.to_datetime(warm["time"]), warm["area_km2"] / 1e6, marker=".")
ax.set(title="Equatorial sea above 28 °C", ylabel="million km²")
plt.show()

# %%
# Read the interval before the trend. Four and a half years that end in an El Niño cannot show a change of
# climate.

trend = series.trends.query("region == 1").iloc[0]
best, low, high = trend[["trend_km2_per_decade", "trend_low", "trend_high"]] / 1e6
print(
    f"The trend is {best:+.0f} million km² a decade, with a 95% interval of {low:+.0f} to {high:+.0f}."
)
