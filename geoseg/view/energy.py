"""The plot of the energy, step by step."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from geoseg.view.colours import region_colours


def draw_energy(energy: Sequence[float] | NDArray, ax: Axes | None = None) -> Axes:
    """Plot one value of the energy for each step, on `ax` or in a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=(6, 3.5), layout="constrained").add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    ax.plot(energy, color=region_colours(2)[0], marker=".")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="Step", ylabel="Energy")
    return ax
