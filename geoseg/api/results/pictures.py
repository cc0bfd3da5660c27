"""The maps of a result. Their libraries are imported only when one is drawn."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import shapely
import xarray as xr

from geoseg.api.results.parts import Parts, globe
from geoseg.api.results.raster_fields import GridFields
from geoseg.api.step import Step, front_of
from geoseg.curves.contours import contours_of
from geoseg.earth.polygons.lines import flatten, join
from geoseg.view.content import Content, ZoneContent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PREVIEW_DPI = 75  # so that a figure is as wide as a notebook


class Maps:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._body = parts, globe(parts.record.body)

    def content(self) -> Content:
        return self._content_with()(self._parts.fields.for_maps())

    def _content_with(self) -> Callable[[xr.Dataset], Content]:
        """It holds no part, so it can be sent to where the fields are."""
        record, tables = self._parts.record, self._parts.tables
        regions, patches, zones = tables.regions(), tables.patches(), tables.zones()
        run = record.to_dict()  # last, so that it holds the warnings of the others
        contours, log = list(tables.layer("contours")[0]), run["parameters"]["log"]
        rest = regions, patches, contours, run, log, self._body.is_earth, zones and ZoneContent(*zones)
        return partial(_content, record.is_colour, rest)

    def draw(self, what: Any, ax: Axes | None, step: Step | None, options: dict[str, Any]) -> Axes:
        from geoseg.view.maps.figures import draw_map
        from geoseg.view.maps.outlines import draw_outlines

        if what == "outlines":
            lines = self._lines(step) if step else list(self._parts.tables.layer("contours")[0])
            fields = self._parts.fields
            return draw_outlines(
                lines,
                fields.original() if isinstance(fields, GridFields) else None,
                self._body,
                ax,
                **options,
            )
        content = replace(self.content(), contours=self._lines(step)) if step else self.content()
        return draw_map(content, what, ax=ax, **options)

    def animate(self, steps: Sequence[Step], path: str | os.PathLike[str]) -> None:
        from geoseg.view.maps.animation import save_evolution, shown_steps

        save_evolution(self.content(), [self._lines(steps[index]) for index in shown_steps(len(steps))], path)

    def write(self, folder: Path) -> None:
        self._parts.fields.draw(partial(_write, self._content_with()), folder)

    def preview(self, file: IO[bytes]) -> None:
        from geoseg.view.maps.figures import save_map

        save_map(self.content(), file, PREVIEW_DPI)

    def _lines(self, step: Step) -> list[shapely.Geometry]:
        points, offsets, _ = contours_of(front_of(step), great_circles=True)
        starts = np.delete(np.arange(len(points)), offsets[1:] - 1)
        return list(join(flatten(points[np.add.outer(starts, [0, 1])], self._body)[0])[0])


def _content(is_colour: bool, rest: tuple, fields: xr.Dataset) -> Content:
    if is_colour:
        fields["original"].attrs["geoseg_bands"] = "rgb"
    return Content(fields, *rest)


def _write(content_with: Callable[[xr.Dataset], Content], fields: xr.Dataset, folder: Path) -> None:
    from geoseg.view.maps.figures import save_map
    from geoseg.view.report.sections import write_report

    content = content_with(fields)
    save_map(content, folder / "map.png")
    write_report(content, folder / "report.html")
