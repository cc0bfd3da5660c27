"""Against a server of their own on loopback."""

import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import rasterio
import xarray as xr

from geoseg import InputError, open_raster
from geoseg.io import addresses

BOX = (10, 20, 30, 40)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, self.server.folder / self.path.partition("?")[0].lstrip("/")
        if not path.is_file():
            return self.send_error(404)
        body, status, headers = path.read_bytes(), 200, {"ETag": "first"}
        asked = re.fullmatch(r"bytes=(\d*)-(\d*)", self.headers.get("Range", ""))
        is_data = bool(re.search(r"sst/(c/)?\d", self.path) or (asked and asked[1] != "0"))
        fault = server.faults.pop() if is_data and server.faults else None
        if asked and fault != "no parts":
            start = int(asked[1]) if asked[1] else len(body) - int(asked[2])
            stop = min(int(asked[2]) + 1, len(body)) if asked[1] and asked[2] else len(body)
            start -= fault == "other bytes"
            headers["Content-Range"] = f"bytes {start}-{stop - 1}/{len(body)}"
            body, status = body[start:stop], 206
        if fault in (403, 503):
            return self.send_error(fault)
        if fault == "silent":
            return time.sleep(0.3)
        if fault == "page":
            body, status, headers = b"<html>Sign in</html>", 200, headers | {"Content-Type": "text/html"}
        self.send_response(status)
        for name, value in (headers | {"ETag": "second"} if fault == "changed" else headers).items():
            self.send_header(name, value)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        server.sent += len(body)
        for byte in range(10 * (fault == "trickle")):
            self.wfile.write(body[byte : byte + 1])
            time.sleep(0.03)
        self.wfile.write(body[: len(body) // 2] if fault in ("cut", "trickle") else body)
        return None

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    values = np.random.default_rng(0).normal(size=(720, 1440)).astype("f4")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.25, 0, -180, 0, -0.25, 90)}
    shape = {"height": 720, "width": 1440, "count": 1, "dtype": "float32"}
    with rasterio.open(
        folder / "sst.tif", "w", "COG", blocksize=128, compress="none", **place, **shape
    ) as file:
        file.write(values, 1)
    coords = {"lat": 89.875 - np.arange(720) / 4, "lon": np.arange(1440) / 4 - 179.875}
    dataset = xr.Dataset({"sst": (("lat", "lon"), values)}, coords)
    encoding = {"chunks": (120, 120)}
    dataset.to_zarr(folder / "two.zarr", zarr_format=2, encoding={"sst": encoding})
    with pytest.warns(UserWarning, match="Consolidated"):
        dataset.to_zarr(folder / "three", zarr_format=3, encoding={"sst": encoding | {"shards": (360, 720)}})
    dataset.isel(lat=slice(4)).to_zarr(folder / "loose.zarr", consolidated=False)
    (folder / "notes.txt").write_text("no raster")
    return folder


@pytest.fixture
def server(folder, monkeypatch):
    monkeypatch.setattr(addresses, "PAUSES_SECONDS", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.folder, server.faults, server.sent = folder, [], 0
        server.handle_error = lambda *_: None  # the client hangs up on bad replies
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("name", ["sst.tif", "two.zarr", "three"])
def test_only_what_the_box_needs_is_fetched(server, folder, name):
    field = open_raster(f"{server.url}/{name}?token=secret", bbox=BOX)
    xr.testing.assert_equal(field, open_raster(folder / name, bbox=BOX))
    assert server.sent < 0.1 * 720 * 1440 * 4
    assert field.encoding["source"] == f"{server.url}/{name}"


@pytest.mark.parametrize("name", ["sst.tif", "two.zarr"])
def test_a_passing_fault_is_tried_again(server, folder, name):
    server.faults = [503, "cut"]
    field = open_raster(f"{server.url}/{name}", bbox=BOX)
    xr.testing.assert_equal(field, open_raster(folder / name, bbox=BOX))
    assert not server.faults


@pytest.mark.parametrize(
    ("name", "fault", "words"),
    [
        *((name, 503, "answered 503") for name in ("sst.tif", "two.zarr")),
        *((name, 403, "answered 403") for name in ("sst.tif", "two.zarr")),
        *((name, "cut", "broke off|wrong length") for name in ("sst.tif", "two.zarr")),
        ("two.zarr", "silent", "too slow"),
        ("sst.tif", "trickle", "too slow"),
        ("sst.tif", "no parts", "does not send parts"),
        ("sst.tif", "other bytes", "other bytes"),
        ("sst.tif", "changed", "changed while"),
        ("sst.tif", "page", "web page"),
        ("two.zarr", "page", "damaged"),
    ],
)
def test_a_lasting_fault_is_refused_and_never_read_as_missing_data(server, monkeypatch, name, fault, words):
    if words == "too slow":
        monkeypatch.setattr(addresses, "TIMEOUT_SECONDS", 0.2)
    server.faults = [fault] * 100
    with pytest.raises(InputError, match=words):
        open_raster(f"{server.url}/{name}", bbox=BOX)


@pytest.mark.parametrize(
    ("name", "words"),
    [("absent.tif", "no GeoTIFF at"), ("loose.zarr", "consolidate_metadata"), ("notes.txt", "neither")],
)
def test_what_is_no_raster_is_refused(server, name, words):
    with pytest.raises(InputError, match=words):
        open_raster(f"{server.url}/{name}")


def test_other_schemes_are_refused():
    with pytest.raises(InputError, match="https:// form"):
        open_raster("s3://bucket/tile.tif")
