"""Grids in reference systems, and the files that hold them."""

import json
import shutil
import subprocess
import warnings

import dask.array
import numpy as np
import pandas
import pyproj
import pytest
import rasterio
import xarray
from gis_files import DEM_LAYOUT, UTM, cell_centres, project, write_netcdf, write_raster
from hypothesis import given
from hypothesis import strategies as st
from truths import SPHERE, on_sphere

import femspline as fs
from femspline.io import Nodes, read_points, write_grid
from femspline.plot import SceneOptions, file_scene

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")]

GIVEN = {"resolution": 1500, "smoothing": 1e-6, "tension": 0, "anisotropy": None}


def warmth(values):
    series = pandas.Series(values, name="t")
    series.attrs = {"units": "K", "long_name": "warmth", "standard_name": "air_temperature"}
    return series


@pytest.fixture(scope="module")
def survey():
    """On the plane; the field is the easting in kilometres."""
    points = [500_000, 4_200_000] + 10_000 * np.random.default_rng(0).random((80, 2))
    return fs.RBF(fs.Plane(UTM), "thin_plate", smoothing=0).fit(points, warmth(points[:, 0] / 1000))


@pytest.fixture(scope="module")
def antarctic():
    """On the sphere; the field is the x of the polar map, in kilometres."""
    metres = np.random.default_rng(0).uniform(-2e6, 2e6, (150, 2))
    return fs.Spline(SPHERE, **GIVEN).fit(project(metres, 3031, 4326), warmth(metres[:, 0] / 1000))


def test_a_projected_grid_is_evaluated_at_its_own_nodes(antarctic):
    grid = antarctic.grid("500km", (-1e6, 1e6, -5e5, 5e5), crs=3031)
    assert grid.x.values.tolist() == [-1e6, -5e5, 0, 5e5, 1e6] and grid.x.units == "m"
    np.testing.assert_allclose(grid.t, np.tile(grid.x / 1000, (3, 1)), atol=10)
    assert pyproj.CRS.from_cf(grid[grid.t.grid_mapping].attrs).to_epsg() == 3031
    in_degrees = antarctic.grid(1e5, (-180, 180, -90, -80), crs=3031)
    assert float(in_degrees.y.min()) == pytest.approx(project([[180, -80]], 4326, 3031)[0, 1])


def test_nodes_beyond_a_maps_rim_are_blank(rng):
    model = fs.Linear(SPHERE).fit(points := on_sphere(rng, 500), points[:, 1])
    grid = model.grid(2e6, (-18e6, 18e6, -8e6, 8e6), crs="ESRI:54009").value
    inside = (grid.x / 18_040_096) ** 2 + (grid.y / 9_020_048) ** 2 < 1  # Mollweide's ellipse
    assert (grid.notnull() == inside).all()


@given(st.floats(-125, -109), st.floats(-70, 70), st.floats(0, 2 * np.pi))
def test_a_turned_vector_points_along_its_geodesic(lon, lat, azimuth):
    ahead = pyproj.Geod(ellps="WGS84").fwd(lon, lat, np.degrees(azimuth), 10)[:2]
    start, end = project([[lon, lat], ahead], 4326, UTM)
    nodes = Nodes(SPHERE, np.array([start, start + 1e4]), pyproj.CRS(UTM))
    turned = nodes.turned(np.tile([np.sin(azimuth), np.cos(azimuth)], (2, 1)))[0]
    np.testing.assert_allclose(turned, (end - start) / np.linalg.norm(end - start), atol=2e-3)


@pytest.mark.parametrize("crs", ["EPSG:3031", "EPSG:6932"])
def test_vectors_are_turned_to_the_grid(rng, crs):
    points = project(rng.uniform(-1e6, 1e6, (100, 2)), 3031, 4326)
    wind = fs.VectorSpline(SPHERE, **GIVEN).fit(points, SPHERE.frame(points) @ [3.0, 0, 0])  # toward Greenwich: up
    grid = wind.grid(2.5e5, (-5e5, 5e5, -5e5, 5e5), crs=crs)
    np.testing.assert_allclose(grid.east_grid_x, 0, atol=0.02)
    np.testing.assert_allclose(grid.north_grid_y, 3, atol=0.03)
    assert float(grid.east.sel(x=5e5, y=0)) == pytest.approx(-3, abs=0.03) and "not the grid's" in grid.east.comment


@pytest.mark.parametrize(
    "layout",
    [
        DEM_LAYOUT,
        rasterio.Affine(250, 0, 501_007, 0, 125, 4_201_013),
        rasterio.Affine(200, 50, 501e3, 50, -200, 4208e3),
    ],
)
def test_a_geotiff_matches_its_template_cell_for_cell(survey, layout):
    write_raster("dem.tif", np.zeros((20, 30), np.float32), layout)
    write_grid(survey.grid(like="dem.tif"), "out.tif")
    with rasterio.open("out.tif") as out:
        assert (out.transform, out.shape, out.crs.to_epsg(), out.units) == (layout, (20, 30), 32611, ("K",))
        assert out.tags()["AREA_OR_POINT"] == "Area"
        np.testing.assert_allclose(out.read(1).ravel(), cell_centres((20, 30), layout)[:, 0] / 1000)


