"""The pictures of a result. Their libraries are imported only when one is drawn."""

from __future__ import annotations

import os
from abc import abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoseg._errors import InputError
from geoseg.api.results.record import Record
from geoseg.api.step import Step

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from geoseg.view.content import Content


class Pictures(Record):
    def plot(
        self, what: str = "original", *, ax: Axes | None = None, step: Step | None = None, **options: Any
    ) -> Axes:
        """Draw "original", "regions" or "restored" with the contours, or "energy". Returns the axes.

        A map takes a cartopy `projection`. A mesh takes `elevation`, `azimuth` and `up`.
        With a `step` that the callback was given, its contours are drawn in place of the final ones.
        """
        if what == "energy":
            from geoseg.view.energy import draw_energy

            return draw_energy(self.energy, ax)
        if what not in ("original", "regions", "restored"):
            raise InputError(f"Cannot plot {what!r}. Give 'original', 'regions', 'restored' or 'energy'.")
        if not isinstance(step, Step | None):
            raise InputError(f"The step is {step!r}. Give one of those that the callback was called with.")
        return self._draw(what, ax, step, options)

    def plot_globes(self, what: Any = "original", *, sides: Any = None) -> list[Axes]:
        """Draw globes that face each (longitude, latitude) in `sides`. Returns their axes."""
        from geoseg.view.maps.figures import draw_globes

        return draw_globes(self._content, what, sides=sides)

    def animate(self, path: str | os.PathLike[str]) -> None:
        """Write a GIF of the curves evolving on the map."""
        from geoseg.api.results.frames import map_frames
        from geoseg.view.maps.animation import save_evolution

        save_evolution(self._content, map_frames(self._run.replay(), self._outlines.body), path)

    @property
    @abstractmethod
    def _fields(self) -> Any:
        """The dataset that the maps show."""

    @property
    def _content(self) -> Content:
        from geoseg.view.content import Content, ZoneContent

        contours, on_earth = list(self._outlines.contours), self._outlines.body.is_earth
        zones = ZoneContent(self._zone_table, self._zone_outlines) if self._questions.zones else None
        return Content(
            self._fields,
            self.regions,
            self.patches,
            contours,
            self._record(),
            self._run.values.log,
            on_earth,
            zones,
        )

    def _draw(self, what: Any, ax: Axes | None, step: Step | None, options: dict[str, Any]) -> Axes:
        from geoseg.api.results.frames import map_frames
        from geoseg.view.maps.figures import draw_map

        content = self._content
        if step:
            content = replace(content, contours=map_frames([step], self._outlines.body)[0])
        return draw_map(content, what, ax=ax, **options)

    def _write_pictures(self, folder: Path) -> None:
        from geoseg.view.maps.figures import save_map
        from geoseg.view.report.sections import write_report

        content = self._content
        save_map(content, folder / "map.png")
        write_report(content, folder / "report.html")
