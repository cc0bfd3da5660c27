"""Against a server of their own on loopback."""

import re
import ssl
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import numpy as np
import pytest
import rasterio
import xarray as xr

from geoseg import InputError, open_raster
from geoseg.io import addresses

BOX = (10, 20, 30, 40)
SPARED = 20_000  # bytes, which hold a GeoTIFF's header


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, self.server.folder / unquote(self.path.partition("?")[0]).lstrip("/")
        if not path.is_file():
            return self.send_error(404)
        body, status, headers = path.read_bytes(), 200, dict(server.marks)
        asked = re.fullmatch(r"bytes=(\d*)-(\d*)", self.headers.get("Range", ""))
        is_data = bool(re.search(r"sst/(c/)?\d", self.path) or (asked and asked[1] != "0"))
        fault = server.faults.pop() if is_data and server.faults else None
        if is_data and server.replaced_after is not None:
            server.replaced_after -= 1
            if server.replaced_after < 0:  # by other values, of the same size
                body = body[:SPARED] + body[SPARED:].replace(b"\x3e", b"\x3d")
                headers |= server.later_marks
        if fault in ("wait", "wait long", "loop"):
            self.send_response(302 if fault == "loop" else 429)
            self.send_header("Location", self.path)
            self.send_header(
                "Retry-After", 2 if fault == "wait" else self.date_time_string(time.time() + 3600)
            )
            return self.end_headers()
        if asked and fault != "no parts":
            start = int(asked[1]) if asked[1] else len(body) - int(asked[2])
            stop = min(int(asked[2]) + 1, len(body)) if asked[1] and asked[2] else len(body)
            start -= fault == "other bytes"
            headers["Content-Range"] = f"bytes {start}-{stop - 1}/{len(body) if server.knows_size else '*'}"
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
    dataset.rename(sst="sst #1?").to_zarr(folder / "odd.zarr", zarr_format=2)
    (folder / "notes.txt").write_text("no raster")
    return folder


@pytest.fixture
def server(folder, monkeypatch):
    monkeypatch.setattr(addresses, "PAUSES_SECONDS", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.folder, server.faults, server.sent = folder, [], 0
        server.marks, server.knows_size, server.replaced_after = {"ETag": "first"}, True, None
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
        ("sst.tif", "wait long", r"asks to wait 3\d{3} s"),
        ("sst.tif", "loop", "redirects in a loop"),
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
        open_raster("ftp://127.0.0.1/tile.tif")


@pytest.mark.parametrize(
    ("name", "marks"), [("sst.tif", ("Monday", "Tuesday")), ("sst.tif", None), ("two.zarr", None)]
)
def test_a_file_that_is_replaced_is_refused_with_no_etag_too(server, name, marks):
    server.marks, server.later_marks = ({"Last-Modified": mark} for mark in marks) if marks else ({}, {})
    open_raster(f"{server.url}/{name}", bbox=BOX)
    server.replaced_after = 2 if name == "sst.tif" else 1
    with pytest.raises(InputError, match="changed while"):
        open_raster(f"{server.url}/{name}", bbox=(-60, 20, 60, 21))


def test_a_server_need_not_state_the_size_and_a_key_may_hold_any_sign(server, folder):
    server.knows_size = False
    for name in ("sst.tif", "odd.zarr"):
        xr.testing.assert_equal(
            open_raster(f"{server.url}/{name}", bbox=BOX), open_raster(folder / name, bbox=BOX)
        )


def test_the_wait_that_a_server_asks_for_is_kept(server, monkeypatch):
    waits, server.faults = [], ["wait"]
    monkeypatch.setattr(addresses.time, "sleep", waits.append)
    open_raster(f"{server.url}/sst.tif", bbox=BOX)
    assert max(waits) == 2


def test_a_certificate_that_is_not_trusted_is_named(server, tmp_path):
    from distributed.security import Security

    own = Security.temporary()
    (tmp_path / "own.pem").write_text(own.tls_scheduler_key + own.tls_scheduler_cert)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "own.pem")
    plain = server.get_request
    server.get_request = lambda: (
        context.wrap_socket((accepted := plain())[0], server_side=True),
        accepted[1],
    )
    with pytest.raises(InputError, match=r"certificate is not trusted \(self.signed"):
        open_raster(f"{server.url.replace('http', 'https')}/sst.tif")
