"""Layers, rasters, frames and the formats of the trade."""

import bz2
import gzip
import json
import shutil

import geopandas
import numpy as np
import openpyxl
import pandas
import pyproj
import pytest
import rasterio
import shapely
from gis_files import UTM, cell_centres, project, write_raster

import femspline as fs
from femspline.io import read_points

pytestmark = pytest.mark.usefixtures("here")

POINTS = np.array([[501_000.5, 4_200_000], [503_000, 4_201_000], [502_000, 4_207_000.25]])
VALUES = [1.234, 2.5, 7.125]


@pytest.fixture
def layer():
    return geopandas.GeoDataFrame({"v": VALUES, "name": list("abc")}, geometry=shapely.points(POINTS), crs=UTM)


def saved(layer, name, here):
    if name.endswith(".parquet"):
        layer.to_parquet(name, geometry_encoding="geoarrow" if "arrow" in name else "WKB")
    elif name.endswith(".zip"):
        (here / "folder").mkdir()
        layer.to_file("folder/a.shp")
        shutil.make_archive("a", "zip", here, "folder")
    else:
        layer.to_file(name, **({"SPATIAL_INDEX": "NO"} if name.endswith(".fgb") else {}))
    return name


@pytest.mark.parametrize("name", ["a.shp", "a.zip", "a.gpkg", "a.fgb", "a.geojson", "a.parquet", "arrow.parquet", None])
def test_points_keep_their_system(layer, name, here):
    source = layer if name is None else saved(layer, name, here)
    data = read_points(source)
    assert data.surface == fs.Plane(UTM) and data.crs.to_epsg() == 32611
    assert data.points.tolist() == POINTS.tolist() and data.values.tolist() == VALUES
    np.testing.assert_allclose(read_points(source, surface=fs.Sphere()).points, project(POINTS, UTM, 4326), atol=1e-9)


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.parquet"])
def test_layers_that_are_cut_short_are_refused(layer, name, here):
    path = here / saved(layer, name, here)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(fs.InputError, match="truncated"):
        read_points(name)


def test_layers_are_chosen_by_name(layer):
    layer.to_file("a.gpkg", layer="wells")
    layer.assign(v=0).to_file("a.gpkg", layer="springs")
    layer.buffer(100).to_file("a.gpkg", layer="ponds")
    with pytest.raises(fs.InputError, match="3 layers"):
        read_points("a.gpkg")
    assert read_points("a.gpkg", sheet="wells").values[0] == 1.234 and read_points("a.gpkg?springs").values[0] == 0
    assert not fs.Mask("a.gpkg").keeps(POINTS).any()


def test_plain_frames_and_parquet():
    frame = pandas.DataFrame({"lat": [1, 2, 3], "v": VALUES, "lon": [4, 5, 6]}, pandas.Index([7, 8, 9], name="id"))
    frame.to_parquet("a.parquet")
    for source in (frame, "a.parquet", frame.convert_dtypes(), frame.astype(object), frame.set_index(["lat", "lon"])):
        data = read_points(source)
        assert data.points[0].tolist() == [4, 1] and data.values.tolist() == VALUES


LINES = [
    shapely.LineString([[0, 0], [1, 1]]),
    shapely.MultiPoint([[2, 2], [3, 3]]),
    None,
    shapely.Polygon([[4, 0], [5, 0], [5, 1]]),
    shapely.MultiLineString([[[6, 0], [7, 1], [8, 0], [6, 0]]]),
]


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg"])
def test_the_vertices_of_lines_are_data(name):
    geopandas.GeoDataFrame({"elev": [10, 20, 30, 40, 50]}, geometry=LINES, crs=4326).to_file(name)
    data = read_points(name, quiet=True)
    assert data.points[:, 0].tolist() == [0, 1, 2, 3, 4, 5, 5, 6, 7, 8] and data.skipped["with no lon"].tolist() == [3]
    assert data.values.tolist() == [10, 10, 20, 20, 40, 40, 40, 50, 50, 50]


