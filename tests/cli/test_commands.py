import io
import json
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pandas
import pytest
import pyvista
import shapely
import xarray
from pictures import shows_a_field
from truths import FIXED, ROOT, SPHERE, on_sphere, wave

import femspline as fs

QUICK = "--smoothing 1e-4 --tension 0 --anisotropy none --resolution 2000"


@pytest.fixture
def stations(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    points = on_sphere(rng, 150)
    frame = pandas.DataFrame({"lat": points[:, 1], "lon": points[:, 0], "t": wave(points)})
    frame.to_csv("in.csv", index=False)
    frame.assign(h=rng.random(150), s=0.1).eval("u = t + 2 * h").to_csv("wide.csv", index=False)
    return fs.Spline(SPHERE, resolution=2000, smoothing=1e-4, **FIXED).fit(points, wave(points))


def table(captured):
    return pandas.read_csv(io.StringIO(captured.out))


@pytest.mark.slow
def test_the_main_job(data, tmp_path):
    line = f"interpolate {data('points/noaa_metar_2014-12-18.csv')} --value temp_c --grid 1 --std -o temp.nc"
    line += " --plot temp.png"
    result = subprocess.run(
        [sys.executable, "-m", "femspline", *line.split()], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "4,454 rows" in result.stderr and "41 with a latitude beyond" in result.stderr and not result.stdout
    assert "vtk" not in result.stderr.lower() and "WARN" not in result.stderr
    written = xarray.load_dataset(tmp_path / "temp.nc")
    grid = written.temp_c
    pacific = written.sel(lon=slice(-180, -90), lat=slice(-5, 5))
    assert 17 < pacific.temp_c.min() < pacific.temp_c.max() < 33 and pacific.temp_c_std.max() < 12
    assert grid.shape == (181, 361) and grid.sel(lon=104, lat=1) > 24 and grid.sel(lon=130, lat=62) < -20
    assert shows_a_field(tmp_path / "temp.png")


def test_every_grid_format_holds_the_librarys_result(stations, run):
    rasterio = pytest.importorskip("rasterio")
    expected = stations.grid(10, (-120, -80, -20, 30), return_std=True)
    line = f"interpolate in.csv {QUICK} --grid 10 --region -120/-80/-20/30 --std"
    for suffix in ("nc", "tif", "vtp"):
        assert not run(f"{line} -o out.{suffix}").out
    written = xarray.load_dataset("out.nc")
    assert written.lon.units == "degrees_east" and written.Conventions == "CF-1.8"
    np.testing.assert_allclose(written.t_std, expected.value_std)
    frame = table(run(line))
    assert list(frame) == ["lon", "lat", "t", "t_std"]
    np.testing.assert_allclose(frame.t, stations.predict(frame[["lon", "lat"]]))
    with rasterio.open("out.tif") as raster:
        assert raster.crs.to_epsg() == 4326 and raster.descriptions == ("t", "t_std") and raster.xy(0, 0) == (-120, 30)
        np.testing.assert_allclose(raster.read(1)[::-1], expected.value)
    surface = pyvista.read("out.vtp")
    np.testing.assert_allclose(surface["t"], stations.predict(SPHERE.coordinates(surface.points)))


@pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed")
@pytest.mark.parametrize("name", ["out.nc", "out.tif"])
def test_gmt_reads_the_right_coordinates(stations, run, name):
    run(f"interpolate in.csv {QUICK} --grid 5 -o {name}")
    result = subprocess.run(
        ["gmt", "grdtrack", f"-G{name}"], input="-110 35\n", capture_output=True, text=True, check=True
    )
    assert (
        float(result.stdout.split()[2]) == pytest.approx(stations.predict([-110, 35])[0], abs=1e-5)
        and not result.stderr
    )


def test_at_keeps_every_row_in_order_and_text_stays_text(stations, run, tmp_path):
    (tmp_path / "at.csv").write_text("name;lat;lon;t\n=cmd();10,5;20W;1\nlost;;3;2\n-5;-3;170;3\n")
    frame = table(run(f"interpolate in.csv {QUICK} --at at.csv --gradient --samples 1"))
    assert (
        frame.name.tolist() == ["'=cmd()", "lost", "-5"]
        and frame.t_input.tolist() == [1, 2, 3]
        and np.isnan(frame.t[1])
    )
    points = [[-20, 10.5], [170, -3]]
    np.testing.assert_allclose(frame.t[::2], stations.predict(points))
    np.testing.assert_allclose(frame[["t_slope_east", "t_slope_north"]][::2], stations.gradient(points))
    np.testing.assert_allclose(frame.t_sample_1[::2], stations.sample(points, 1, 0)[0])
    run(f"interpolate in.csv {QUICK} --at at.csv -o at.nc")
    np.testing.assert_allclose(xarray.load_dataset("at.nc").t, frame.t)


def test_awkward_column_names_reach_every_output(stations, run, tmp_path):
    name = '=a/b <i>"$x^$"&'
    pandas.read_csv("in.csv").rename(columns={"t": name}).to_csv("odd.csv", index=False)
    line = f"interpolate odd.csv {QUICK} --grid 30"
    assert list(table(run(line)))[2] == f"'{name}"
    run(f"{line} -o out.nc --plot out.png")
    run(f"{line} -o out.vtp --plot map.png --map")
    assert (
        next(iter(xarray.load_dataset("out.nc").values())).long_name == name
        and len(pyvista.read("out.vtp").point_data) == 1
    )


@pytest.mark.parametrize("method", ["spline", "maxent", "rbf", "spherical", "linear"])
def test_every_method_from_standard_input(stations, run, method, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((tmp_path / "in.csv").read_bytes())))
    frame = table(run(f"interpolate - --method {method} --at in.csv"))
    np.testing.assert_allclose(frame.t, frame.t_input, atol=0.02)


def test_covariates_at_points_and_on_grids(stations, run):
    line = f"interpolate wide.csv {QUICK} --value u --covariate h"
    captured = run(f"{line} --at wide.csv --sigma s")
    assert "covariate h" in captured.err
    np.testing.assert_allclose(table(captured).u, table(captured).u_input, atol=0.02)
    assert "--covariate-grid" in run(f"{line} --grid 30", 2).err
    xarray.DataArray(np.ones((2, 4)), {"lat": [-90, 90], "lon": [0, 90, 180, 270]}, name="h").to_netcdf("h.nc")
    low, high = (table(run(f"{line} --grid 30 --covariate-grid {source}")).u for source in ("0", "h.nc"))
    np.testing.assert_allclose(high - low, 2, atol=0.05)


@pytest.mark.parametrize("scales, parts", [(1, "residual"), (2, "residual"), (3, "intermediate residual")])
def test_components_sum_to_the_field(stations, run, scales, parts):
    captured = run(
        f"interpolate in.csv --scales {scales} --anisotropy none --resolution 900 --grid 30 --components --details"
    )
    frame = table(captured)
    names = [f"t_{part}" for part in ("regional", *parts.split())]
    assert list(frame) == ["lon", "lat", "t", *names] and (f"scale {scales}" in captured.err or scales == 1)
    np.testing.assert_allclose(frame[names].sum(axis=1), frame.t, atol=1e-8)
    assert "RMSE over the whole map" in captured.err


@pytest.mark.slow
def test_robust_masks_means_and_saved_models(stations, run, tmp_path):
    with open("in.csv", "a") as file:
        file.write("50,50,1000\n")
    (tmp_path / "mask.json").write_text(json.dumps(shapely.box(-20, -20, 20, 20).__geo_interface__))
    captured = run(
        "interpolate in.csv --resolution 2000 --robust --outliers bad.csv --mask mask.json --mean --save m.femspline"
    )
    assert "lines 152 (1000)" in captured.err and "Mean of t" in captured.err and "Left out by the mask" in captured.err
    assert pandas.read_csv("bad.csv").line[0] == 152 and np.isnan(fs.load("m.femspline").predict([0, 0])[0])


def test_gps_velocities_with_their_sigmas(data, run):
    path = data("points/california_gps.csv.xz")
    frame = table(
        run(
            f"interpolate {path} --vector velocity_east,velocity_north --sigma std_east,std_north --at "
            f"{path} --std --scales 1 --anisotropy constant"
        )
    )
    assert (frame.velocity_north - frame.velocity_north_input).abs().median() < 1e-3 and (
        frame.velocity_east_std > 0
    ).all()


def test_other_surfaces(run, tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    points = rng.random((80, 2))
    np.savetxt("xy.txt", np.column_stack([points * 1000 + 4e6, points[:, 0]]))
    frame = table(
        run("interpolate xy.txt --surface plane --anisotropy none --grid 100 --region 4000200,4000800,4000200,4000800")
    )
    np.testing.assert_allclose(frame.column_3, (frame.x - 4e6) / 1000, atol=0.01)
    pandas.DataFrame({"depth": points[:, 1], "azimuth": 360 * points[:, 0], "v": points[:, 1]}).to_csv(
        "wall.csv", index=False
    )
    frame = table(run("interpolate wall.csv --surface cylinder --radius 0.1 --anisotropy none --grid 30,0.1"))
    np.testing.assert_allclose(frame.v, frame.z, atol=0.02)
    mesh = fs.Mesh.read(path := ROOT / "meshes/folded_horizon.obj")
    pandas.DataFrame(mesh.vertices[::9], columns=["X", "Y", "Z"]).eval("v = Y").to_csv("wells.csv", index=False)
    captured = run(f"interpolate wells.csv --surface {path} --anisotropy none")
    assert "polygons cut" in captured.err
    np.testing.assert_array_equal(table(captured)[["x", "y", "z"]], mesh.vertices)
    assert (table(captured).v - mesh.vertices[:, 1]).abs().median() < 10


@pytest.mark.slow
def test_compare_view_and_demo(stations, run, tmp_path, fewer_sample_data):
    run("compare in.csv --method rbf,linear --split blocks -o table.csv --plot compare.png")
    scores = pandas.read_csv("table.csv", index_col="method").rmse
    assert scores["rbf"] < scores["linear"]
    for name in ("a.nc", "a.csv", "a.vtp"):
        run(f"interpolate in.csv {QUICK} --std --grid 10 -o {name} --save a.femspline")
    for name in ("a.nc", "a.csv", "a.vtp", "a.femspline"):
        run(f"view {name} --plot {name}.png --map")
    assert "has no field 'q'" in run("view a.nc --field q --plot no.png", 2).err
    assert "Open Government Licence" in run("demo").err
    for path in tmp_path.glob("*.png"):
        assert shows_a_field(path)
    assert len(list(tmp_path.glob("*.png"))) == 6


@pytest.mark.parametrize(
    "options, cause",
    [
        ("missing.csv", "No such file"),
        ("wide.csv", "--value"),
        ("in.csv --value q", "lat, lon, t"),
        ("in.csv --grid 0.0001", "3,600,001 × 1,800,001"),
        ("in.csv --grid 0", "spacing"),
        ("in.csv --grid one", "number"),
        ("in.csv --grid 1 --at in.csv", "not allowed"),
        ("in.csv --region 0,10,80,100", "Latitude"),
        ("in.csv --surface torus", "no file torus"),
        ("in.csv --method linear --std", "does not apply"),
        ("in.csv --smoothing much", "smoothing must be"),
        ("in.csv --scales 4", "auto, 1, 2 or 3"),
        ("in.csv --method rbf --components", "does not apply"),
        ("in.csv --anisotropy 1,2", "ANGLE,R1,R2"),
        ("in.csv --transform log --mask in.csv", "does not hold outlines"),
        ("in.csv --plot in.csv", "must end in"),
        ("in.csv --save ./in.csv", "it is an input"),
        ("in.csv --plot nowhere/a.png", "does not exist"),
        ("in.csv --resolution 100000000000", "it would fit"),
        ("in.csv --resolution 12 --smoothing 0", "around lines"),
    ],
)
def test_bad_input_gets_one_message_and_touches_no_file(stations, run, tmp_path, options, cause):
    (tmp_path / "out.nc").write_text("old")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    captured = run(f"interpolate {options} -o out.nc", 2)
    assert cause in captured.err and captured.err.count("femspline: error") == 1 and not captured.out
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_long_job_and_leaves_no_file(stations, tmp_path):
    line = "interpolate in.csv --resolution 2000000 --smoothing 1 -o out.nc"
    command = [sys.executable, "-m", "femspline", *line.split()]

    def reset():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=reset) as job:
        assert "Read 150 rows" in job.stderr.readline()
        job.send_signal(signal.SIGINT)
        assert "Traceback" not in job.stderr.read() and job.wait() in (130, -signal.SIGINT)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "wide.csv"]
