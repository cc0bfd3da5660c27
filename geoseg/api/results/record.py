"""What a result says of how it was made, as in run.json."""

from __future__ import annotations

import html
from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from geoseg._version import __version__
from geoseg.api.results.doubts import Doubts
from geoseg.api.results.findings import census_record, noise_record, scale_record
from geoseg.io.writers.json_file import plain
from geoseg.view.words import counted

if TYPE_CHECKING:
    pass

FORMAT_VERSION = 1


class Record(Doubts):
    _source: dict[str, Any]
    _options: dict[str, Any]
    _km: str  # the ending of the names of lengths
    _length_unit: float

    @property
    def converged(self) -> bool:
        """Whether the curves settled, and did not just run out of steps."""
        return self._run.outcome.converged

    @property
    def energy(self) -> NDArray[np.float64]:
        """The energy after each step. Step 0 lays the starting curves."""
        return self._run.outcome.energy.copy()

    @property
    def events(self) -> dict[str, int]:
        """How often each change of topology happened."""
        return dict(self._run.outcome.events)

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter as used, whether it was given or chosen from the data."""
        run, order = self._run, np.argsort(self._region_numbers)
        model = run.problem.parameters(run.outcome.term)
        by_region = {name: np.array(model[name])[order] for name in ("lam", "mu", "region_values")}
        chosen = {
            "n_regions": run.settings.n_regions,
            f"scale{self._km}": run.problem.scale * self._length_unit,
            "scale_rule": run.settings.scale_rule,
            "by": run.settings.by,
            f"background{self._km}": run.settings.background and run.settings.background * self._length_unit,
            f"smooth{self._km}": self._smoothing() * self._length_unit,
            "color": run.values.color,
            "log": run.values.log,
        }
        steps = {"time_step": run.settings.time_step, "max_steps": run.settings.max_steps}
        return plain(chosen | self._options | dict(self._questions.described) | model | by_region | steps)

    def __repr__(self) -> str:
        return f"<geoseg.{type(self).__name__}: {self._headline()}>\n{self.regions.to_string(index=False)}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self._headline())}</p>{self.regions.to_html(index=False)}"

    @abstractmethod
    def _smoothing(self) -> Any:
        """The length of the default restoration, in the surface's units."""

    def _record(self) -> dict[str, Any]:
        outcome, journal = self._run.outcome, self._run.journal
        return {
            "format_version": FORMAT_VERSION,
            "geoseg_version": __version__,
            "input": self._source,
            "parameters": self.parameters,
            "scale": scale_record(self._run.problem.choice, self._length_unit, self._km),
            "noise": noise_record(self._run.problem, self._length_unit, self._km),
            **census_record(self._run.census),
            "converged": outcome.converged,
            "steps": len(outcome.energy),
            "energy": outcome.energy.tolist(),
            "events": outcome.events,
            "repairs": outcome.repairs,
            "seconds": {stage: round(seconds, 3) for stage, seconds in journal.seconds.items()},
            "warnings": [*self._questions.repairs, *journal.warnings],
        }

    def _headline(self) -> str:
        run = self._run
        ending = "converged" if self.converged else "did not converge"
        return (
            f"{run.values.name} in {counted(run.settings.n_regions, 'region', 'regions')} "
            f"and {counted(len(self._patch_table), 'patch', 'patches')}, "
            f"at a scale of {run.problem.scale * self._length_unit:.4g}{self._km.replace('_', ' ')}; "
            f"{ending} in {len(run.outcome.energy)} steps"
        )
