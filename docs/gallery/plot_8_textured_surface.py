"""
A textured surface
==================

The method needs no globe. It works on any surface of triangles, such as a scanned rock or a model from
photographs. Here a picture of the Earth is wrapped round a torus, and geoseg divides it by colour.

Data: the surface is made up. Its texture is Natural Earth's shaded relief (public domain), as shipped with
cartopy.
"""

import tempfile
from pathlib import Path

import cartopy
import matplotlib.pyplot as plt
import numpy as np
import trimesh
from PIL import Image

import geoseg

u, v = (
    each.ravel() for each in np.meshgrid(np.linspace(0, 1, 97), np.linspace(0, 1, 49))
)
turn, tube = 2 * np.pi * u, 2 * np.pi * (v - 0.5)
radius = 2 + np.cos(tube)
vertices = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), np.sin(tube)])
corners = np.flatnonzero((u < 1) & (v < 1))[:, None]
faces = np.vstack([corners + np.array([0, 1, 98]), corners + np.array([0, 98, 97])])

relief = (
    cartopy.config["repo_data_dir"]
    / "raster/natural_earth/50-natural-earth-1-downsampled.png"
)
texture = trimesh.visual.TextureVisuals(
    np.column_stack([u, v]), image=Image.open(relief)
)

# %%
# A real job starts here, from an OBJ or PLY file that names its texture. geoseg splits the triangles until
# they can carry the picture, and glues the seams, so that curves pass across them.

with tempfile.TemporaryDirectory() as folder:
    trimesh.Trimesh(vertices, faces, visual=texture, process=False).export(
        path := Path(folder, "torus.obj")
    )
    seg = geoseg.segment_mesh(path, n_regions=2)

figure, axes = plt.subplots(1, 2, figsize=(10, 4.5))
for ax, what in zip(axes, ("original", "regions"), strict=True):
    seg.plot(what, ax=ax, elevation=40, azimuth=200, up="z")
plt.show()

print(seg.regions[["region", "area", "patches"]].round(2).to_string(index=False))
print(
    f"The areas add up to {seg.regions['area'].sum():.2f}. A smooth torus has 8π² = {8 * np.pi**2:.2f}."
)
