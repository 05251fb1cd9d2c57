"""The command among GIS files."""

import io
import json

import geopandas
import numpy as np
import pandas
import pytest
import pyvista
import rasterio
import shapely
import xarray
from gis_files import DEM_LAYOUT, UTM, cell_centres, project, write_raster

pytestmark = pytest.mark.usefixtures("survey")

QUICK = "--smoothing 1e-3 --tension 0 --anisotropy none --resolution 800"
HEIGHTS = 1000 * np.random.default_rng(1).random((20, 30))


@pytest.fixture
def survey(here, rng):
    """v is the easting in kilometres, and t falls with the height of the DEM."""
    chosen = rng.choice(600, 80, replace=False)
    metres = cell_centres(HEIGHTS.shape)[chosen]
    values = pandas.DataFrame({"v": metres[:, 0] / 1000, "t": 15 - 0.0065 * HEIGHTS.ravel()[chosen]})
    values.assign(x=metres[:, 0], y=metres[:, 1]).to_csv("utm.csv", index=False)
    degrees = project(metres, UTM, 4326)
    values.assign(lon=degrees[:, 0], lat=degrees[:, 1]).to_csv("degrees.csv", index=False)
    write_raster("dem.tif", HEIGHTS)
    return geopandas.GeoDataFrame(values, geometry=shapely.points(metres), crs=UTM)


def table(captured):
    return pandas.read_csv(io.StringIO(captured.out))


def test_from_a_shapefile_and_a_dem_to_a_matching_geotiff(survey, run):
    survey.to_crs(4326).to_file("stations.shp")
    captured = run(f"interpolate stations.shp --value t {QUICK} --covariate dem.tif --like dem.tif --std -o t.tif")
    assert "covariate dem" in captured.err and "EPSG:4326" in captured.err
    with rasterio.open("t.tif") as out:
        assert (out.transform, out.crs.to_epsg(), out.descriptions) == (DEM_LAYOUT, 32611, ("t", "t_std"))
        np.testing.assert_allclose(out.read(1), 15 - 0.0065 * HEIGHTS, atol=1e-4)


def test_a_covariate_raster_serves_stations_and_points_alike(run, here):
    (here / "at.csv").write_text("x,y\n{},{}\n500000,4200000\n".format(*cell_centres((1, 1))[0]))
    for options in ("--covariate dem.tif", "--covariate height --covariate-grid dem.tif", "--covariate-grid dem.tif"):
        captured = run(f"interpolate utm.csv --input-crs {UTM} --value t {QUICK} --at at.csv {options}")
        np.testing.assert_allclose(table(captured).t, [15 - 0.0065 * HEIGHTS[0, 0], np.nan])
        assert "1 where the raster" in captured.err


def test_filling_the_holes_of_a_raster_is_one_command(run):
    plane = cell_centres((20, 30)).reshape(20, 30, 2) @ [1e-3, -2e-3] + 7912
    holed = plane.copy()
    holed[5:9, 10:16] = -9999
    write_raster("holed.tif", holed, nodata=-9999)
    assert "24 with no band_1" in run("interpolate holed.tif --method linear -o filled.tif").err
    with rasterio.open("filled.tif") as out:
        assert out.transform == DEM_LAYOUT and out.crs.to_epsg() == 32611
        np.testing.assert_allclose(out.read(1), plane, atol=1e-6)


def test_crs_on_the_sphere_gives_a_grid_and_slopes_in_that_system(run):
    captured = run(f"interpolate degrees.csv --value v {QUICK} --radius 6371 --crs {UTM} --grid 1km --gradient -o a.nc")
    assert "1000 m apart, in EPSG:32611" in captured.err
    grid = xarray.load_dataset("a.nc").sel(x=slice(503e3, 507e3), y=slice(4204e3, 4207e3))
    assert grid.v.size == 20 and abs(grid.v - grid.x / 1000).max() < 0.05
    assert abs(grid.v_slope_x - 1e-3).max() < 1e-4 and abs(grid.v_slope_y).max() < 1e-4
    assert "30m is 30 arc minutes" in run("interpolate degrees.csv --value v --method maxent --grid 30m").err


def test_crs_still_labels_a_plane_that_has_no_system(run):
    run(f"interpolate utm.csv --value v --surface plane --method linear --grid 1000 --crs {UTM} -o a.tif")
    with rasterio.open("a.tif") as out:
        assert out.crs.to_epsg() == 32611 and next(out.sample([(505e3, 4206e3)]))[0] == pytest.approx(505)


def test_masks_and_points_in_degrees_meet_projected_data(survey, run, here):
    (here / "lake.json").write_text(json.dumps(shapely.box(-116.97, 37.97, -116.95, 38.0).__geo_interface__))
    (here / "at.csv").write_text("lat,lon\n37.99,-116.96\n37.99,-116.93\n")
    line = f"interpolate utm.csv --value v {QUICK} --mask lake.json --at at.csv"
    frame = table(run(f"{line} --input-crs {UTM}"))
    assert frame.lon.tolist() == [-116.96, -116.93] and np.isnan(frame.v[0])
    assert frame.v[1] == pytest.approx(project([[-116.93, 37.99]], 4326, UTM)[0, 0] / 1000, abs=0.05)
    told = run(f"{line} --surface plane").err
    assert "The mask lies nowhere near" in told and "The points of --at lie nowhere near" in told
    survey.to_crs(3857).to_file("at.gpkg")
    frame = table(run("interpolate degrees.csv --value v --method linear --at at.gpkg"))
    np.testing.assert_allclose(frame.v, frame.v_input, atol=1e-4)


def test_the_spherical_spline_keeps_its_radius(run):
    run("interpolate degrees.csv --value v --method spherical --radius 6371 --grid 0.02 -o a.vtp")
    np.testing.assert_allclose(np.linalg.norm(pyvista.read("a.vtp").points, axis=1), 6371)


def test_columns_named_like_results_are_kept(run):
    pandas.read_csv("degrees.csv").rename(columns={"t": "v_std"}).to_csv("both.csv", index=False)
    captured = run(f"interpolate both.csv {QUICK} --value v --value v_std --std --at both.csv")
    frame = table(captured)
    assert {"v", "v_std_", "v_std", "v_std_std", "v_std_input"} <= set(frame) and "is v_std_" in captured.err
    assert frame.v_std.mean() == pytest.approx(frame.v_std_input.mean(), abs=0.1) and (frame.v_std_ < 1).all()