def test_geojson_properties_heights_and_typed_numbers(here):
    ring = {"type": "Polygon", "coordinates": [[[0, 0], [4, 0, 9], [4, 4], [0, 0, 9]]]}
    properties = [{"x": 1.234, "y": 5, "lon": 77}, {"x": "2,5", "y": 6, "lon": 78}]
    geometries = [ring, {"type": "Point", "coordinates": [8, 9]}]
    features = [
        {"type": "Feature", "geometry": g, "properties": p} for g, p in zip(geometries, properties, strict=True)
    ]
    (here / "a.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    data = read_points("a.json", ["x", "y", "lon"])
    assert data.points.tolist() == [[0, 0], [4, 0], [4, 4], [8, 9]]
    assert data.values.iloc[2:].to_numpy().tolist() == [[1.234, 5, 77], [2.5, 6, 78]]
    assert fs.Mask(ring).keeps([[3, 1], [1, 3]]).tolist() == [False, True]


def test_numeric_cells_of_a_workbook_are_never_parsed():
    book = openpyxl.Workbook()
    for row in (["title"], ["lon", "lat", "v"], [1.125, 2, 1.234], [3, "4,5", "2,5"], [5, 6, 7.125]):
        book.active.append(row)
    book.save("a.xlsx")
    for decimal in (None, ","):
        data = read_points("a.xlsx", decimal=decimal)
        assert data.values.tolist() == VALUES and data.points[:2].tolist() == [[1.125, 2], [3, 4.5]]


@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid", "GSAG", "GSBG", "GS7BG"])
def test_rasters_are_data(driver):
    values = np.arange(12.0).reshape(3, 4) + 0.25
    nodata = -9999 if driver in ("GTiff", "AAIGrid") else 1.701410009187828e38
    values[1, 1] = nodata
    has_system = driver in ("GTiff", "AAIGrid")
    path = write_raster(
        "a.grd",
        values.astype("f4" if driver == "GSBG" else "f8"),
        crs=UTM if has_system else None,
        driver=driver,
        nodata=nodata,
    )
    data = read_points(path, quiet=True)
    assert data.surface == fs.Plane(UTM if has_system else None)
    np.testing.assert_allclose(data.points, np.delete(cell_centres((3, 4)), 5, axis=0), rtol=1e-12)
    assert data.values.tolist() == np.delete(values, 5).tolist()


def test_scaled_rotated_and_unplaced_rasters(here):
    layout = rasterio.Affine(30, 10, 500_000, 10, -30, 4_200_000)
    write_raster("a.tif", np.full((2, 3), 1500, np.int16), layout, scale=0.01, offset=273.15)
    (here / "a.gz").write_bytes(gzip.compress((here / "a.tif").read_bytes()))
    for name in ("a.tif", "a.gz"):
        data = read_points(name)
        np.testing.assert_allclose(data.values, 288.15)
        np.testing.assert_allclose(data.points, cell_centres((2, 3), layout))
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning):
        write_raster("b.tif", np.ones((2, 3)), None, None)
    with pytest.raises(fs.InputError, match="where its cells lie"):
        read_points("b.tif")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_grids_as_windows_saves_them(here, encoding):
    (here / "a.prj").write_text(pyproj.CRS(UTM).to_wkt("WKT1_ESRI"))
    for header in ("NCOLS 2\nNROWS 2\nXLLCENTER 5e5\nYLLCENTER 0\nCELLSIZE 9\n", "DSAA\n2 2\n5e5 500009\n0 9\n1 4\n"):
        (here / "a.grd").write_text((header + "0.1 2\n0.1 2\n").replace("\n", " \r\n"), encoding, newline="")
        data = read_points("a.grd")
        assert data.crs.to_epsg() == 32611 and data.points[0].tolist() == [5e5, 9] and data.values[0] == 0.1


