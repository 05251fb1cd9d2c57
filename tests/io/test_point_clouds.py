"""LAS and LAZ point clouds, and several files at once."""

import gzip
import struct

import numpy as np
import pandas
import pyproj
import pytest

import femspline as fs
from femspline.io import read_points

laspy = pytest.importorskip("laspy")

COUNT = 60
X = 500_000 + np.arange(COUNT) % 10 * 1.25
Y = 4_000_000 + np.arange(COUNT) // 10 * 2.5
Z = 100 + 0.25 * np.arange(COUNT)
CLASSES = np.resize([2, 2, 5, 9], COUNT)
RETURNS = np.resize([1, 2, 1], COUNT)
WITHHELD = np.arange(COUNT) == 4


def write_cloud(path, crs="EPSG:32611", point_format=6, keys=None, classes=CLASSES, x=X, y=Y):
    header = laspy.LasHeader(point_format=point_format, version="1.4" if point_format > 5 else "1.2")
    header.scales = [0.001] * 3
    header.offsets = [x[0].round(), y[0].round(), 0]
    if crs:
        header.add_crs(pyproj.CRS(crs))
    if keys:
        entries = [number for key, value in keys.items() for number in (key, 0, 1, value)]
        record = struct.pack(f"<{4 + len(entries)}H", 1, 1, 0, len(keys), *entries)
        header.vlrs.append(laspy.VLR("LASF_Projection", 34735, record_data=record))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = x, y, Z
    cloud.classification = classes
    cloud.return_number = RETURNS
    cloud.number_of_returns = np.resize([2, 2, 1], COUNT)
    cloud.withheld = WITHHELD
    cloud.intensity = np.arange(COUNT)
    cloud.write(path)
    return path


@pytest.mark.parametrize(("name", "point_format"), [("old.las", 1), ("new.las", 6), ("old.laz", 3), ("new.laz", 7)])
def test_the_ground_is_read_in_chunks_with_its_system_and_without_withheld_points(
    tmp_path, monkeypatch, name, point_format
):
    monkeypatch.setattr("femspline.io.tables._point_clouds._CHUNK", 7)
    data = read_points(write_cloud(tmp_path / name, point_format=point_format), select={"class": "ground"}, quiet=True)
    kept = (CLASSES == 2) & ~WITHHELD
    np.testing.assert_allclose(data.points, np.column_stack([X, Y])[kept], rtol=0, atol=1e-6)
    np.testing.assert_allclose(data.values, Z[kept])
    np.testing.assert_array_equal(data.lines, np.flatnonzero(kept) + 1)
    assert (data.crs.to_epsg(), data.values.name) == (32611, "z")
    assert "1 marked as withheld (points 5)" in data.report()
    assert "2 (ground: 29 points)" in data.report()


@pytest.mark.filterwarnings("ignore:.*several classes")
@pytest.mark.parametrize(
    ("select", "chosen"),
    [
        ({"classification": [2, 9]}, CLASSES != 5),
        ({"Class": "water,high_vegetation"}, CLASSES != 2),
        ({"return": "first"}, RETURNS == 1),
        ({"return": "last", "class": 2}, (np.arange(COUNT) % 3 > 0) & (CLASSES == 2)),
    ],
)
def test_points_are_selected_by_class_and_by_return(tmp_path, select, chosen):
    data = read_points(write_cloud(tmp_path / "cloud.laz"), "intensity", select=select, quiet=True)
    np.testing.assert_array_equal(data.values, np.flatnonzero(chosen & ~WITHHELD))


def test_several_classes_are_named_and_a_wrong_one_is_refused(tmp_path):
    path = write_cloud(tmp_path / "cloud.las")
    with pytest.warns(fs.FemsplineWarning, match=r"all were taken: 2 \(ground.*9 \(water: 15.*--select class=ground"):
        assert len(read_points(path, quiet=True).points) == COUNT - 1
    with pytest.raises(fs.InputError, match=r"no point with class=6. Its classes are 2 \(ground"):
        read_points(path, select={"class": 6})
    with pytest.raises(fs.InputError, match="or one of: .*ground"):
        read_points(path, select={"class": "soil"})


GROUND = {"classes": np.full(COUNT, 2)}


@pytest.mark.parametrize("name", ["cloud.las", "cloud.laz"])
@pytest.mark.parametrize("lost", [30, 300])
def test_a_truncated_cloud_is_refused(tmp_path, name, lost):
    path = write_cloud(tmp_path / name)
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(fs.InputError, match="truncated"):
        read_points(path)


