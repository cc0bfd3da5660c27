"""
Crops from a few examples
=========================

Given some labelled pixels of each class, geoseg trains a classifier and draws outlines through its
evidence. Here it gets 40 pixels of each of five classes, and is scored on all the other labelled pixels.

Data: the AVIRIS scene of Indian Pines, Indiana, on 12 June 1992, with its ground survey (Baumgardner, Biehl
and Landgrebe, 2015, Purdue University Research Repository, doi:10.4231/R7RX991C, CC BY 3.0), from the
package tensorly. We merge the survey's classes into five. The copy has no coordinates, so the position
given to its 20 m pixels is made up.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from tensorly.datasets import load_indian_pines

import geoseg

pines = load_indian_pines()
place = {"y": 4_482_000 - 20.0 * np.arange(145), "x": 499_000 + 20.0 * np.arange(145)}
bands = np.moveaxis(pines.tensor[..., ::5], -1, 0)
scene = xr.DataArray(bands, place, dims=("band", "y", "x"))

classes = {
    "corn": [2, 3, 4],
    "soybean": [10, 11, 12],
    "grass": [5, 6, 7],
    "hay": [1, 8],
    "woods": [14],
}
survey = np.select(
    [np.isin(pines.ticks[0], codes) for codes in classes.values()], range(5), -1
)

# %%
# Examples are usually points or polygons from a GIS. An array serves too, with −1 where there is no label.

random = np.random.default_rng(0)
examples = np.full(survey.shape, -1)
for number in range(5):
    examples.flat[
        random.choice(np.flatnonzero(survey == number), 40, replace=False)
    ] = number

colors = ["gold", "yellowgreen", "lightblue", "peru", "darkgreen"]
seg = geoseg.segment(
    scene, crs="EPSG:32616", examples=examples, names=list(classes), colors=colors
)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 6), layout="constrained")
left.imshow(
    np.ma.masked_less(survey, 0), cmap=ListedColormap(colors), interpolation="nearest"
)
left.plot(*np.nonzero(examples >= 0)[::-1], "k.", markersize=3)
left.set(title="The survey, and the examples", xticks=[], yticks=[])
seg.plot("regions", ax=right).set_title("The map")
plt.show()

unseen = (survey >= 0) & (examples < 0)
right_share = np.mean(seg.labels.to_numpy()[unseen] == survey[unseen])
print(f"{right_share:.1%} of the {unseen.sum():,} other labelled pixels are right.")

# %%
# Those pixels lie in the same fields as the examples, so other fields would score lower. That is what the
# warning says: in June, young corn (class 0) and soybean (class 1) both look much like bare soil.
