"""--time, from a long table to cubes, series and moving pictures."""

import io
import json
import re

import cftime
import numpy as np
import pandas
import pytest
import pyvista
import rasterio
import xarray
from pictures import field_levels
from PIL import Image

import femspline as fs
from femspline.spacetime._model import Model

JOB = "interpolate in.csv --value t --time date --resolution 300"


def truth(lon, day):
    return lon + 2.0 * day


@pytest.fixture
def table(here, rng, monkeypatch):
    """Station B misses the third day. The processes are given, which saves the search."""
    day, site = np.divmod(np.delete(np.arange(60), 2 * 12 + 1), 12)
    lon, lat = rng.uniform(0, 10, (2, 12))[:, site]
    dates = [f"{13 + each}/01/2020" for each in day]
    frame = pandas.DataFrame({"name": np.array(list("ABCDEFGHIJKL"))[site], "lon": lon, "lat": lat, "date": dates})
    frame.assign(t=truth(lon, day)).to_csv("in.csv", index=False)
    processes = fs.Process(4, np.inf, 30), fs.Process(5, 1.0, np.inf)
    monkeypatch.setattr("femspline.spacetime._fitting.choose_model", lambda *_: Model(processes, 0.01))
    monkeypatch.setattr("femspline.spacetime._cubes._BLOCK_NUMBERS", 700)  # two times a block
    return frame


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_a_cube_is_written_block_by_block(table, run, name):
    said = run(f"{JOB} --every 12h --grid 2 --region 2,8,2,8 --std -o {name} --save model").err
    assert "day/month/year" in said and "Times: 9, from 2020-01-13 to 2020-01-17" in said
    cube = xarray.load_dataset(name, **({"engine": "zarr", "consolidated": False} if "zarr" in name else {}))
    xarray.testing.assert_allclose(cube, fs.load("model").grid(2, (2, 8, 2, 8), every="12h", return_std=True))
    days = (cube.time - np.datetime64("2020-01-13")) / np.timedelta64(1, "D")
    assert abs(cube.t - truth(cube.lon, days)).max() < 0.5 and cube.time.standard_name == "time"


def test_a_cube_passes_the_cf_checker_and_keeps_a_calendar(table, run):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    days = table["date"].str[:2].astype(int) - 13
    dates = cftime.num2date(days, "days since 2001-02-28", "360_day")
    coordinates = {"lon": ("obs", table["lon"]), "lat": ("obs", table["lat"]), "date": ("obs", dates)}
    xarray.Dataset({"t": ("obs", truth(table["lon"], days), {"units": "K"})}, coordinates).to_netcdf("in.nc")
    run(f"{JOB.replace('csv', 'nc')} --grid 2 --std -o out.nc")
    assert list(xarray.load_dataset("out.nc").time.values) == sorted(set(dates))
    CheckSuite().load_all_available_checkers()
    assert ComplianceChecker.run_checker("out.nc", ["cf:1.8"], 0, "normal", output_filename="report")[0]


def test_points_at_their_own_times_or_as_series(table, run):
    own = pandas.read_csv(io.StringIO(run(f"{JOB} --at in.csv").out))
    np.testing.assert_allclose(own["t"], own["t_input"], atol=0.05)
    series = pandas.read_csv(io.StringIO(run(f"{JOB} --at in.csv --every 1D --std").out))
    assert list(series) == ["name", "lon", "lat", "time", "t", "t_std"] and len(series) == 60
    filled = series.set_index(["name", "time"]).loc["B", "2020-01-15"]
    assert filled["t"] == pytest.approx(truth(filled["lon"], 2), abs=0.05)


def test_formats_without_a_time_axis_get_a_field_for_each_time(table, run):
    run(f"{JOB} --during 2020-01-14,2020-01-15 --grid 2 -o out.tif")
    with rasterio.open("out.tif") as raster:
        assert raster.descriptions == ("t 2020-01-14", "t 2020-01-15")
        np.testing.assert_allclose(raster.read(2) - raster.read(1), 2, atol=0.05)
    run(f"{JOB} --during 2020-01-14 -o out.vtp")
    assert pyvista.read("out.vtp").point_data.keys() == ["t 2020-01-14"]


def test_pictures_move(table, run, here):
    run(f"{JOB} --every 4D --plot out.gif --map --save model")
    with Image.open("out.gif") as film:
        for number in range(film.n_frames):
            film.seek(number)
            film.convert("RGB").save(f"{number}.png")
    first, last = (np.median(field_levels(f"{number}.png")[0]) for number in range(film.n_frames))
    assert last > first + 0.2
    run("view model --plot out.html")
    scene = json.loads(re.search('json">(.*?)</script>', (here / "out.html").read_text())[1])
    assert scene["times"] == [f"2020-01-{day}" for day in range(13, 18)]
    assert len({frame["panels"][0]["values"] for frame in scene["frames"]}) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--every 1fortnight", "has the unit 'fortnight'"),
        ("--during 2020-02-01,2020-01-01", "first time before its last"),
        ("--during 5", "written like the data's times"),
        ("--mean", "--mean cannot be combined with --time"),
        ("--date-order mdy", "no usable row"),
    ],
)
def test_mistakes_are_named(table, run, options, message):
    assert message in run(f"{JOB} {options}", status=2).err