def test_a_cut_grid_does_not_keep_its_templates_corner(survey):
    write_grid(survey.grid(like=write_raster("dem.tif", np.zeros((20, 30)))).isel(x=slice(2, None)), "out.tif")
    with rasterio.open("out.tif") as out:
        assert out.bounds.left == pytest.approx(501_507)


def test_templates_in_other_systems_and_layouts(survey):
    lon, lat = np.meshgrid([-116.98, -116.95, -116.9], [38.0, 37.96])
    eastings = project(np.column_stack([lon.ravel(), lat.ravel()]), 4326, UTM)[:, 0].reshape(2, 3) / 1000
    straight = xarray.DataArray(np.zeros((4, 3, 2)), {"time": range(4), "longitude": lon[0], "latitude": lat[:, 0]})
    grid = survey.grid(like=straight).t
    assert grid.dims == ("longitude", "latitude") and grid.latitude.values.tolist() == [38.0, 37.96]
    np.testing.assert_allclose(grid.T, eastings)
    curved = {"a": ("j i", lon, {"units": "degrees_east"}), "b": ("j i", lat, {"units": "degrees_north"})}
    grid = survey.grid(like=write_netcdf("c.nc", {**curved, "h": ("j i", lon, {"coordinates": "a b"})}))
    np.testing.assert_allclose(grid.t, eastings)
    write_grid(grid, "curved.nc")
    np.testing.assert_allclose(read_points("curved.nc").points[:, 0], lon.ravel())
    with pytest.raises(fs.InputError, match="curved"):
        write_grid(grid, "curved.tif")
    with pytest.raises(fs.InputError, match="Leave those out"):
        survey.grid(100, like=straight)
    with pytest.warns(fs.FemsplineWarning, match="nowhere near"):
        survey.grid(like=straight.assign_coords(latitude=[8.0, 7.96]))


@pytest.mark.parametrize(
    "surface, spacing, steps",
    [
        (SPHERE, "30m", (0.5, 0.5)),
        (SPHERE, ("900s", "0.5d"), (0.25, 0.5)),
        (SPHERE, "111.195km", (2, 1)),  # at 60° N
        (fs.Sphere(3389.5), "59.158k", (2, 1)),
        (fs.Plane(), "30cm", (0.3, 0.3)),
        (fs.Plane("EPSG:2227"), "1m", (3937 / 1200,) * 2),
        (fs.Cylinder(0.1), (2, "50cm"), (2, 0.5)),
    ],
)
def test_spacings_with_units(surface, spacing, steps):
    grid = fs.MaxEntropy(surface).fit([[0, 50], [10, 50], [5, 70]], [1, 2, 3]).grid(spacing, (0, 10, 50, 70))
    assert [float(np.diff(grid[name])[0]) for name in surface.coordinate_names] == pytest.approx(steps, rel=1e-5)


@pytest.mark.parametrize(
    "surface, distance", [(SPHERE, 10.5), (SPHERE, "1167.5km"), (fs.Sphere(6371), 1167.5), (fs.Plane(), 10.5)]
)
def test_max_distance(surface, distance):
    model = fs.MaxEntropy(surface).fit([[0, 0], [-1, 1], [-1, -1]], [1, 2, 3])
    row = model.grid(1, (0, 20, 0, 1), max_distance=distance).value[0]
    assert row.notnull().values.tolist() == [True] * 11 + [False] * 10


def test_a_raster_is_a_covariate_at_the_stations_and_on_the_grid(rng):
    heights = 1000 * rng.random((20, 30))
    heights[3, 4] = np.nan
    cells = cell_centres(heights.shape)
    chosen = rng.choice(np.flatnonzero(np.isfinite(heights)), 60, replace=False)
    dem = fs.Raster(write_raster("dem.tif", heights, nodata=np.nan), SPHERE)
    model = fs.Spline(SPHERE, **GIVEN).fit(
        project(cells[chosen], UTM, 4326), 15 - 0.0065 * heights.ravel()[chosen], covariates=dem
    )
    assert model.covariate_names_ == ["dem"]
    with pytest.warns(fs.FemsplineWarning, match="1 of 600 nodes have no covariate"):
        np.testing.assert_allclose(model.grid(like="dem.tif", covariates=dem).value, 15 - 0.0065 * heights, atol=1e-5)
    on_plane = fs.Raster("dem.tif", fs.Plane(UTM))
    np.testing.assert_allclose(
        on_plane(cells[0] + [[125, 0], [-124, 124], [-126, 0]]), [heights[0, :2].mean(), heights[0, 0], np.nan]
    )
    with pytest.raises(fs.InputError, match="nowhere near"):
        dem(on_sphere(rng, 9))


