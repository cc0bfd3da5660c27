"""Make the pictures of the manual again: `python -m docs.figures`."""

from pathlib import Path

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
from PIL import Image

import geoseg
from geoseg.cli.demo import sample_path
from tests.scenes import Scene

FOLDER = Path(__file__).parent / "images"


def save(figure, name):
    path = FOLDER / name
    figure.savefig(path, dpi=100, bbox_inches="tight")
    Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)


def globes(count):
    projection = {"projection": ccrs.Orthographic(20, 20)}
    return plt.subplots(1, count, figsize=(3.4 * count, 4), subplot_kw=projection)


def main():
    FOLDER.mkdir(exist_ok=True)
    sst = geoseg.segment(sample_path(), 4, variable="sst")
    figure, axes = plt.subplots(1, 2, figsize=(13, 4.2), subplot_kw={"projection": ccrs.EqualEarth(200)})
    figure.subplots_adjust(wspace=0.04)
    sst.plot(ax=axes[0])
    sst.plot("regions", ax=axes[1])
    save(figure, "sst.png")

    scene = Scene(4, seed=1)
    field = scene.noisy(scene.clean(180, drift=0.25), 0.7)
    figure, axes = globes(3)
    for ax, scale in zip(axes, (60, None, 2500), strict=True):
        scaled = geoseg.segment(field, 4, scale_km=scale)
        scaled.plot("regions", ax=ax)
        ax.set_title(f"{scaled.parameters['scale_km']:,.0f} km" + ("" if scale else " (the default)"))
    save(figure, "scale.png")

    figure, axes = globes(3)
    for ax, length in zip(axes, (0, None, 5000), strict=True):
        geoseg.segment(field, 4, smooth_km=length).plot("restored", ax=ax)
        ax.set_title("Adaptive (the default)" if length is None else f"{length:,} km")
    save(figure, "smooth.png")


if __name__ == "__main__":
    main()
