"""Keep GDAL to the file that was given, and to the sidecar files that are plain data."""

import warnings
from pathlib import Path
from typing import Any

import rasterio

from geoseg.io.formats._format import TIFF_STARTS
from geoseg.io.reading import Reading

_ENDINGS = (".msk", ".ovr", ".MSK", ".OVR")


def opened(path: Path, driver: str, reading: Reading, opener: Any = None) -> Any:
    """GDAL opens masks and overviews with any driver, so one of them could name any path or address."""
    with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
        image = rasterio.open(path, driver=driver, opener=opener)
    try:
        if any(key.upper() == "OVERVIEW_FILE" for key in image.tags(ns="OVERVIEWS")):
            raise reading.names_others("Remove the OVERVIEW_FILE in it or in its .aux.xml.")
        for sidecar in [] if opener else _sidecars(path):
            with sidecar.open("rb") as file:
                if not file.read(4).startswith(TIFF_STARTS):
                    raise reading.names_others(f"Remove {sidecar.name}, which is not a TIFF.")
            opened(sidecar, "GTiff", reading).close()
    except BaseException:
        image.close()
        raise
    return image


def _sidecars(path: Path) -> list[Path]:
    """GDAL finds them in any letter case."""
    names = {(path.name + ending).lower() for ending in _ENDINGS}
    try:
        return [file for file in path.parent.iterdir() if file.name.lower() in names]
    except OSError:
        return [file for ending in _ENDINGS if (file := path.with_name(path.name + ending)).exists()]
