"""The normals that a series asks for: found in a folder, or else computed."""

import logging
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geoseg._errors import InputError
from geoseg.chunks.tasks import Progress
from geoseg.series.inputs.reading import READING_OPTIONS, most_usual
from geoseg.series.inputs.steps import Listing
from geoseg.series.normals.period import Period
from geoseg.series.normals.statistics import thresholds_for
from geoseg.series.normals.stored import Normals
from geoseg.series.options import settings_key
from geoseg.series.run.fit import sample_of
from geoseg.series.run.normals import compute_normals
from geoseg.series.run.sample import glimpses, still_holds
from geoseg.series.store.folder import NORMALS, STATE


class Baseline:
    """Building one reads nothing, and refuses what the dates and the options rule out."""

    def __init__(self, inputs: Listing, options: Mapping[str, Any], percentiles: Any, period: Any) -> None:
        self._percentiles = [] if percentiles is None else np.ravel(percentiles).astype(float).tolist()
        if "color" in options:
            raise InputError("Departures from a normal have no colour. Leave out --color.")
        if self._percentiles and "thresholds" in options:
            raise InputError("Percentiles take the place of thresholds. Give one or the other.")
        # The mask is left for the steps, so that another one needs no new normals. A box crops only rasters.
        used = {*READING_OPTIONS, "log", *(() if inputs.steps[0].on_mesh else ["bbox"])}
        self._options = {name: each for name, each in options.items() if name in used}
        self._period = Period(inputs, None if period is None else str(period))
        self._has_error = "error" in options

    @property
    def choices(self) -> dict[str, Any]:
        return {"anomaly": True, "percentiles": self._percentiles or None, "baseline": self._period.asked}

    @property
    def step_options(self) -> dict[str, Any]:
        """What changes for `segment`, which gets departures. Any logarithm was taken before them."""
        limits = {"thresholds": thresholds_for(self._percentiles)} if self._percentiles else {}
        return {"log": False} | limits

    def normals(self, folder: Path, others: Sequence[Path], renew: bool, progress: Progress) -> Normals:
        """Those of this batch folder or of another, if they still serve. New ones go in its hidden folder."""
        normals = self._found(folder, others, renew, progress)
        if self._has_error and (normals.log or len(normals.percentiles) > 1):
            raise InputError(
                "These departures are not in the input's units. Leave out --error, and it is measured."
            )
        return normals

    def _found(self, folder: Path, others: Sequence[Path], renew: bool, progress: Progress) -> Normals:
        key, new = settings_key(self._options | self.choices, False), folder / STATE / NORMALS
        paths = [place / NORMALS for each in (folder, *others) for place in (each / STATE, each)]
        stored = list(filter(None, map(Normals.read, paths)))
        for normals in [] if renew else stored:
            if (normals.key, normals.seasons) == (key, self._period.seasons) and self._serve(
                normals, progress
            ):
                is_here = Path(normals.path) in paths[:2]
                return normals if is_here else replace(normals, path=str(shutil.copyfile(normals.path, new)))
        if stored and not renew:
            logging.getLogger("geoseg").info("The baseline has changed, so the normals are made again.")
        return self._computed(new, key, progress)

    def _serve(self, normals: Normals, progress: Progress) -> bool:
        steps = self._period.steps
        sample = [step for step in steps if step.name in normals.sample] or sample_of(steps)
        return still_holds(normals.form, normals.sample, glimpses(sample, self._options, progress))

    def _computed(self, path: Path, key: str, progress: Progress) -> Normals:
        period, percentiles = self._period, self._percentiles
        seen = glimpses(sample_of(period.steps), self._options, progress)
        usual = seen[most_usual({name: each.form for name, each in seen.items()})]
        if percentiles and len(usual.form["shape"]) > 2:
            raise InputError("Percentiles divide one band, and the input has several. Give one --variable.")
        plan = Normals(
            path=str(path),
            key=key,
            seasons=period.seasons,
            percentiles=percentiles,
            period=period.used,
            warnings=period.warnings(percentiles),
            log=usual.log,
            form=usual.form,
            sample={name: each.fingerprint for name, each in seen.items()},
        )
        return compute_normals(plan, period.by_season, self._options, progress)
