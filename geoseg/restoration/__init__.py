"""Smoothing within patches: u − length² · Laplace(u) = u₀, with no flux across contours or gaps."""
