import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from geoseg._errors import GeosegWarning, InputError
from geoseg.io.raster import open_raster
from tests.io.samples import LAT, LON, VALUES, array, with_first

pytestmark = pytest.mark.filterwarnings("error::geoseg._errors.GeosegWarning")

# Out of order, as real data are: rising rows and columns would pass for coordinates.
GRID = VALUES[:, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 10]]
EXPECTED = with_first(GRID, np.nan)
ROWS = [[str(value) for value in row] for row in with_first(GRID, 99999)]
BARE = "".join(",".join(row) + "\n" for row in ROWS)
LABELLED = f"lat/lon,{','.join(map(str, LON))}\n" + "".join(
    f"{lat},{','.join(row)}\n" for lat, row in zip(LAT, ROWS, strict=True)
)
POINTS = "Longitude,Latitude (deg),ndvi\n" + "".join(
    f"{lon},{lat},{ROWS[row][column]}\n" for row, lat in enumerate(LAT) for column, lon in enumerate(LON)
)
SAVES = {
    "plain": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "both marks": lambda text: text.replace(",", ";").replace(".25", ",25").encode(),
    "spaces": lambda text: text.replace(",", "  ").encode(),
    "title": lambda text: ("Végétation 2025,,,\n\n" + text).encode("cp1252"),
    "footer": lambda text: (text + "\nSource: NASA\n").encode(),
    "totals": lambda text: (text + "Total,0,0\n").encode(),
    "empty rows": lambda text: text.replace("\n", "\n,,,,\n\n").encode(),
    "empty columns": lambda text: text.replace("\n", ",,\n").encode(),
    "empty cells": lambda text: text.replace("99999.0", "").encode(),
    "thousands": lambda text: text.replace("99999.0", '"99,999.00"').encode(),
    "error cells": lambda text: text.replace("99999.0", "#N/A").encode(),
    "accounting": lambda text: re.sub(r"-([\d.]+)", r"(\1)", text).encode(),
    "year as title": lambda text: ("2025\n" + text).encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
}


def read(folder, content):
    (folder / "grid").write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_raster(folder / "grid", product="MOD_NDVI_M")


@pytest.mark.parametrize("text", [BARE, LABELLED, POINTS], ids=["bare", "labelled", "points"])
@pytest.mark.parametrize("save", SAVES)
def test_saved_again_by_a_spreadsheet(tmp_path, text, save):
    field = read(tmp_path, SAVES[save](text)).sortby("lat", ascending=False)
    assert_array_equal(field, EXPECTED)
    assert_array_equal(field.lat, LAT)
    assert_array_equal(field.lon, LON)


@pytest.mark.parametrize("title", ["", "Title\n"])
def test_rows_of_empty_cells_that_are_missing_data(tmp_path, title):
    text = title + "," * 11 + "\n" + "".join(",".join(row) + "\n" for row in ROWS[1:5]) + "," * 11 + "\n"
    field = read(tmp_path, text)
    assert_array_equal(field[1:5], GRID[1:5])
    assert field[[0, 5]].isnull().all()


@pytest.mark.parametrize("corner", ["", "0", "lat"])
def test_any_corner(tmp_path, corner):
    assert_array_equal(read(tmp_path, LABELLED.replace("lat/lon", corner)), EXPECTED)


def test_a_data_frames_numbering_is_not_degrees(tmp_path):
    assert_array_equal(read(tmp_path, pd.DataFrame(GRID).to_csv()).lat, LAT)


def test_longitudes_down_the_side(tmp_path):
    assert_array_equal(read(tmp_path, array().T.to_pandas().to_csv()), VALUES)
    regional = array(lon=LON / 4).T.to_pandas().to_csv()
    with pytest.warns(GeosegWarning, match="down the side"):
        assert_array_equal(read(tmp_path, regional).lon, LON / 4)


@pytest.mark.parametrize("date", ["2020-03-14", "20200314", "2020/3/14 00:00"])
def test_a_column_of_dates_gives_the_time(tmp_path, date):
    text = "date," + POINTS.replace("\n", f"\n{date},").removesuffix(f"{date},")
    assert read(tmp_path, text).time == np.datetime64("2020-03-14")
    with pytest.warns(GeosegWarning, match="not one date"):
        assert "time" not in read(tmp_path, text.replace(date, date.replace("14", "15"), 1)).coords


def test_points_that_are_left_out_are_missing(tmp_path):
    field = read(tmp_path, "".join(line for line in POINTS.splitlines(True) if not line.startswith("15.0,")))
    assert_array_equal(field.lon, LON)
    assert field.sel(lon=15).isnull().all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BARE[:-20], "line 6: 9 cells"),
        (BARE.replace("5.25", "5.2x", 1), "line 2: '5.2x'"),
        (BARE.replace("99999.0", "x"), "line 1: 'x'"),
        (BARE.split("\n", 1)[1], "5 rows and 12 columns"),
        ("1,234;2,345;3;4\n" * 2, "decimals or thousands"),
        ("1,5;2.5;3.125;4\n" * 2, "mixes decimal marks"),
        (POINTS + ",15.0,1\n", "line 74"),
        (BARE.replace("99999.0", "#DIV/0!"), "line 1: '#DIV/0!'"),
        (POINTS + "15.0,15.0,1\n", "twice"),
        (LABELLED.replace("\n45.0,", "\n,"), "latitude"),
    ],
    ids=lambda text: text[:12],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "typed", ["15/01/2014", "1/15/2014 00:00", "15.01.2014", "15 Jan 2014", "41654", "03/04/2014"]
)
def test_a_date_as_a_spreadsheet_saves_it_is_read_unless_it_is_ambiguous(tmp_path, typed):
    rows = [f"{typed},{lat},{lon},{lat + lon}.5" for lat in (10, 20) for lon in (30, 40)]
    (tmp_path / "in.csv").write_text("\n".join(["date,lat,lon,rain", *rows]))
    if typed == "03/04/2014":
        with pytest.warns(GeosegWarning, match="not one date"):
            assert "time" not in open_raster(tmp_path / "in.csv").coords
    else:
        assert open_raster(tmp_path / "in.csv").time == np.datetime64("2014-01-15")
