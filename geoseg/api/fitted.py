"""What makes a fit: the parameters that give a region one meaning in all steps of a batch, or all chunks."""

FITTED = ("n_regions", "region_values", "sigma", "lam", "mu", "smooth_km", "scale_km", "color", "log")
