import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from geoseg._errors import InputError
from geoseg.io import fetch
from geoseg.io.catalog import find_product, product_of_file, products
from geoseg.io.raster import open_raster
from tests.io.samples import VALUES, array, saved, with_first

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

ENTRY = 'format_version = 1\nid = "mine"\ntitle = "Mine"\nunits = "K"\ncredit = "Me"\nsource = "Notes"\n'


@pytest.fixture
def add_entry(tmp_path, monkeypatch):
    def add(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_text(text, encoding)
        monkeypatch.setenv("GEOSEG_CATALOG", f"{tmp_path}{os.pathsep}")

    return add


def test_each_shipped_entry_has_an_address_or_knows_its_files():
    assert len(products()) == 20
    for product in products():
        assert product.url or product_of_file(f"{product.id}_2020-01-01_rgb_360x180.SS.CSV") == product
    assert product_of_file("MOD_LSTD_M_anomaly.tif") is None
    assert find_product("MY1DMM_CHLORA").suggested["log"]


def test_an_unknown_id_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'MOD_NDVI_M'"):
        find_product("mod_ndvi")
    with pytest.raises(InputError, match="no address"):
        open_raster("MOD_NDVI_M")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_entry(tmp_path, add_entry, encoding):
    add_entry(ENTRY + 'files = ["mine_{date}.nc"]\nmissing = 1\n', encoding)
    field = open_raster(saved(array(), tmp_path, "mine_201403.nc"))
    assert_array_equal(field, with_first(VALUES, np.nan))
    assert (field.units, field.geoseg_product) == ("K", "mine")


def test_a_users_entry_replaces_a_shipped_one(add_entry):
    add_entry(ENTRY.replace('"mine"', '"MYD28M"'))
    assert find_product("MYD28M").title == "Mine"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ENTRY + "mising = 1", "Did you mean 'missing'"),
        (ENTRY + "[suggested]\nregions = 3", "Did you mean 'n_regions'"),
        (ENTRY + "[suggested]\nn_regions = true", "whole number, not True"),
        (ENTRY + "[suggested]\nthresholds = [2, 1]", "must rise"),
        (ENTRY + 'files = "a"', "a list"),
        (ENTRY + '[palette]\nscale = "log"\nlow = 0\nhigh = 1', "above 0"),
        (ENTRY + 'url = "http://127.0.0.1/a"', "needs a format"),
        (ENTRY + "oops", "not valid TOML"),
        (ENTRY.replace("= 1", "= 2"), "upgrade"),
        (ENTRY.split("\n", 1)[1], "format_version = 1"),
        (ENTRY.replace('units = "K"', ""), "units is missing"),
    ],
    ids=lambda text: text[-12:],
)
def test_entries_are_checked(add_entry, text, message):
    add_entry(text)
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        products()


@pytest.fixture
def answers(add_entry, monkeypatch):
    """The queue of (status, body) that a loopback server gives for the product `mine`."""
    queue = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = queue.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    monkeypatch.setattr(fetch, "PAUSES_SECONDS", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        add_entry(
            ENTRY + f'url = "http://127.0.0.1:{server.server_port}/a"\nformat = "netcdf"\nvariable = "t"'
        )
        yield queue
        server.shutdown()


def test_a_download_is_retried_and_kept(tmp_path, answers, capfd):
    content = saved(array().to_dataset().assign(u=-array()), tmp_path, format="NETCDF3_CLASSIC").read_bytes()
    answers += [(503, b""), (200, content[:-8]), (200, content), (500, b"")]
    for _ in range(2):
        assert_array_equal(open_raster("mine"), VALUES)
    assert len(answers) == 1
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("answer", "attempts", "message"),
    [
        ((200, b"<html>Closed</html>"), 3, "HTML page"),
        ((200, b"1,2\n"), 3, "not the promised netcdf"),
        ((404, b""), 1, "404"),
    ],
)
def test_a_bad_download_is_not_kept(tmp_path, answers, answer, attempts, message):
    answers += [answer] * 3
    with pytest.raises(InputError, match=message):
        open_raster("mine")
    assert len(answers) == 3 - attempts
    assert list((tmp_path / "cache" / "downloads").iterdir()) == []
