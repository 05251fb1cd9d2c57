import gzip
import io
import json
import lzma
import zipfile

import numpy as np
import pandas
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import femspline as fs
from femspline.io import read_points

ROWS = np.array([[-12.5, 40.25, 1500.5], [170.75, -3.5, -2.25], [0.5, 89.0, 0.125], [33.0, 7.0, 12.0]])
CLEAN = "lon,lat,t\n" + "".join(f"{x},{y},{t}\n" for x, y, t in ROWS)
BODY = CLEAN.split("\n", 1)[1]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, **options):
        (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_points(tmp_path / "table", *arguments, **options)

    return read


def assert_clean(data):
    np.testing.assert_allclose(np.column_stack([data.points, data.values]), ROWS, rtol=1e-12)
    assert not data.skipped


FORMS = {
    "clean": CLEAN,
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1500", "1.500"),
    "quoted thousands": CLEAN.replace("1500.5", '"1,500.5"'),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "tabs and spaces": CLEAN.replace(",", "\t", 1).replace(",", " ", 1).replace("5,", "5\t").replace(",", " "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "no header": BODY,
    "title and no header": "Survey of the bay\n" + BODY,
    "hash header": "# made in 2014, by 3 boats\n# lat is north, lon is east\n# lon lat t (deg C)\n"
    + BODY.replace(",", " "),
    "titles, units and gaps": "Stations, 2014\n4 results\n\nlon,lat,t\ndeg,deg,°C\n\n,,\n" + BODY + "\n,,\n",
    "other names and order": "T,Latitude (°N),station,LONG_DD\n" + "".join(f'{t},{y},"A, B",{x}\n' for x, y, t in ROWS),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "unicode minus": CLEAN.replace("-", "−"),
    "accountants' negatives": CLEAN.replace("-12.5", "(12.5)").replace("-3.5", "3.5-"),
    "full-width digits": CLEAN.replace("40.25", "４０．２５"),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows": CLEAN.replace(",t", ",température").encode("cp1252"),
    "gz": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(a=CLEAN),
    "angles": 'lon,lat,t\n12.5W,40°15\'N,1500.5\n170:45:00,S 3 30,-2.25\n"0° 30\' 0"" E",89N,.125\n33d0m0s,7,1.2D1\n',
    "degrees west": "Longitude (W),lat,t\n" + "".join(f"{-x % 360},{y},{t}\n" for x, y, t in ROWS),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_gives_the_clean_result(read, form):
    data = read(FORMS[form])
    data.points[:, 0] = (data.points[:, 0] + 180) % 360 - 180
    assert_clean(data)


@given(st.lists(st.floats(-1e12, 1e12), min_size=2, max_size=6), st.sampled_from([",.", ";,", "\t,", " ."]))
def test_numbers_survive_exactly(tmp_path_factory, values, marks):
    path = tmp_path_factory.mktemp("t") / "t.txt"
    frame = pandas.DataFrame({"lon": 10.5, "lat": 1.25, "v": values})
    frame.to_csv(path, index=False, sep=marks[0], decimal=marks[1])
    assert read_points(path).values.tolist() == values


def test_workbooks_geojson_and_netcdf(read, tmp_path):
    frame = pandas.DataFrame(ROWS, columns=["lon", "lat", "t"])
    path = tmp_path / "a.xlsx"
    frame.to_excel(path, index=False, startrow=2)
    assert_clean(data := read_points(path))
    assert data.lines[0] == 4
    with pandas.ExcelWriter(path) as book:
        for sheet in ("May", "June"):
            frame.to_excel(book, sheet_name=sheet, index=False)
    with pytest.raises(fs.InputError, match="--sheet"):
        read_points(path)
    assert_clean(read_points(path, sheet="June"))
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [x, y]}, "properties": {"t": t, "id": "a"}}
        for x, y, t in ROWS
    ]
    assert_clean(read(json.dumps({"type": "FeatureCollection", "features": features})))
    frame.rename_axis("station").to_xarray().to_netcdf(tmp_path / "a.nc")
    assert_clean(read_points(tmp_path / "a.nc"))