@pytest.mark.parametrize("cells", ["1 2\n3\n", "1 2\n3 x\n", "1 2\n3 4\n5 6\n"])
def test_text_grids_with_wrong_cells_are_refused(here, cells):
    for header in ("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 500\n", "DSAA\n2 2\n0 500\n0 500\n1 4\n"):
        (here / "a").write_text(header + cells)
        with pytest.raises(fs.InputError, match="damaged"):
            read_points("a")


@pytest.mark.parametrize(
    "wrap, rows", [("NO", "100 0 60\n101 37 -999.25\n102 74 52.5"), ("YES", "100\n0 60\n101\n37 -999.25\n102\n74 52.5")]
)
def test_well_logs(here, wrap, rows):
    header = f"# a log\n~Version\nVERS. 2.0 :\nWRAP. {wrap} :\n~Well\nSTRT.F 100 :\nSTOP.F 102 :\nNULL. -999.25 :\n"
    (here / "a.las").write_text(f"{header}~Curve\nDEPT.F : depth\nAZIM.DEG : way\nGR.API : gamma ray\n~A\n{rows}\n")
    data = read_points("a.las", quiet=True)
    assert isinstance(data.surface, fs.Cylinder) and data.points.tolist() == [[0, 100], [74, 102]]
    assert data.values.tolist() == [60, 52.5] and data.values.attrs == {"long_name": "gamma ray (API)"}


def test_geosoft_xyz(here):
    header = "/ made from three files\n/ X Y MAG\n/==== ==== ====\n//Flight 7\n"
    (here / "a.xyz").write_text(f"{header}Line 100\n 0 0 21\n 10 0 *\nTie 2.1\n 5 -5 22.5\n 5 5 23\n")
    data = read_points("a.xyz", quiet=True)
    assert data.surface == fs.Plane() and data.values.name == "MAG" and data.values.tolist() == [21, 22.5, 23]
    assert {reason: lines.tolist() for reason, lines in data.skipped.items()} == {"with no MAG": [7]}
    assert read_points("a.xyz", select={"line": "2.1"}).points.tolist() == [[5, -5], [5, 5]]


@pytest.mark.parametrize(
    "name, content, kind",
    [
        ("a", b"GRIB\0\0\0\x02 1 2 3", "GRIB"),
        ("a.las", b"LASF" + bytes(20) + b"\x01\x04", "damaged or truncated point cloud"),
        ("a", b'<?xml version="1.0"?>\n<kml>\n1,2,3\n4,5,6\n</kml>', "KML"),
        ("a", b"! made by hand\n@top, FALT, 80, 1\nX, 1, 1, 1, 1, 15, , 1e30, , 15, 7, 0\n@\n1 2 3\n", "ZMAP"),
        ("a", b"-996 2 1.0 1.0\n0 1 0 1\n2 0 0 0\n1 2 3 4\n", "IRAP"),
        ("a", b"north: 2\nsouth: 0\neast: 3\nwest: 0\nrows: 2\ncols: 3\n1 2 3\n4 5 6\n", "GRASS"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "a mesh"),
        ("a.dbf", b"\x03x", "companion of a shapefile"),
        ("a", b"<VRTDataset rasterXSize='2'></VRTDataset>", "virtual raster"),
    ],
)
def test_known_formats_are_refused_by_name(here, name, content, kind):
    (here / name).write_bytes(content)
    with pytest.raises(fs.InputError, match=kind):
        read_points(name)


def test_a_missing_extra_is_named(layer, monkeypatch):
    layer.to_file("a.gpkg")
    monkeypatch.setattr("femspline.support.extras.find_spec", lambda module: None)
    for name in ("a.gpkg", write_raster("a.tif", np.ones((2, 2)))):
        with pytest.raises(fs.InputError, match=r"femspline\[gis\]"):
            read_points(name)


@pytest.mark.parametrize("level", [1, 5, 9])
def test_every_level_of_bzip2(here, level):
    (here / "a").write_bytes(bz2.compress(b"lon,lat,t\n1,2,3\n", level))
    assert read_points("a").values.tolist() == [3]
