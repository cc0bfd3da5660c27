"""What a result says of how it was made, as in run.json."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from geoseg._version import __version__
from geoseg.api.observations import RasterObservations
from geoseg.api.options.repeat import remembering
from geoseg.api.options.scenes import SCENES
from geoseg.api.results.patches import Patches
from geoseg.io.writers.json_file import plain
from geoseg.stats.model import Model

FORMAT_VERSION = 1
_DESCRIBED = ("start", "mask", "zones", "stats", "error", "examples", "body", "output_crs")


class Record:
    def __init__(self, patches: Patches, others: Callable[[], Mapping[str, Any]], **more: Any) -> None:
        """`others` gives the parameters that the run does not know, and `more` is added to run.json."""
        run, observed = patches.run, patches.run.observed
        self._patches, self._others, self._more = patches, others, more
        self.journal, self.body, self.source = observed.journal, observed.body, observed.source
        self.files, self.output_crs = observed.files, observed.options["output_crs"]
        self.history, self.explanation = run.history, run.explanation()
        self.n_regions, self.scale, self.is_colour = run.n_regions, run.scale, bool(observed.values.color)

    @property
    def model(self) -> Model:
        """With the names that were given, so that they go wherever it is applied."""
        model, names = (
            self._patches.run.model_in(np.argsort(self._patches.region_numbers)),
            self._patches.legend.names,
        )
        return replace(model, names=list(names)) if names else model

    def parameters(self) -> dict[str, Any]:
        run, observed = self._patches.run, self._patches.run.observed
        used = run.parameters(np.argsort(self._patches.region_numbers)) | dict(observed.questions.described)
        if isinstance(observed, RasterObservations):
            used |= {name: observed.options[name] for name in ("simplify_km", "chunk_size", "over")}
            used |= {"level": observed.sampling.level, "body": observed.grid.body.name}
        used |= {each.name: given for each in SCENES if (given := observed.options.get(each.name))}
        legend = self._patches.legend
        used |= {"names": legend.names, "colors": legend.own_colours, "output_crs": self.output_crs}
        used["model"] = self.model.to_dict()
        used = plain(used | dict(self._others()))
        return used | {
            name: remembering(used[name], observed.options.get(name)) for name in _DESCRIBED if name in used
        }

    def to_dict(self) -> dict[str, Any]:
        energy, converged, events, repairs = self.history
        return {
            "format_version": FORMAT_VERSION,
            "geoseg_version": __version__,
            "input": dict(self.source),
            "parameters": json.loads(json.dumps(self.parameters())),
            "crs": self.body and self.body.crs,
            **self._patches.run.record(),
            "converged": converged,
            "steps": len(energy),
            "energy": energy.tolist(),
            "events": events,
            "repairs": repairs,
            "seconds": {stage: round(seconds, 3) for stage, seconds in self.journal.seconds.items()},
            "warnings": [*self._patches.questions.repairs, *self.journal.warnings],
            **self._more,
        }
