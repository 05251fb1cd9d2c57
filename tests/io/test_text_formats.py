"""GXF, ZMAP+, GSLIB and ODV. In the grids, a node's value is its column plus ten times its row."""

import numpy as np
import pytest
import rasterio
import xarray

import femspline as fs

VALUES = np.arange(5) + 10.0 * np.arange(4)[:, None]  # from the south-west
# For each sense, the rows as the file stores them.
STORED = {
    **{1: VALUES, -1: VALUES.T, -2: VALUES[::-1], 2: VALUES[::-1].T},
    **{3: VALUES[::-1, ::-1], -3: VALUES[::-1, ::-1].T, -4: VALUES[:, ::-1], 4: VALUES[:, ::-1].T},
}


def gxf(path, rows, body=None, **labels):
    labels = {"ROWS": len(rows), "POINTS": rows.shape[1], "XORIGIN": 1000, "YORIGIN": 2000} | labels
    header = "".join(f"#{label}\n{value}\n" for label, value in labels.items())
    body = body or "\n".join(" ".join(map(str, row)) for row in rows)
    path.write_text(f"A comment.\n{header}#GRID\n{body}\n")
    return path


def check_nodes(data, count=20):
    x, y = (data.points - [1000, 2000]).T
    assert len(x) == count
    np.testing.assert_allclose(data.values, x / 100 + 10 * y / 50, atol=1e-9)


@pytest.mark.parametrize("sense", STORED)
def test_gxf_in_every_sense(tmp_path, sense):
    steps = (100, 50) if STORED[sense].shape == VALUES.shape else (50, 100)
    path = gxf(tmp_path / "in.grd", STORED[sense], PTSEPARATION=steps[0], RWSEPARATION=steps[1], SENSE=sense)
    check_nodes(fs.io.read_points(path))
    assert fs.Raster(path, fs.Plane())([[1150, 2025]]) == pytest.approx(6.5)


def test_gxf_compressed_agrees_with_gdal(tmp_path):
    def letters(number):
        return "".join(chr(37 + digit) for digit in divmod(number, 90))

    first = f'""{letters(2)}!!""{letters(3)}{letters(208)}'  # two dummies, and three times 4
    body = "\n".join([first, *("".join(letters(200 + 2 * int(value)) for value in row) for row in VALUES[1:])])
    path = gxf(tmp_path / "in.gxf", VALUES, body, PTSEPARATION=100, RWSEPARATION=50, GTYPE=2, TRANSFORM="0.5,-100,nT")
    data = fs.io.read_points(path, quiet=True)
    assert sorted(data.values) == [4, 4, 4, *VALUES[1:].ravel()] and data.values.attrs["units"] == "nT"
    with rasterio.open(path) as peer:
        np.testing.assert_allclose(np.ravel(list(peer.sample(data.points))), data.values)


def test_gxf_turned_scaled_and_placed(tmp_path):
    labels = {"ROTATION": 90, "TRANSFORM": "2 1", "DUMMY": -1e32, "UNIT_LENGTH": "m,1"}
    rows = np.where(VALUES == 34, -1e32, VALUES)
    path = gxf(tmp_path / "in", rows, **labels, MAP_PROJECTION='"NAD83 / UTM zone 17N"\n"NAD83",6378137,0.08,0')
    data = fs.io.read_points(path, quiet=True)
    x, y = (data.points - [1000, 2000]).T
    assert len(x) == 19 and data.crs.to_epsg() == 26917
    np.testing.assert_allclose(data.values, 2 * (y - 10 * x) + 1, atol=1e-9)
    with pytest.warns(fs.FemsplineWarning, match="is not read. Give it with --input-crs"):
        fs.io.read_points(gxf(path, VALUES, MAP_PROJECTION='"NAD83 / *mine"'))
    with pytest.raises(fs.InputError, match="announces 20 cells and has 3"):
        fs.io.read_points(gxf(path, VALUES, "1 2 3"))


