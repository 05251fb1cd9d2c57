"""Codes for no data, units, and the names of coordinates. A sound file gets no warning."""

import shutil
import subprocess
import warnings
from functools import partial

import numpy as np
import pandas
import pint
import pytest
import xarray
from gis_files import write_raster
from rasterio import Affine

import femspline as fs
from femspline.text import cf_unit, likely_codes, metres_in, well_log_unit

UNITS = pint.UnitRegistry()
GIVEN = {"smoothing": 1e-3, "tension": 0, "anisotropy": None, "resolution": 200}
QUICK = "--smoothing 1e-6 --tension 0 --anisotropy none --resolution 200"
LAYOUT = Affine(0.25, 0, 10, 0, -0.25, 47)


@pytest.fixture
def stations(rng):
    lon, lat = rng.uniform([10.2, 45.2], [11.8, 46.8], (30, 2)).T
    return pandas.DataFrame({"lon": lon, "lat": lat, "t": 9 + 2 * rng.random(30)})


@pytest.mark.parametrize(
    "codes",
    [[-999.9, -999], [-9999, -7777, 9999], [-32768, 1e20], [-1000, 255], [0], [np.float32(-999.9)], [-999.25, 99.99]],
    ids=str,
)
def test_all_likely_codes_are_named_and_the_advice_removes_them(stations, codes):
    stations.loc[: 2 * len(codes) - 1, "t"] = np.repeat(codes, 2).astype(float)
    with pytest.warns(fs.FemsplineWarning, match="for no data") as caught:
        assert len(fs.io.read_points(stations).values) == 30
    advised = str(caught[0].message).split("--missing ")[1].split(",")
    values = fs.io.read_points(stations, missing=advised, quiet=True).values
    assert len(advised) == len(codes) and len(values) == 30 - 2 * len(codes) and values.between(9, 11).all()


def test_real_extremes_are_no_codes(rng):
    rain = np.maximum(rng.normal(size=500), 0).round(1)
    heights = np.r_[rng.integers(0, 400, 500), [2962] * 20]
    for values in (rain, heights, rng.lognormal(0, 3, 500).round(), np.arange(100.0), np.repeat([0.0, 150], 20)):
        assert likely_codes(values) == []


def test_a_rare_code_is_found_behind_another_among_millions(rng):
    values = rng.normal(size=1_000_003)
    values[[1, 3]] = -9999, -999
    assert likely_codes(values) == [-9999, -999]


@pytest.mark.filterwarnings("error::femspline.FemsplineWarning")
@pytest.mark.parametrize(
    ("name", "value", "options"),
    [
        ("baja_bathymetry.csv.xz", None, {}),
        ("california_gps.csv.xz", ["velocity_east", "velocity_north"], {"sigma": ["std_east", "std_north"]}),
        ("co2_grid.csv.gz", 3, {}),
        ("heatflow_global_2010.csv", "Heat Flow", {}),
        ("mars370_radius.txt", 3, {}),
        ("noaa_metar_2014-12-18.csv", "temp_c", {"covariates": ["elevation_m"]}),
        ("p11_a_02a_image.las.xz", "ABDC", {}),
        ("topography.laz", None, {"select": {"class": "ground"}}),
    ],
)
def test_real_files_get_no_warning(data, name, value, options):
    assert len(fs.io.read_points(data(f"points/{name}"), value, quiet=True, **options).points) > 300


def height(lon):
    return 500 + 400 * (lon - 10)


@pytest.fixture
def hills(here, stations):
    """The temperature falls by 0.0065 a metre."""
    dem = np.tile(height(10.125 + 0.25 * np.arange(8)), (8, 1))
    write_raster("dem.tif", dem, LAYOUT, 4326)
    metres = height(stations.lon)
    stations.assign(t=20 - 0.0065 * metres, elev_ft=metres / 0.3048, elev=metres, depth=-metres).to_csv("in.csv")
    return dem


def test_untagged_voids_in_a_covariate_get_a_warning_and_can_be_declared(run, hills):
    hills[0, 0] = -32768
    hills[0, 6] = hills[0, 7] = -9999
    write_raster("void.tif", hills, LAYOUT, 4326)
    line = f"interpolate in.csv --value t --covariate void.tif --like dem.tif -o out.nc {QUICK}"
    assert "--missing -32768,-9999" in run(line).err
    run(f"{line} --missing -32768,-9999,550")  # the last is a real height, and a code in the table alone
    with xarray.open_dataset("out.nc") as out:
        assert np.isnan(out.t).sum() == 3 and 11 < out.t.min() < out.t.max() < 17
    assert np.isnan(fs.Raster("void.tif", fs.Sphere(), missing=[-32768, -9999])([[10.125, 46.875]])).all()


