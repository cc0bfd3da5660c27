"""What an analyst would use instead, each on the plain pixel grid."""

import numpy as np
from maxflow.fastmin import aexpansion_grid
from skimage.filters import threshold_multiotsu
from skimage.restoration import denoise_tv_chambolle
from skimage.segmentation import chan_vese


def level_set(values, tuned_mu=None):
    """scikit-image's Chan-Vese with its defaults, or with a chosen μ and run until it settles."""
    options = {} if tuned_mu is None else {"mu": tuned_mu, "tol": 1e-4, "max_num_iter": 1000}
    inside = chan_vese(values, **options)
    return inside if values[inside].mean() > values[~inside].mean() else ~inside


def total_variation_then_otsu(values, n_regions, weight):
    smooth = denoise_tv_chambolle(values, weight=weight)
    # The search grows as the number of bins to the power of the number of thresholds.
    return np.digitize(smooth, threshold_multiotsu(smooth, n_regions, nbins=256 if n_regions < 5 else 96))


def graph_cuts(values, n_regions, weight):
    """Alpha-expansion for the Potts model, given the true means."""
    costs = (values[..., None].astype(float) - np.arange(n_regions)) ** 2
    return aexpansion_grid(costs, weight * (1 - np.eye(n_regions)))