def test_geotiffs_of_other_peoples_grids():
    values = np.arange(6.0).reshape(3, 2)
    grid = xarray.DataArray(values, {"lon": [12, 11, 10], "lat": [50, 51]}, name="t")
    write_grid(grid, "a.tif")
    with rasterio.open("a.tif") as out:
        assert next(out.sample([(12, 51)]))[0] == 1 and out.crs.to_epsg() == 4326
    for wrong, crs, cause in (
        (grid.assign_coords(lon=[14, 11, 10]), None, "unevenly"),
        (grid, UTM, "cannot be labelled"),
    ):
        with pytest.raises(fs.InputError, match=cause):
            write_grid(wrong, "b.tif", crs)
    with pytest.raises(fs.InputError, match="holds no reference system"):
        write_grid(grid, "a.csv", 4326)


def test_view_unpacks_a_raster():
    write_raster("a.tif", np.full((2, 3), 1500, np.int16), scale=0.01, offset=273.15)
    np.testing.assert_allclose(file_scene("a.tif", SceneOptions(), {}).layers[0].values, 288.15)


def test_uneven_chunks_go_to_zarr():
    values = np.arange(24.0).reshape(6, 2, 2)
    write_grid(
        xarray.DataArray(dask.array.from_array(values, ((1, 3, 2), 2, 2)), dims=("time", "y", "x"), name="value"),
        "a.zarr",
    )
    np.testing.assert_array_equal(xarray.open_zarr("a.zarr", consolidated=False).value, values)


@pytest.mark.skipif(not shutil.which("gdalinfo"), reason="GDAL's commands are not installed")
@pytest.mark.parametrize("suffix", ["nc", "tif"])
def test_gdal_finds_the_system_and_the_values(antarctic, suffix):
    write_grid(antarctic.grid(1e5, (-1e6, 1e6, -5e5, 5e5), crs=3031), f"a.{suffix}")
    about = json.loads(subprocess.check_output(["gdalinfo", "-json", f"a.{suffix}"]))
    assert pyproj.CRS(about["coordinateSystem"]["wkt"]).to_epsg() == 3031 and about["bands"][0]["unit"] == "K"
    assert about["geoTransform"] == [-1.05e6, 1e5, 0, 5.5e5, 0, -1e5]
    place = map(str, project([[7e5, -3e5]], 3031, 4326)[0])
    value = subprocess.check_output(["gdallocationinfo", "-valonly", "-wgs84", f"a.{suffix}", *place])
    assert float(value) == pytest.approx(700, abs=10)


@pytest.fixture(scope="module")
def complaints():
    """Those of the CF checker about a file: errors and warnings."""
    from compliance_checker.base import BaseCheck
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.load_all_available_checkers()

    def check(path):
        with warnings.catch_warnings(action="ignore"), suite.load_dataset(path) as dataset:
            groups, errors = suite.run_all(dataset, ["cf:1.8"], skip_checks=[])["cf:1.8"]
        failed = [group for group in groups if group.weight >= BaseCheck.MEDIUM and group.value[0] < group.value[1]]
        return [*errors, *(f"{group.name}: {group.msgs}" for group in failed)]

    return check


def test_the_checker_finds_a_fault(complaints):
    assert any(
        "furlongz" in text for text in complaints(write_netcdf("a.nc", {"t": ("n", [1.0], {"units": "furlongz"})}))
    )


def test_grids_and_stacks_follow_the_cf_conventions(complaints, survey, antarctic):
    record = xarray.DataArray(
        np.ones((150, 2)), {"time": pandas.date_range("2020", periods=2)}, ("station", "time"), "t", {"units": "K"}
    )
    grids = {
        "globe": antarctic.grid(30, return_std=True),
        "polar": antarctic.grid(1e6, crs=3031, return_std=True),
        "conic": survey.grid(5000, crs="EPSG:5070"),
        "degrees": survey.grid(0.05, crs=4326),
        "like": survey.grid(like=write_raster("dem.tif", np.zeros((2, 3)))),
        "stack": fs.interpolate_stack(fs.Spline(SPHERE, **GIVEN), antarctic.points_, record, 30),
    }
    for name, grid in grids.items():
        write_grid(grid, f"{name}.nc")
        assert not complaints(f"{name}.nc"), name
    written = xarray.load_dataset("globe.nc")
    assert (written.t.units, written.t.long_name, written.t_std.units) == ("K", "warmth", "K")


@pytest.mark.parametrize(
    "header, options",
    [
        ("lon,lat,t\ndeg,deg,°C", "--grid 2 --std --gradient --components --samples 1"),
        ("lon,lat,t\ndeg,deg,API", "--at a.csv --std"),
        ("x,y,t\nkm,km,mW/m²", "--grid 2 --gradient"),
        ("x,y,t\nkm,km,mgal", f"--input-crs {UTM} --at a.csv"),
        ("x,y,t", "--surface plane --grid 2"),
        ("x,y,t", "--surface plane --at a.csv"),
        ("angle,z,t", "--surface cylinder --grid 90,2"),
    ],
)
def test_the_commands_files_follow_the_cf_conventions(complaints, run, rng, header, options):
    np.savetxt("a.csv", 9 * rng.random((20, 3)), delimiter=",", header=header, comments="", encoding="utf-8")
    run(f"interpolate a.csv --smoothing 1 --tension 0 --anisotropy none --resolution 300 -o a.nc {options}")
    assert not complaints("a.nc")