def test_a_column_and_its_raster_are_brought_to_one_unit_or_reported(run, hills):
    line = f"interpolate in.csv --value t --like dem.tif -o out.nc {QUICK} --covariate"
    assert "disagree" not in run(f"{line} elev --covariate-grid dem.tif").err
    for column in ("elev_ft", "depth"):
        assert f"{column} and dem.tif disagree" in run(f"{line} {column} --covariate-grid dem.tif").err
    nodes = {"lat": 46.875 - 0.25 * np.arange(8), "lon": 10.125 + 0.25 * np.arange(8)}
    xarray.DataArray(hills, nodes, attrs={"units": "m"}).to_netcdf("dem.nc")
    assert "converted to ft" in run(f"{line} elev_ft --covariate-grid dem.nc").err
    with xarray.open_dataset("out.nc") as out:
        np.testing.assert_allclose(out.t, 20 - 0.0065 * hills, atol=0.01)


def test_a_raster_that_is_not_the_fitted_column_is_reported_in_python(hills):
    table = pandas.read_csv("in.csv")
    dem = fs.Raster("dem.tif", fs.Sphere())
    with warnings.catch_warnings(action="error"):
        fs.Spline(fs.Sphere(), **GIVEN).fit(table, table.t, covariates=table[["elev"]]).grid(
            0.5, region=(10, 12, 45, 47), covariates=dem
        )
    model = fs.Spline(fs.Sphere(), **GIVEN).fit(table, table.t, covariates=table[["elev_ft"]])
    for ask in (partial(model.grid, 0.5), partial(model.predict, [11, 46]), partial(model.mean, (10, 12, 45, 47))):
        with pytest.warns(fs.FemsplineWarning, match="elev_ft and Raster.* disagree"):
            ask(covariates=dem)


def test_detection_limits_that_a_fit_cannot_use_are_not_passed_over(stations):
    limited = stations.assign(t=["<0.5"] * 20 + ["1.5", "> 100"] + ["1.5"] * 8, other=1.0)
    with pytest.warns(fs.FemsplineWarning, match="detection limit, such as '<0.5', in 21 row"):
        assert len(fs.io.read_points(limited, "other", covariates=["t"], quiet=True).points) == 9


def test_radians_without_a_unit_get_a_warning_and_an_option(rng):
    degrees = rng.uniform([0, -80], [360, 80], (40, 2))
    cells = xarray.Dataset(
        {name: ("cell", column) for name, column in zip(("lonCell", "latCell"), np.radians(degrees).T, strict=True)}
    )
    cells["v"] = ("cell", degrees[:, 1])
    with pytest.warns(fs.FemsplineWarning, match="lonCell .* radians.*--coords-unit rad"):
        fs.io.read_points(cells, "v")
    np.testing.assert_allclose(fs.io.read_points(cells, "v", coords_unit="rad").points, degrees)
    frame = pandas.DataFrame(np.radians(degrees), columns=["lon_rad", "lat_rad"]).assign(v=1.0)
    np.testing.assert_allclose(fs.io.read_points(frame).points, degrees)
    with pytest.warns(fs.FemsplineWarning, match="azimuth .* radians"):
        fs.io.read_points(frame.set_axis(["azimuth", "z", "v"], axis=1), surface=fs.Cylinder())


def test_lengths_are_converted_to_the_unit_of_their_system():
    frame = pandas.DataFrame({"x_km": [450.0], "y_ft": [1e7], "v": 1.0})
    np.testing.assert_allclose(fs.io.read_points(frame, crs=32631).points, [[450_000, 3_048_000]])
    bare = frame.set_axis(["x", "y", "v"], axis=1)
    np.testing.assert_allclose(fs.io.read_points(bare, crs=32631, coords_unit="ft").points, [[137.16, 3_048_000]])
    log = pandas.DataFrame({"azimuth": [90.0], "depth (ft)": [1000.0], "v": 1.0})
    np.testing.assert_allclose(fs.io.read_points(log, surface=fs.Cylinder(unit="m")).points, [[90, 304.8]])


@pytest.mark.parametrize("unit", ["nmile", "mi", "ft", "US_survey_foot", "in", "yd", "km"])
def test_our_own_grid_is_read_again_in_any_unit(tmp_path, unit):
    frame = pandas.DataFrame({f"x ({unit})": [0.0, 1, 0], f"y ({unit})": [0.0, 0, 1], "v": [1.0, 2, 3]})
    data = fs.io.read_points(frame)
    fs.io.write_grid(fs.RBF(data.surface, "cubic").fit(data.points, data.values).grid(1), tmp_path / "grid.nc")
    again = fs.io.read_points(tmp_path / "grid.nc")
    assert again.crs.axis_info[0].unit_conversion_factor == pytest.approx(metres_in(unit))
    assert again.points.max() == pytest.approx(1)


def test_units_keep_their_meaning_in_capitals():
    logs = {"MV": "mV", "MS": "ms", "US/F": "us/ft", "G/C3": "g/cm3", "K/M3": "kg/m3", "OHMM": "ohm m", "S": "s"}
    assert {unit: well_log_unit(unit) for unit in logs} == logs
    tables = {"MV": "mV", "NT": "nT", "M/S": "m/s", "MM": "mm", "MGAL": "mGal", "MW": "MW", "K": "K", "mS": "mS"}
    assert {unit: cf_unit(unit) for unit in tables} == tables
    assert [cf_unit(unit) for unit in ("MA", "MS", "MT", "ML")] == [None] * 4 and metres_in("Mm") is None