def test_netcdf_grids_with_gaps_and_further_dimensions(tmp_path):
    values = np.arange(12.0).reshape(2, 2, 3)
    values[1, 0, 0] = np.nan
    xarray.DataArray(values, {"time": [0, 1], "latitude": [5, 0], "longitude": [20, 200, 380]}, name="t").to_netcdf(
        tmp_path / "g.nc"
    )
    with pytest.raises(fs.InputError, match="--select time=0"):
        read_points(tmp_path / "g.nc")
    with pytest.warns(fs.FemsplineWarning, match="1 with no t"):
        data = read_points(tmp_path / "g.nc", select={"time": 1})
    assert dict(zip(map(tuple, data.points), data.values, strict=True)) == {
        (20, 0): 9,
        (200, 5): 7,
        (200, 0): 10,
        (380, 5): 8,
        (380, 0): 11,
    }


def test_skipped_rows_are_counted_by_reason_with_their_lines(read):
    text = "title\n" + CLEAN + '1,2,\n1,2,warm\n1,95,3\n1,2,-999\n\n1,2,inf\n1,2,3,4\n,2,3\n1,2,"two\nlines"\n1,2,M\n'
    with pytest.warns(fs.FemsplineWarning, match="Skipped 9 rows"):
        data = read(text, missing=[-999, "M"])
    assert {reason: lines.tolist() for reason, lines in data.skipped.items()} == {
        "with the wrong number of fields": [13],
        "with no lon": [14],
        "with a latitude beyond ±90°": [9],
        "with a missing-value code in t": [10, 17],
        "with no t": [7],
        "with text in t, such as 'warm'": [8, 15],
        "with an infinite t": [12],
    }


def test_a_likely_code_gets_a_warning_and_a_real_value_none(read, recwarn):
    assert len(read(CLEAN + "1,2,999\n").values) == 5 and not recwarn
    with pytest.warns(fs.FemsplineWarning, match="--missing -9999"):
        read(CLEAN + "1,2,-9999\n")


@pytest.mark.parametrize(
    "content, cause",
    [
        ("", "empty"),
        ("lon,lat,t\n", "no rows"),
        ("lon,lat,a,b\n1,2,3,4\n", "a, b. Choose one with --value"),
        ("a,b,c\n1,2,3\n", "--coords"),
        ("x,y,t\n500000,4100000,1\n510000,4200000,2\n", "--surface plane"),
        ("easting,northing,t\n1,2,3\n", "--surface plane"),
        ("40,120,1\n41,121,2\n", "try --coords 2,1"),
        ("# lat lon t, from the ship\n40 20 1\n41 21 2\n", "latitude first"),
        ("40N,12W,1\n41N,13W,2\n", "swapped"),
        ('lon,lat,t\n1,2,"1,234"\n3,4,"5,678"\n', "--decimal"),
        ("lon,lat,t\n1,5,2,5,3,5\n1,5,2,5,3,5\n", "decimal commas"),
        ("lon,lat,lon,t\n1,2,3,4\n", "several columns that could be lon"),
        ('lon,lat,t\n1,2,3\n1,2,"4\n1,2,5\n1,2,6"\n', "quote"),
        (gzip.compress(CLEAN.encode())[:-12], "truncated"),
        (zipped(a=CLEAN, b=CLEAN), "2 files"),
        (b"\x89PNG\0\0\0\x01" * 9, "not a text file"),
        (b"\x89HDF\r\n\x1a\n", "damaged"),
        ('{"type": "Feature"', "not valid JSON"),
    ],
    ids=lambda item: "bytes" if isinstance(item, bytes) else None,  # archives hold the time, and workers must agree
)
def test_unreadable_and_ambiguous_files_name_the_cause(read, content, cause):
    with pytest.raises(fs.InputError, match=cause):
        read(content)


@pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")
@pytest.mark.parametrize(
    "name, value, count, first",
    [
        ("noaa_metar_2014-12-18.csv", "temp_c", 4454, [-76.87, 38.82, 2.2]),
        ("co2_grid.csv.gz", None, 241 * 480, [0, 90, 0.00061351975]),
        ("mars370_radius.txt", None, 370, [-81.769, -40.059, 3393858]),
        ("heatflow_global_2010.csv", "Heat Flow", 58_289, [-159.7, 20.8, 49]),
        ("baja_bathymetry.csv.xz", None, 82_970, [245.00891, 27.49555, -636]),
        ("california_gps.csv.xz", "velocity_east", 2458, [242.9068041911, 34.1164090607, -0.01573]),
    ],
)
def test_the_reference_tables_read_unedited(data, name, value, count, first):
    table = read_points(data(f"points/{name}"), value)
    assert len(table.points) == count and [*table.points[0], table.values[0]] == first
