"""Masks across the date line, around a pole, from several files and from tables."""

import json

import numpy as np
import pandas
import pytest
import shapely
import xarray
from truths import on_sphere

import femspline as fs

GIVEN = {"smoothing": 1e-3, "tension": 0, "anisotropy": None, "resolution": 200}
BOX = [[170, -20], [-170, -20], [-170, 20], [170, 20], [170, -20]]
RING = [[lon, -70 + 3 * np.cos(np.radians(2 * lon))] for lon in range(-180, 180, 30)]
PROBES = [[175, 0], [-175, 10], [0, 0], [160, 0], [10, -85], [-179, -85], [10, -60], [10, 85]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


@pytest.mark.parametrize(
    ("outline", "masked"),
    [
        (polygon(BOX), [0, 1]),
        (polygon(BOX[::-1]), [0, 1]),
        (polygon([[170, -20], [180, -20], [-179.5, -20], [-170, -20], *BOX[2:]]), [0, 1]),
        (shapely.Polygon([[350, -20], [10, -20], [10, 20], [350, 20]]), [2]),
        (polygon([*RING, RING[0]]), [4, 5]),
        (polygon([*RING, [180, -67], RING[0]]), [4, 5]),
        (polygon([*RING, [180, -67], [180, -90], [-180, -90], RING[0]]), [4, 5]),
        (polygon([[lon % 360, -lat] for lon, lat in [*RING, RING[0]][::-1]]), [7]),
        (shapely.box(-180, -30, 180, 30), [0, 1, 2, 3]),
        (polygon(shapely.box(-180, -30, 180, 30).exterior.coords, BOX), [2, 3]),
    ],
)
def test_what_is_masked_on_the_globe(rng, tmp_path, outline, masked):
    points = on_sphere(rng, 60)
    mask = fs.Mask(outline)
    assert list(np.flatnonzero(~mask.keeps(PROBES, 360))) == masked
    points = points[mask.keeps(points, 360)]
    fs.Spline(fs.Sphere(), mask=mask, **GIVEN).fit(points, points[:, 1]).save(tmp_path / "model")
    model = fs.load(tmp_path / "model")
    assert not len(model.excluded_) and list(np.flatnonzero(np.isnan(model.predict(PROBES)))) == masked


def test_a_wide_box_stays_as_it_is_written_with_a_warning():
    with pytest.warns(fs.FemsplineWarning, match="200° of longitude.*long way round"):
        assert list(fs.Mask(shapely.box(-100, -20, 100, 20)).keeps([[0, 0], [180, 0]], 360)) == [False, True]
    assert not fs.Mask(polygon(BOX)).keeps([[0, 0]])  # a plane has no date line


def test_a_line_across_the_date_line_and_a_ring_on_a_polar_map():
    line = fs.Mask(shapely.LineString([[170, 0], [-170, 0]]))
    assert list(line.keeps([[180, 0], [0, 0]], 360)) == [False, True]
    points = 3e6 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    model = fs.Spline(fs.Plane("EPSG:3031"), mask=polygon([*RING, RING[0]]), **GIVEN).fit(points, [1, 2, 3, 4])
    assert list(np.isnan(model.predict([[0, 0], [1e3, -1.5e6], [2.8e6, 0]]))) == [True, True, False]


def test_several_masks_add_up_each_in_its_own_system(run, here, rng):
    points = rng.uniform([495e3, 4995e3], [505e3, 5005e3], (30, 2))
    pandas.DataFrame({"x": points[:, 0], "y": points[:, 1], "v": 1 + rng.random(30)}).to_csv("in.csv", index=False)
    (here / "west.json").write_text(json.dumps(shapely.box(8.95, 45, 8.98, 45.3).__geo_interface__))
    (here / "east.csv").write_text("x,y\n502e3,4990e3\n503e3,4990e3\n503e3,5010e3\n502e3,5010e3\n502e3,4990e3\n")
    (here / "at.csv").write_text("x,y\n497e3,5e6\n500e3,5e6\n502.5e3,5e6\n")
    options = "--input-crs EPSG:32632 --smoothing 1 --tension 0 --anisotropy none --resolution 200"
    run(f"interpolate in.csv {options} --mask west.json --mask east.csv --at at.csv -o out.csv")
    assert list(pandas.read_csv("out.csv").v.isna()) == [True, False, True]


@pytest.mark.parametrize(
    "text",
    [
        "x,y,id\n0,0,1\n0,5,1\n0,9,1\n3,1,2\n4,2,2\n",
        "Fault;Easting;Northing;Z\nA;0;0;1,5\n\nA;0;5;2\nA;0;9;3\nB;3;1;4\nB;4,0;2;5\n",
        "id,x,y\n1,0,0\n2,3,1\n1,0,5\n2,4,2\n1,0,9\n",
        "0 0 1\n0 5 1\n0 9 1\n3 1 2\n4 2 2\n",
        "> first\n0 0\n0 5\n0 9\n> second\n3 1\n4 2\n",
        "0,0\n0,5\n0,9\nNaN,NaN\n3,1\n4,2\n",
        "0 0 7\n0 5 8\n0 9 9\n999 999 999\n3 1 7\n4 2 8\n999 999 999\n",
        '3,1,"first"\n0,0\n0,5\n0,9\n2,0\n3,1\n4,2\n',
        'WKT,id\n"LINESTRING (0 0,0 5,0 9)",1\n"LINESTRING (3 1,4 2)",2\n',
    ],
)
def test_lines_as_a_table(tmp_path, text):
    (tmp_path / "faults").write_text(text)
    lines = shapely.MultiLineString([[(0, 0), (0, 5), (0, 9)], [(3, 1), (4, 2)]])
    assert fs.Mask(tmp_path / "faults").geometry.equals(fs.Mask(lines).geometry)


def test_a_table_that_holds_no_lines_is_refused(tmp_path):
    for text, cause in {
        "x,y,id\n0,0,1\n0,5,1\n3,1,2\n": "line 4 belongs to no line",
        "0,0\n#DIV/0!,5\n1,1\n2,1\n": "line 2",
    }.items():
        (tmp_path / "faults").write_text(text)
        with pytest.raises(fs.InputError, match=cause):
            fs.Mask(tmp_path / "faults")


@pytest.mark.parametrize(("count", "tilt"), [(8, 0.01), pytest.param(60, 0.0, marks=pytest.mark.slow)])
def test_a_long_fault_between_two_blocks(rng, count, tilt):
    points = rng.uniform(0, 1000, (count, 2)).round()
    faults = shapely.MultiLineString([[(500, -4000), (500, 500), (500, 5000)], [(100, 900), (200, 950)]])
    model = fs.Spline(fs.Plane(), mask=faults).fit(points, np.where(points[:, 0] < 500, 100, 150) + tilt * points[:, 1])
    np.testing.assert_allclose(model.predict([[100, 20], [700, 20]]), [100 + 20 * tilt, 150 + 20 * tilt], atol=0.5)


@pytest.mark.filterwarnings("ignore:.*beyond the mask")
def test_a_covariate_may_be_blank_where_the_field_is_masked(rng):
    axis = np.linspace(0, 10, 41)
    dem = xarray.DataArray(np.tile(axis**2, (41, 1)), {"y": axis, "x": axis})
    clipped = fs.Raster(dem.where(dem.x < 6.2), fs.Plane())
    points = rng.uniform(0, 10, (40, 2))
    model = fs.Spline(fs.Plane(), mask=fs.Mask(shapely.box(0, 0, 6, 10), "inside"), **{**GIVEN, "resolution": 2000})
    model.fit(points, 3 * points[:, 0] ** 2, covariates=clipped)
    assert set(np.flatnonzero(points[:, 0] > 6.1)) <= set(model.excluded_) <= set(np.flatnonzero(points[:, 0] > 6))
    assert model.mean(covariates=clipped).value == pytest.approx(36, rel=0.01)
    np.testing.assert_allclose(model.predict([[4, 5], [9, 5]], clipped), [48, np.nan], rtol=0.01)
    with pytest.raises(fs.InputError, match="covariates has NaN"):
        model.predict([[4, 5], [5, 5]], [1, np.nan])
