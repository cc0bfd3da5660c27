import dataclasses
import http.server
import io
import os
import threading
import zipfile

import cartopy
import pytest
import shapefile
from cartopy.io.shapereader import NEShpDownloader
from matplotlib.figure import Figure

from geoseg._errors import GeosegWarning
from geoseg.view.maps import coastlines as module
from geoseg.view.maps.coastlines import coastlines
from geoseg.view.maps.figures import draw_map
from tests.view.made import content_of, lonlat_field

SHORE = [(0.0, 0.0), (40.0, 10.0), (50.0, 45.0)]


def shore_file():
    data = io.BytesIO()
    with shapefile.Writer(shp=data) as writer:
        writer.line([SHORE])
    return data.getvalue()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.server.mood == "silent":
            self.server.finished.wait()
            return
        body = io.BytesIO(b"<html>Sign in</html>")
        if self.server.mood == "good":
            with zipfile.ZipFile(body, "w") as archive:
                archive.writestr(self.path[1:].replace(".zip", ".shp"), shore_file())
        self.send_response(404 if self.server.mood == "gone" else 200)
        self.end_headers()
        self.wfile.write(body.getvalue())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Stands in for Natural Earth. Downloads are allowed only once they lead here."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.mood, server.finished = [], "good", threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        source = NEShpDownloader(
            f"http://127.0.0.1:{server.server_port}/ne_{{resolution}}_{{name}}.zip",
            str(tmp_path / "cartopy.shp"),
        )
        monkeypatch.setitem(cartopy.config, "downloaders", {("shapefiles", "natural_earth"): source})
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("GEOSEG_CACHE", str(tmp_path))
        monkeypatch.delenv("GEOSEG_OFFLINE")
        yield server
        server.finished.set()
        server.shutdown()


def test_each_resolution_is_downloaded_once(server):
    for radius in (180, 180, 10, 10):
        assert [list(line.coords) for line in coastlines(radius)] == [SHORE]
    assert server.requests == ["/ne_110m_coastline.zip", "/ne_50m_coastline.zip"]


def test_offline_asks_for_nothing(server, monkeypatch):
    monkeypatch.setenv("GEOSEG_OFFLINE", "1")
    assert coastlines() == ()
    assert server.requests == []


@pytest.mark.parametrize("mood", ["gone", "not a zip", "silent"])
def test_a_failure_is_remembered_for_a_day(server, tmp_path, monkeypatch, mood):
    server.mood = mood
    with monkeypatch.context() as hurry:
        if mood == "silent":
            hurry.setattr(module, "PATIENCE_SECONDS", 0.5)
        with pytest.warns(GeosegWarning, match="could not be downloaded"):
            assert coastlines() == ()
    server.mood = "good"
    assert coastlines() == coastlines(1) == ()
    os.utime(tmp_path / "coastlines" / "last-attempt", (0, 0))
    assert len(coastlines()) == 1


def test_no_download_without_a_place_to_remember_it(server, tmp_path):
    (tmp_path / "coastlines").write_text("in the way")
    assert coastlines() == ()
    assert server.requests == []


def test_a_damaged_copy_is_reported_and_passed_over(server, tmp_path):
    (tmp_path / "cartopy.shp").write_bytes(b"half a file")
    with pytest.warns(GeosegWarning, match="Cannot read"):
        assert len(coastlines()) == 1


def test_cartopys_copy_is_drawn_on_the_earth_only(server, tmp_path):
    (tmp_path / "cartopy.shp").write_bytes(shore_file())
    earth = content_of(lonlat_field())
    mars = dataclasses.replace(earth, on_earth=False)
    on_earth, on_mars = (draw_map(content, ax=Figure((2, 2)).add_subplot()) for content in (earth, mars))
    assert len(on_earth.lines) == len(on_mars.lines) + 1
    assert server.requests == []
