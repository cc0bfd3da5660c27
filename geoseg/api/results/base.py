"""What the results for a raster and for a mesh have in common, and the folder that they write."""

from __future__ import annotations

import base64
import copy
import html
import io
import os
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import geoseg
from geoseg._errors import InputError
from geoseg.api.results.mesh_pictures import SurfaceViews
from geoseg.api.results.parts import Parts, globe
from geoseg.api.results.pictures import Maps
from geoseg.api.results.vectors import in_crs, write_tables
from geoseg.api.step import Step
from geoseg.compiled.threads import side_by_side
from geoseg.io.writers.folder import check_output, optional_files, staged_folder
from geoseg.io.writers.json_file import write_json
from geoseg.view.words import counted, in_handy_units, length, subject

if TYPE_CHECKING:
    import geopandas
    from matplotlib.axes import Axes

    from geoseg.stats.model import Model


class Result:
    """The base of `Segmentation` and `MeshSegmentation`. It holds nothing but its parts."""

    _formats: tuple[str, ...] = ("gpkg",)

    def __init__(self, parts: Parts) -> None:
        self._parts = parts

    @property
    def regions(self) -> pd.DataFrame:
        """A row for each region, as in regions.csv."""
        return self._parts.tables.regions()

    @property
    def patches(self) -> pd.DataFrame:
        """A row for each patch, as in patches.csv: by region, and then from large to small."""
        return self._parts.tables.patches()

    @property
    def zones(self) -> pd.DataFrame | None:
        """A row for each region in each zone, as in zones.csv, if zones were given."""
        zones = self._parts.tables.zones()
        return zones[0] if zones else None

    @property
    def converged(self) -> bool:
        """Whether the curves settled, and did not just run out of steps."""
        return self._parts.record.history.converged

    @property
    def energy(self) -> NDArray[np.float64]:
        """The energy after each step. Step 0 lays the starting curves."""
        return self._parts.record.history.energy.copy()

    @property
    def events(self) -> dict[str, int]:
        """How often each change of topology happened."""
        return dict(self._parts.record.history.events)

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter as used, whether it was given or chosen from the data."""
        return self._parts.record.parameters()

    @property
    def model(self) -> Model:
        """What was fitted, as in model.json. `segment(other, model=...)` applies it to another input."""
        if self._parts.record.model is None:
            raise InputError("An earlier release saved no model. Use segment(other, **result.parameters).")
        return self._parts.record.model

    def to_geodataframe(
        self, layer: Literal["regions", "contours", "bounds"] = "regions", *, crs: Any = None
    ) -> geopandas.GeoDataFrame:
        """The result as geometries, with their table. Areas stay in km² and lengths in km in any CRS.

        Args:
            layer: "regions" for a polygon for each patch, "contours" for the lines between regions, or
                "bounds" for each region's inner and outer outline, which need `uncertainty`.
            crs: "input" or any CRS. The default is longitude and latitude in degrees.

        Returns:
            A GeoDataFrame with a row for each geometry.

        Example:
            >>> import geoseg, numpy as np, xarray as xr
            >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
            >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
            >>> seg = geoseg.segment(field, thresholds=5)
            >>> seg.to_geodataframe().geom_type.tolist()
            ['Polygon', 'Polygon']
        """
        import geopandas

        if layer not in ("regions", "contours", "bounds"):
            raise InputError(f"The layer is {layer!r}. Give 'regions', 'contours' or 'bounds'.")
        globe(self._parts.record.body)
        geometries, table = self._parts.tables.layer(layer)
        geometries, crs = in_crs(self._parts, geometries, crs)
        return geopandas.GeoDataFrame(table, geometry=geometries, crs=crs)

    def plot(
        self, what: str = "original", *, ax: Axes | None = None, step: Step | None = None, **options: Any
    ) -> Axes:
        """Draw one map, or one view of a surface.

        Args:
            what: "original", "regions" or "restored", each with the contours; "outlines" for the contours
                alone, over what `ax` shows; or "energy" for the energy at each step.
            ax: The axes to draw on. The default is a new figure.
            step: A `Step` that the callback was given, whose contours replace the final ones.
            options: A map takes a cartopy `projection`, and `bands`: the name of one, or of three for false
                colour. A mesh takes `elevation` and `azimuth` in degrees, and `up`. Outlines take a line's
                options, such as `color`.

        Returns:
            The axes.

        Example:
            >>> import geoseg
            >>> ball = geoseg.icosphere(3)
            >>> seg = geoseg.segment_mesh(ball, ball.vertices[:, 2], thresholds=0.5)
            >>> seg.plot("energy").get_ylabel()
            'Energy'
        """
        if what == "energy":
            from geoseg.view.energy import draw_energy

            return draw_energy(self.energy, ax)
        if what not in ("original", "regions", "restored", "outlines"):
            raise InputError(
                f"Cannot plot {what!r}. Give 'original', 'regions', 'restored', 'outlines' or 'energy'."
            )
        if not isinstance(step, Step | None):
            raise InputError(f"The step is {step!r}. Give one of those that the callback was called with.")
        return self._pictures.draw(what, ax, step, options)

    def plot_globes(self, what: Any = "original", *, sides: Any = None) -> list[Axes]:
        """Draw the result on globes, side by side.

        Args:
            what: "original", "regions" or "restored".
            sides: The longitude and latitude, in degrees, that each globe faces. The default shows all data.

        Returns:
            The axes of each globe.

        Example:
            >>> import geoseg, numpy as np, xarray as xr
            >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
            >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
            >>> seg = geoseg.segment(field, thresholds=5)
            >>> len(seg.plot_globes("regions", sides=[(15, 10)]))
            1
        """
        from geoseg.view.maps.figures import draw_globes

        return draw_globes(Maps(self._parts).content(), what, sides=sides)

    def animate(self, path: str | os.PathLike[str]) -> None:
        """Write a GIF of the curves evolving on the map or the surface.

        Args:
            path: The file to write.

        Example:
            >>> import geoseg
            >>> ball = geoseg.icosphere(3)
            >>> seg = geoseg.segment_mesh(ball, ball.vertices[:, 2], thresholds=0.5)
            >>> import pathlib, tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     seg.animate(path := pathlib.Path(folder, "film.gif"))
            ...     path.read_bytes()[:3]
            b'GIF'
        """
        if self._parts.run is None:
            raise InputError(
                "A run in chunks cannot be animated, nor can a saved one. "
                "Segment the raster, or a part of it with bbox."
            )
        self._pictures.animate(self._parts.run.replay(), path)

    def sample(
        self,
        size: int | None = None,
        *,
        precision: float | None = None,
        seed: int | None = None,
        strata: Literal["doubt", "class"] = "doubt",
    ) -> geopandas.GeoDataFrame:
        """Draw a stratified random sample of points to label, as `geoseg.sample` does.

        Args:
            size: The number of points. The default is 300, or 50 for each region if that is more.
            precision: In place of `size`, the wanted half-width of each interval, as a share of the area.
            seed: Gives the same points again.
            strata: "doubt" divides each region by how doubtful the map is. "class" keeps the regions whole.

        Returns:
            Points in longitude and latitude, with an empty column `reference` for their true classes.

        Example:
            >>> import geoseg, numpy as np, xarray as xr
            >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
            >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
            >>> seg = geoseg.segment(field, thresholds=5)
            >>> len(seg.sample(40, seed=1))
            40
        """
        return geoseg.sample(self, size, precision=precision, seed=seed, strata=strata)

    def assess(self, points: Any, **options: Any) -> geoseg.Assessment:
        """Estimate the true areas and the map's accuracy from labelled points.

        Args:
            points: What `sample` gave, with `reference` filled in: a GeoDataFrame or a file.
            options: Those of `geoseg.assess`.

        Returns:
            An `Assessment`, with areas in km² and their 95% intervals.

        Example:
            >>> import geoseg, numpy as np, xarray as xr
            >>> lat, lon = np.arange(0.5, 20), np.arange(0.5, 30)
            >>> field = xr.DataArray(np.add.outer(lat, 0 * lon), {"lat": lat, "lon": lon})
            >>> seg = geoseg.segment(field, thresholds=5)
            >>> points = seg.sample(100, seed=1)
            >>> points["reference"] = (points.geometry.y > 7).astype(int)
            >>> seg.assess(points).matrix.shape
            (2, 2)
        """
        return geoseg.assess(self, points, **options)

    def save(self, path: str | os.PathLike[str], *, plots: bool = True, formats: Iterable[str] = ()) -> None:
        """Write the output folder, whole or not at all.

        Args:
            path: The folder. It may be new or empty, or hold an earlier output of the same kind.
            plots: Whether to draw the pictures and the report too.
            formats: Further formats: "gpkg", and for a raster also "geotiff" and "zarr".

        Example:
            >>> import geoseg
            >>> ball = geoseg.icosphere(3)
            >>> seg = geoseg.segment_mesh(ball, ball.vertices[:, 2], thresholds=0.5)
            >>> import pathlib, tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     seg.save(folder, plots=False)
            ...     pathlib.Path(folder, "regions.csv").exists()
            True
        """
        formats = {formats} if isinstance(formats, str) else set(map(str, formats or ()))
        if unknown := formats - set(self._formats):
            raise InputError(
                f"Cannot write {min(unknown)!r} for this input. Choose from {', '.join(self._formats)}."
            )
        record, fields = self._parts.record, self._parts.fields
        formats |= set() if record.output_crs is None else {"gpkg"}
        check_output(path, optional_files(plots, formats), record.files)
        with staged_folder(path, record.files) as folder:
            with record.journal.stage("writing"):
                fields.prepare(formats)
                side_by_side(
                    partial(write_tables, self._parts, folder, formats),
                    partial(fields.write, folder, formats),
                )
                if record.model is not None:
                    write_json(folder / "model.json", record.model.to_dict())
            if plots:
                with record.journal.stage("pictures"):
                    self._pictures.write(folder)
            write_json(folder / "run.json", record.to_dict())

    def __repr__(self) -> str:
        table = in_handy_units(self.regions).to_string(index=False)
        return f"<geoseg.{type(self).__name__}: {self._headline()}>\n{table}"

    def _repr_html_(self) -> str:
        self._pictures.preview(png := io.BytesIO())
        picture = f'<img alt="map" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'
        table = in_handy_units(self.regions).to_html(index=False)
        return f"<p>{html.escape(self._headline())}</p>{table}{picture}"

    @property
    def _pictures(self) -> Maps | SurfaceViews:
        return Maps(self._parts) if self._parts.record.body else SurfaceViews(self._parts)

    def _headline(self) -> str:
        record = self._parts.record
        title = subject({"input": record.source}, dated=False)
        return (
            f"{title} in {counted(record.n_regions, 'region', 'regions')} "
            f"and {counted(self._parts.tables.count_patches(), 'patch', 'patches')}, "
            f"at a scale of {length(record.scale) if record.body else f'{record.scale:.4g}'}; "
            f"{'converged' if self.converged else 'did not converge'} in {len(self.energy)} steps"
        )


def parts_of(result: Result) -> Parts:
    """For geoseg's own use."""
    return result._parts


def with_input_facts(result: Result, **facts: Any) -> Result:
    """The same result, with more to say under `input` in its run.json."""
    record = copy.copy(result._parts.record)
    record.source = {**record.source, **facts}
    return type(result)(result._parts._replace(record=record))


def input_facts(result: Result) -> dict[str, Any]:
    """What its run.json says under `input`."""
    return dict(result._parts.record.source)


def account_of(result: Result) -> list[str]:
    """Plain lines on how the input was read, and on what was found."""
    record = result._parts.record
    return [*record.source["reading"], f"{result._headline()}.", *record.explanation]