def test_the_content_tells_a_cloud_from_a_well_log_and_from_a_table(tmp_path):
    packed = tmp_path / "cloud.txt.gz"
    packed.write_bytes(gzip.compress(write_cloud(tmp_path / "cloud.las", **GROUND).read_bytes()))
    assert len(read_points(packed, quiet=True).points) == COUNT - 1
    curves = "~V\nVERS. 2.0:\nWRAP. NO:\n~W\nNULL. -999.25:\n~C\nDEPT.M:\nAZIMUTH.DEG:\nGR.API:\n~A\n1 10 7\n2 20 8\n"
    (tmp_path / "well.las").write_text(curves)
    assert read_points(tmp_path / "well.las").values.tolist() == [7, 8]
    (tmp_path / "table.las").write_text("LASF,lon,lat\n5,1,2\n6,3,4\n")
    assert read_points(tmp_path / "table.las").values.tolist() == [5, 6]


def test_units_come_from_the_keys_and_from_a_compound_system(tmp_path):
    feet = write_cloud(tmp_path / "feet.las", None, 1, {1024: 1, 3072: 32611, 3076: 9002, 4099: 9002}, **GROUND)
    data = read_points(feet, quiet=True)
    np.testing.assert_allclose(data.points[0], [0.3048 * X[0], 0.3048 * Y[0]])
    assert data.values.attrs["units"] == "ft"
    compound = read_points(write_cloud(tmp_path / "compound.las", "EPSG:26911+5703", **GROUND), quiet=True)
    assert (compound.crs.to_epsg(), compound.values.attrs["units"]) == (26911, "m")


def test_a_projection_that_the_keys_spell_out_is_not_taken_for_degrees(tmp_path):
    path = write_cloud(tmp_path / "own.las", None, 1, {1024: 1, 2048: 4269, 3072: 32767}, **GROUND)
    with pytest.warns(fs.FemsplineWarning, match="cannot be read. Give it with --input-crs"):
        assert read_points(path, quiet=True).surface == fs.Plane()


def test_files_in_different_systems_are_joined_in_the_first_ones(tmp_path):
    def moved(crs):
        return pyproj.Transformer.from_crs(32611, crs, always_xy=True).transform(X, Y)

    x, y = moved(32612)
    paths = [
        write_cloud(tmp_path / "a.laz", **GROUND),
        write_cloud(tmp_path / "b.las", "EPSG:32612", x=x, y=y, **GROUND),
    ]
    pandas.DataFrame(dict(zip(["lon", "lat", "Z"], [*moved(4326), Z], strict=True))).to_csv(
        tmp_path / "c.csv", index=False
    )
    data = read_points([*paths, tmp_path / "c.csv"], quiet=True)
    rows = np.r_[np.flatnonzero(~WITHHELD), np.flatnonzero(~WITHHELD), np.arange(COUNT)]
    np.testing.assert_allclose(data.points, np.column_stack([X, Y])[rows], rtol=0, atol=2e-3)
    np.testing.assert_allclose(data.values, Z[rows])
    assert data.crs.to_epsg() == 32611
    assert f"Skipped 2 rows:\n  1 marked as withheld in {paths[0]}" in data.report()


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({}, {"crs": None}, "b.las has no reference system"),
        ({"crs": None}, {}, "a.las has no reference system"),
        ({"crs": "EPSG:26911+5703"}, {"crs": "EPSG:26911+3855"}, "heights of .* are above"),
        ({"crs": "EPSG:26911+5703"}, {"crs": "EPSG:26911+8228"}, "z is in m in .* and in ft"),
    ],
)
def test_files_that_cannot_be_joined_are_refused(tmp_path, first, second, message):
    paths = [write_cloud(tmp_path / "a.las", **first, **GROUND), write_cloud(tmp_path / "b.las", **second, **GROUND)]
    with pytest.raises(fs.InputError, match=message):
        read_points(paths)


def test_the_command_takes_several_files_and_names_a_rows_file(run, here):
    (here / "a.csv").write_text("lon,lat,t\n0,0,1\n1,0,2\n")
    (here / "b.csv").write_text("lat;lon;T\n1;0;3\n0;1;5\n")
    (here / "c.csv").write_text("lon,lat,rain\n0,2,1\n")
    assert "Read 4 rows from a.csv, b.csv" in run("interpolate a.csv b.csv --grid 1").err
    assert "3 of a.csv, 3 of b.csv" in run("interpolate a.csv b.csv --smoothing 0", status=2).err
    assert "has t where c.csv has rain" in run("interpolate a.csv c.csv", status=2).err
    assert "given twice" in run("interpolate a.csv ./a.csv", status=2).err


def test_real_lidar_gives_its_ground(data):
    ground = read_points(data("points/topography.laz"), select={"class": "ground"})
    assert (len(ground.points), ground.crs.to_epsg()) == (8159, 2949)