def test_zmap_as_gdal_writes_it_and_with_fields_that_run_together(tmp_path):
    layout = rasterio.Affine(100, 0, 950, 0, -50, 2175)
    with rasterio.Env(ZMAP_PIXEL_IS_POINT=True):
        profile = {"transform": layout, "dtype": "float64", "nodata": 1e30}
        with rasterio.open(tmp_path / "in.dat", "w", "ZMap", 5, 4, 1, **profile) as file:
            file.write(np.where(VALUES == 30, 1e30, VALUES)[::-1], 1)
    check_nodes(fs.io.read_points(tmp_path / "in.dat", quiet=True), 19)
    cells = "\n".join("".join(f"{value:05.2f}" for value in column) for column in VALUES[::-1].T)
    header = "! a horizon\n@top HEADER, GRID, 4\n5, , 34.00, 2, 1\n4, 5, 1000, 1400, 2000, 2150\n0, 0, 0\n@\n"
    (tmp_path / "in.zmap").write_text(f"{header}+ made by hand\n{cells}\n")
    check_nodes(fs.io.read_points(tmp_path / "in.zmap", quiet=True), 19)
    (tmp_path / "in.zmap").write_text(header + cells[:-21])
    with pytest.raises(fs.InputError, match="announces 20 cells and has 16"):
        fs.io.read_points(tmp_path / "in.zmap")


def test_gslib(tmp_path):
    path = tmp_path / "in.dat"
    path.write_text(
        "Samples of 1998 and 1999\n4\nsample\nXlocation\nYlocation   m\nporosity\n1 2.8 31.4 0.1\n2 49.8 26.8 0.2\n"
    )
    data = fs.io.read_points(path, "porosity")
    assert data.points.tolist() == [[2.8, 31.4], [49.8, 26.8]] and list(data.values) == [0.1, 0.2]
    assert isinstance(data.surface, fs.Plane) and list(data.lines) == [7, 8]
    path.write_text("SGSIM Realizations\n1 2 2 1\nvalue\n0.1\n0.2\n0.3\n0.4\n")
    with pytest.raises(fs.InputError, match="GSLIB grid"):
        fs.io.read_points(path)


@pytest.mark.parametrize("delimiter", "\t;")
def test_odv_rows_go_on_with_their_station(tmp_path, delimiter):
    text = (
        "//<DataType>Profiles</DataType>\nCruise|Station|Type|yyyy-mm-ddThh:mm:ss.sss|Longitude [degrees_east]|"
        "Latitude [degrees_north]|Bot. Depth [m]|Depth [m]|QV:SEADATANET|Temperature [degC]|QV:SEADATANET\n"
        "A|1|C|2020-05-01T12:00|-28|45|900|0|1|18|1\n|||||||50|1|13|1\n|||||||100|1||9\n"
        "A|2|C|2020-05-02T12:00|||900|0|1|17|1\n|||||||50|1|12|1\n"
        "A|3|C|2020-05-03T12:00|-29|46||0|1|16|1\n|||||||50|1|11|1\n"
    )
    (tmp_path / "in.txt").write_text(text.replace("|", delimiter))
    data = fs.io.read_points(tmp_path / "in.txt", time=4, select={"Depth [m]": 50}, quiet=True)
    assert data.points.tolist() == [[-28, 45], [-29, 46]] and list(data.values) == [13, 11]
    assert [time.day for time in data.time.tolist()] == [1, 3] and sum(map(len, data.skipped.values())) == 1


def test_a_small_classic_netcdf_file_is_read_unless_it_is_cut_short(tmp_path):
    field = xarray.DataArray(VALUES + 0.1, {"lat": range(4), "lon": range(5)}, attrs={"comment": "long " * 700})
    content = bytes(field.to_dataset(name="v").to_netcdf(engine="scipy"))
    (tmp_path / "in.nc").write_bytes(content)
    assert sorted(fs.io.read_points(tmp_path / "in.nc").values) == list(VALUES.ravel() + 0.1)
    for lost in (1, 8, 150, 2000):
        (tmp_path / "in.nc").write_bytes(content[:-lost])
        with pytest.raises(fs.InputError, match="damaged or truncated"):
            fs.io.read_points(tmp_path / "in.nc")
