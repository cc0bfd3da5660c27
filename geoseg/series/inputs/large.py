"""Steps that run in chunks. Wherever a series would look at such a step whole, its sample stands in."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from geoseg._notices import collected_warnings
from geoseg.api.area import Area
from geoseg.api.chunked.intake import Intake, take_in
from geoseg.api.chunked.others import stamps_of
from geoseg.chunks.frame import frame_for
from geoseg.chunks.spool import Spool
from geoseg.chunks.tasks import silent
from geoseg.chunks.venue import current_venue
from geoseg.earth.grids.base import digest
from geoseg.io.reading import TooLarge
from geoseg.io.scenes.open import open_windows

WHOLE = "geoseg_whole"
"""In a sample's encoding: the `grid` in words, the `shape` and the `checksum` of the step that it is from."""


def is_too_large(source: Any, options: Mapping[str, Any]) -> bool:
    """For memory, by its header."""
    try:
        with collected_warnings(), open_windows(source, options) as windows:
            windows.reading.check_size(*windows.places.shape, windows.example().size)
    except Exception as error:  # the step reports any other fault
        return isinstance(error, TooLarge)
    return False


def intake_of(source: Any, options: Mapping[str, Any]) -> Intake:
    home = current_venue().home()
    spool = Spool(home) if home else Spool.temporary()
    with open_windows(source, options) as windows:
        frame, area = (
            frame_for(windows, options.get("body")),
            Area.of(options.get("bbox"), options.get("mask")),
        )
        return take_in(source, options, windows, frame, area, spool, silent, may_share=bool(home))


def sample_step(source: Any, options: Mapping[str, Any]) -> xr.DataArray:
    """What a run in chunks would be fitted on, with nothing from outside the box and the mask."""
    intake = intake_of(source, options)
    field, frame = intake.sample(), intake.layers.frame
    stamps = stamps_of(options["stats"], source) if "stats" in options else []
    shape = [*field.shape[:-2], *frame.places.shape]
    field.encoding[WHOLE] = {
        "grid": frame.describe(),
        "shape": shape,
        "checksum": digest(intake.checksums, stamps),
    }
    return field