def test_a_depth_points_down_in_grids_pictures_and_saved_models(run, here, rng):
    angle, depth = rng.uniform([0, 1500], [360, 1502], (20, 2)).T
    pandas.DataFrame({"azimuth": angle, "depth (ft)": depth, "v": depth}).to_csv("wall.csv", index=False)
    run(f"interpolate wall.csv --surface cylinder --radius 0.3 --grid 30,15.24cm -o out.nc --save model {QUICK}")
    with xarray.open_dataset("out.nc") as out:
        assert {"long_name": "depth", "positive": "down", "units": "ft"}.items() <= out.z.attrs.items()
        np.testing.assert_allclose(np.diff(out.z), 0.5)
    axes = fs.load("model").plot(style="map", show=False).axes[0]
    assert axes.yaxis_inverted() and axes.get_ylabel() == "depth (ft)"
    plotter = fs.load("model").plot(show=False)
    assert plotter.camera.up[2] < 0
    plotter.close()
    assert fs.io.read_points("out.nc").surface.depth
    assert not fs.Linear(fs.Cylinder()).fit(np.column_stack([angle, depth]), depth).surface_.depth


def test_a_grid_like_pixels_is_one_of_pixels(run, hills):
    nodes = {"lat": 45.25 + 0.5 * np.arange(4), "lon": 10.25 + 0.5 * np.arange(4)}
    xarray.Dataset({"z": xarray.DataArray(np.ones((4, 4)), nodes)}, attrs={"node_offset": 1}).to_netcdf("pixel.nc")
    for where, offset in {"--like pixel.nc": 1, "--like dem.tif": 1, "--grid 0.5": None}.items():
        run(f"interpolate in.csv --value t --method rbf --kernel cubic {where} -o out.nc")
        with xarray.open_dataset("out.nc") as out:
            assert out.attrs.get("node_offset") == offset
        if shutil.which("gmt"):
            words = subprocess.run(["gmt", "grdinfo", "-C", "out.nc"], capture_output=True, check=True).stdout.split()
            assert list(map(float, [*words[1:5], words[11]])) == [10, 12, 45, 47, offset or 0]


def test_quantities_keep_their_unit(stations):
    points = stations[["lon", "lat"]].to_numpy()
    values = stations.t.to_numpy()
    plain = fs.Spline(fs.Sphere(), **GIVEN).fit(points, values, np.full(30, 0.5))
    for wrap in (lambda quantity: quantity, xarray.DataArray):
        with warnings.catch_warnings(action="error"):
            model = fs.Spline(fs.Sphere(), **GIVEN)
            model.fit(np.radians(points) * UNITS.radian, wrap(values * UNITS.kelvin), np.full(30, 500) * UNITS.mK)
        assert model.grid(1).value.units == "kelvin"
        np.testing.assert_allclose(model.predict(points), plain.predict(points), rtol=1e-6)
    in_celsius = fs.Spline(fs.Sphere(), **GIVEN).fit(points, UNITS.Quantity(values, "degC"), np.full(30, 0.5) * UNITS.K)
    assert in_celsius.noise_std_ == pytest.approx(plain.noise_std_)
    steps = xarray.DataArray(np.tile(values, (2, 1)) * UNITS.kelvin, dims=("time", "station"))
    assert fs.interpolate_stack(fs.Spline(fs.Sphere(), **GIVEN), points, steps, 1).units == "kelvin"
    located = steps[0].assign_coords(lon=("station", points[:, 0]), lat=("station", points[:, 1]))
    assert fs.io.read_points(located).values.attrs["units"] == "kelvin"
    with pytest.raises(fs.InputError, match="points is in kilometer"):
        plain.predict(points * UNITS.km)


@pytest.mark.parametrize(
    "names",
    [
        *("dec_long_va dec_lat_va", "INTPTLONG INTPTLAT", "LONGITUDE83 LATITUDE83", "SurfLon SurfLat"),
        *("ActivityLocation/LongitudeMeasure ActivityLocation/LatitudeMeasure", "geoLaenge geoBreite"),
        *("X_UTME Y_UTMN", "UTM_EAST UTM_NORTH", "BNG_E BNG_N", "X_Lambert93 Y_Lambert93", "Rechtswert Hochwert"),
        *("SurfaceX SurfaceY", "EASTING_NAD83 NORTHING_NAD83", "CoordX CoordY"),
    ],
)
def test_the_names_of_coordinates_in_government_files(names):
    first, second = names.split()
    frame = pandas.DataFrame(
        {second: [45.0], "long_term": "a", "vx": "b", "vy": "c", "well": "W-1", first: 10.0, "v": 1}
    )
    surface = fs.Sphere() if "la" in second.lower().replace("lambert", "") or "Breite" in second else fs.Plane()
    data = fs.io.read_points(frame, surface=surface)
    assert data.points.tolist() == [[10, 45]] and data.values.name == "v"
    assert surface.check_points(frame).tolist() == [[10, 45]]
