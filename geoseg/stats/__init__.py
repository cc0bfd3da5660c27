"""Private: the laws of the regions, the fitted model, and how both are estimated. Arrays only."""
