"""
An area to publish
==================

Any map has errors, and they bias its areas. A random sample of points that you label yourself removes that
bias and gives an honest interval. Here a simple map of woods takes other green ground for trees, and 300
points correct its area. A ground survey stands in for the analyst, and also tells us the true answer.

Data: the AVIRIS scene of Indian Pines, Indiana, on 12 June 1992, with its ground survey (Baumgardner, Biehl
and Landgrebe, 2015, Purdue University Research Repository, doi:10.4231/R7RX991C, CC BY 3.0), from the
package tensorly. Only surveyed ground is used. The position given to the 20 m pixels is made up.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from tensorly.datasets import load_indian_pines

import geoseg

WOODS, CRS = 14, "EPSG:32616"

pines = load_indian_pines()
place = {"y": 4_482_000 - 20.0 * np.arange(145), "x": 499_000 + 20.0 * np.arange(145)}
red, nir = (xr.DataArray(pines.tensor[..., band], place) for band in (28, 48))
survey = xr.DataArray(pines.ticks[0], place)

greenness = ((nir - red) / (nir + red)).where(survey > 0)
seg = geoseg.segment(greenness, crs=CRS, names=["other", "woods"], split_at_gaps=0.1)

# %%
# Draw the points, label them, and assess the map. In real work you would save the points to a file, and
# fill in ``reference`` from better imagery or a visit.

points = seg.sample(300, seed=1)
where = points.to_crs(CRS).geometry
found = survey.sel(x=xr.DataArray(where.x), y=xr.DataArray(where.y), method="nearest")
points["reference"] = np.where(found == WOODS, "woods", "other")
woods = seg.assess(points).areas.iloc[1]

mapped, area, low, high = woods[
    ["mapped_area_km2", "area_km2", "area_low_km2", "area_high_km2"]
]
true = float((survey == WOODS).sum()) * 0.02**2

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 5), layout="constrained")
seg.plot("regions", ax=left).set_title("The map")
right.bar(
    ["Map", "Sample", "Survey"],
    [mapped, area, true],
    color=["grey", "seagreen", "grey"],
)
right.errorbar("Sample", area, [[area - low], [high - area]], color="black", capsize=6)
right.set(title="Woods", ylabel="km²")
plt.show()

print(f"The map has {mapped:.2f} km² of woods, and the full survey has {true:.2f}.")
print(
    f"The sample gives {area:.2f} km², with a 95% interval of {low:.2f} to {high:.2f}."
)
