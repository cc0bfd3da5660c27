"""Natural Earth's coastlines, where they can be had without keeping anyone waiting."""

import contextlib
import functools
import io
import os
import threading
import time
import urllib.request
import warnings
import zipfile
from pathlib import Path

import cartopy
import cartopy.io
import shapefile
import shapely
from shapely.geometry import shape

from geoseg._cache import cache_folder
from geoseg._errors import GeosegWarning

PATIENCE_SECONDS = 3.0
RETRY_AFTER_SECONDS = 24 * 3600.0
_LARGEST_DOWNLOAD_BYTES = 50_000_000
# The radius of a map, in degrees, down to which each of Natural Earth's scales looks smooth.
_RESOLUTIONS = {"110m": 35.0, "50m": 6.0, "10m": 0.0}

_lock = threading.Lock()


def coastlines(radius: float = 180.0) -> tuple[shapely.Geometry, ...]:
    """Lines in longitude and latitude, fine enough for a map of this angular radius in degrees.

    They come from cartopy's data folders, from geoseg's cache or, unless GEOSEG_OFFLINE is set, from one
    short attempt at a download. Failing all three there are none.
    """
    resolution = next(name for name, smallest in _RESOLUTIONS.items() if radius >= smallest)
    keys = {"config": cartopy.config, "category": "physical", "name": "coastline", "resolution": resolution}
    source = cartopy.io.Downloader.from_config(
        ("shapefiles", "natural_earth", resolution, "physical", "coastline")
    )
    folder = cache_folder("coastlines")
    ours = folder / f"ne_{resolution}_coastline.shp" if folder else None
    with _lock:
        for path in (source.pre_downloaded_path(keys), source.target_path(keys), ours):
            if path and os.path.isfile(path) and (lines := _read(Path(path))):  # noqa: PTH113 (never raises)
                return lines
        if ours and os.environ.get("GEOSEG_OFFLINE", "") in ("", "0") and _fetch(source.url(keys), ours):
            return _read(ours)
    return ()


def _read(path: Path) -> tuple[shapely.Geometry, ...]:
    try:
        return _parse(path.read_bytes())
    except Exception as error:  # A damaged shapefile fails in many ways, and none should cost the map.
        warnings.warn(f"Cannot read the coastlines in {path} ({error}). Delete it.", GeosegWarning, 2)
        return ()


@functools.lru_cache(maxsize=len(_RESOLUTIONS))
def _parse(data: bytes) -> tuple[shapely.Geometry, ...]:
    return tuple(shape(line) for line in shapefile.Reader(shp=io.BytesIO(data)).iterShapes() if line.points)


def _fetch(url: str, target: Path) -> bool:
    """Download unless that failed lately. The attempt is noted first, so other processes do not repeat it."""
    attempt = target.with_name("last-attempt")
    try:
        if attempt.exists() and time.time() - attempt.stat().st_mtime < RETRY_AFTER_SECONDS:
            return False
        target.parent.mkdir(parents=True, exist_ok=True)
        attempt.touch()
    except OSError:
        return False  # With nowhere to remember a failure, every figure would wait for it.

    def download() -> None:
        with contextlib.suppress(Exception):  # Every failure has the same outcome: the warning below.
            with urllib.request.urlopen(url, timeout=PATIENCE_SECONDS) as response:
                archive = zipfile.ZipFile(io.BytesIO(response.read(_LARGEST_DOWNLOAD_BYTES)))
            data = archive.read(target.name)
            _parse(data)
            partial = target.with_suffix(f".{os.getpid()}.part")
            partial.write_bytes(data)
            partial.replace(target)
            attempt.unlink()

    # A socket's timeout covers neither a name lookup nor a slow trickle, so the wait is on a thread.
    worker = threading.Thread(target=download, daemon=True)
    worker.start()
    worker.join(PATIENCE_SECONDS)
    if not worker.is_alive() and not attempt.exists():
        return True
    warnings.warn(
        "The coastlines could not be downloaded, so maps have none. The next try is in a day; "
        "GEOSEG_OFFLINE=1 stops the tries.",
        GeosegWarning,
        2,
    )
    return False
