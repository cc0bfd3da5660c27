"""The examples of a run in chunks, gathered window by window, since its sample lies at a made-up place."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from geoseg.api.beside import Beside
from geoseg.api.chunked.intake import Intake, portable
from geoseg.api.examples.learn import Gathered
from geoseg.api.examples.placed import Examples, FieldExamples
from geoseg.api.examples.read import read_examples
from geoseg.api.fit import bands_to_learn
from geoseg.api.journal import Journal
from geoseg.api.observe import observe_window, raster_values
from geoseg.chunks.plan import Chunk, plan_chunks
from geoseg.earth.box import Box
from geoseg.earth.resampling.footprint import level_for, window_tree
from geoseg.earth.resampling.sampling import Sampling

_SIZE = 1024
_HALO = 16  # pixels: a sample's surroundings, and theirs for the spread
_COARSER = 3  # levels, since no curve is drawn on a window's mesh


def windows_of(intake: Intake) -> list[Chunk]:
    return plan_chunks(intake.layers.frame, _SIZE, _HALO)


class Gatherer:
    """Gives what the examples label in one window, or None if it has no values."""

    def __init__(self, source: Any, intake: Intake, options: Mapping[str, Any]) -> None:
        self._intake, self._options = intake, options
        self._beside = replace(Beside.raster(portable(source), intake.example, options), values=None)
        self._shapes: Examples | None = None

    def __call__(self, chunk: Chunk) -> Gathered | None:
        layers, options = self._intake.layers, self._options
        window = chunk.window_rows, chunk.window_columns
        bands, grid = layers.original(*layers.frame.in_file(*window)), layers.frame.grid(*window)
        if grid is None or not np.isfinite(bands).all(axis=0).any():
            return None
        plain = raster_values(self._intake.example + 1, options.get("color"), options.get("log"))
        values = replace(
            plain, rows=bands.reshape(len(bands), -1).T, least_positive=self._intake.least_positive
        )
        level = max(level_for(grid.pixel_degrees) - _COARSER, 1)
        sampling = Sampling(grid, level, window_tree(grid, level, 0))
        observed = observe_window(values, sampling, np.ones(grid.shape, bool), options, Journal())
        examples, in_core = self._examples(Box.around(grid)), np.zeros(grid.shape, bool)
        in_core[chunk.core] = True
        claims = examples.claims(observed)
        claims = claims.take(in_core.ravel()[claims.samples])
        return Gathered.of(examples, claims, bands_to_learn(observed), observed.layout)

    def _examples(self, box: Box) -> Examples:
        """Shapes are read once, and of a raster only what lies in the box."""
        if self._shapes:
            return self._shapes
        beside = replace(self._beside, choices={**self._beside.choices, "bbox": box})
        body, options = self._intake.layers.frame.body, self._options
        examples = read_examples(options["examples"], options.get("class_column"), beside, body)
        self._shapes = None if isinstance(examples, FieldExamples) else examples
        return examples
