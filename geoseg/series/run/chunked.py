"""A series whose steps run in chunks: one step after another, each on all workers."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from geoseg._errors import InputError
from geoseg.api.applying import SETTLED_BY_A_MODEL
from geoseg.api.chunked.fitting import NOT_FOR_THE_SAMPLE
from geoseg.api.chunked.possible import check_possible
from geoseg.api.options.declared import RASTER_OPTIONS
from geoseg.api.options.option import checked_with_defaults
from geoseg.api.raster import segment
from geoseg.api.results.base import Result
from geoseg.chunks.home import home_for
from geoseg.chunks.tasks import Progress
from geoseg.chunks.venue import Venue, held_at
from geoseg.series.inputs.steps import InputStep

Outcome = TypeVar("Outcome")


def options_to_fit(
    steps: Sequence[InputStep], options: Mapping[str, Any], needs_whole: bool
) -> Mapping[str, Any]:
    """A step's sample lies at a made-up place, where a mask or another field has no meaning."""
    if steps[0].in_chunks is None:
        return options
    if needs_whole or "background_km" in options:
        raise InputError(
            "The steps run in chunks, where --anomaly, --percentiles, --temporal and --background-km "
            "cannot work. Leave that out, or take a part that fits in memory with --bbox."
        )
    check_possible(checked_with_defaults(RASTER_OPTIONS, options), "A step is large or a chunk size is given")
    return {name: each for name, each in options.items() if name not in NOT_FOR_THE_SAMPLE}


def one_by_one(
    steps: Sequence[InputStep], finish: Callable[[InputStep], Outcome], state: Path, progress: Progress
) -> list[Outcome]:
    """The chunks of the step at hand are kept in the folder `state`, so a killed run goes on there."""
    outcomes: list[Outcome] = []
    for step in steps:
        progress("steps", len(outcomes), len(steps))
        with home_for(str(state / step.name)) as home, held_at(Venue(home=partial(str, home))):
            outcomes.append(finish(step))
    progress("steps", len(steps), len(steps))
    return outcomes


def segment_step(step: InputStep, model: Mapping[str, Any]) -> Result:
    """From its files. `model` has the options with which a step takes the fit."""
    settled = SETTLED_BY_A_MODEL if "model" in model else ()
    given = {name: each for name, each in (step.in_chunks or {}).items() if name not in settled}
    return segment(step.source, **{**given, **model, "time": step.time})
