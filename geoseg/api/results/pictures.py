"""The maps of a result. Their libraries are imported only when one is drawn."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from geoseg.api.results.parts import Parts, globe
from geoseg.api.step import Step, front_of
from geoseg.curves.contours import contours_of
from geoseg.earth.polygons.lines import flatten, join
from geoseg.view.content import Content, ZoneContent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Maps:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._body = parts, globe(parts.record.body)

    def content(self) -> Content:
        tables, fields = self._parts.tables, self._parts.fields.for_maps()
        regions, patches, zones = tables.regions(), tables.patches(), tables.zones()
        record = self._parts.record.to_dict()  # last, so that it holds the warnings of the others
        if self._parts.record.is_colour:
            fields["original"].attrs["geoseg_bands"] = "rgb"
        contours, log = list(tables.layer("contours")[0]), record["parameters"]["log"]
        zoned = ZoneContent(*zones) if zones else None
        return Content(fields, regions, patches, contours, record, log, self._body.is_earth, zoned)

    def draw(self, what: Any, ax: Axes | None, step: Step | None, options: dict[str, Any]) -> Axes:
        from geoseg.view.maps.figures import draw_map

        content = replace(self.content(), contours=self._lines(step)) if step else self.content()
        return draw_map(content, what, ax=ax, **options)

    def animate(self, steps: Sequence[Step], path: str | os.PathLike[str]) -> None:
        from geoseg.view.maps.animation import save_evolution, shown_steps

        save_evolution(self.content(), [self._lines(steps[index]) for index in shown_steps(len(steps))], path)

    def write(self, folder: Path) -> None:
        from geoseg.view.maps.figures import save_map
        from geoseg.view.report.sections import write_report

        content = self.content()
        save_map(content, folder / "map.png")
        write_report(content, folder / "report.html")

    def _lines(self, step: Step) -> list[shapely.Geometry]:
        points, offsets, _ = contours_of(front_of(step), great_circles=True)
        starts = np.delete(np.arange(len(points)), offsets[1:] - 1)
        return list(join(flatten(points[np.add.outer(starts, [0, 1])], self._body)[0])[0])
