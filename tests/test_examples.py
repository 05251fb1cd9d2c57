"""The examples and the documentation's code run, and show what they claim."""

import doctest
import importlib
import pkgutil
import re
import runpy
import sys
from functools import partial

import numpy as np
import pytest
import rasterio
from pictures import shows_a_field
from truths import ROOT, rms

import femspline as fs

COLOUR_MAPS = {
    "wind_directions": "twilight",
    "soil_exceedance": "cividis",
    "horizon_closure": "cividis",
}
CLAIMS = {
    "global_stations": lambda run: 26 < run["tropics"].value < 30 and run["tropics"].std < 0.3,
    "ocean_with_barriers": lambda run: np.isnan(run["model"].predict([20, 10])[0]) and run["model"].cv_rmse_ < 0.8,
    "southern_ocean": lambda run: (
        (field := next(iter(run["grid"].values()))).sel(x=0, y=0).isnull() and -2 < field.sel(x=0, y=-3e6) < 6
    ),
    "winds": lambda run: rms(run["model"].predict(run["arctic"]) - run["wind"](run["arctic"])) < 1,
    "borehole_wall": lambda run: rms(run["model"].predict(run["queries"]) - run["porosity"](run["queries"])) < 0.006,
    "image_log": lambda run: run["error"] < 0.058 and 84 < run["dips"].dip.median() < 88,
    "folded_horizon": lambda run: run["model"].vertex_values_.min() > 0 and run["model"].cv_rmse_ < 0.07,
    "sphere_study": lambda run: run["table"].rmse.idxmin() == "spline",
    "cylinder_study": lambda run: run["table"].rmse.idxmin() == "spline",
    "error_against_data_count": lambda run: (
        len(run["tables"]) == 2 and all((table.diff(axis=1).iloc[:, 1:] < 0).all(axis=None) for table in run["tables"])
    ),
    "asteroid": lambda run: run["error"] < 0.5,
    "gps_strain": lambda run: run["shear"][0] > 2e-7 and run["shear"][0] > 5 * run["shear"][1],
    "airport_temperatures": lambda run: 3 < run["lapse_rate"] < 9,
    "wind_directions": lambda run: run["model"].cv_rmse_ < 70,  # a guess has 104
    "ship_tracks": lambda run: run["model"].predict([247, 22])[0] < -3000 < run["model"].predict([246.5, 29.5])[0],
    "lidar_ground": lambda run: run["model"].cv_rmse_ < 0.2,
    "soil_survey": lambda run: (
        (run["page"]["data"].censored < 0).sum() == 21
        and run["page"]["chance"][0] > 0.9 > 0.1 > run["page"]["chance"][1]
    ),
    "horizon": lambda run: 3e11 < run["page"]["volume"].value < 1.5e12 and run["page"]["volume"].unit == "m³",
    "drifting_floats": lambda run: run["error"] < 0.2,
    "torus": lambda run: (
        rms(run["nodes"].flux - run["field"](run["nodes"][["ring", "tube"]].to_numpy())) < 0.08
        and run["table"].rmse["spline"] < run["table"].rmse["maxent"] < 0.35
        and 0.85 < run["table"].coverage["spline"] <= 1
    ),
    "folded_sheet_leak": lambda run: run["table"].rmse["rbf"] > 3 * run["table"].rmse.drop("rbf").max(),
    "kerr_constant_field": lambda run: (
        run["curved_errors"].max() < 1e-9
        and np.allclose(run["estimates"], run["flat_errors"], rtol=0.1, atol=0)
        and abs(np.polyfit(np.log(run["sizes"]), np.log(run["flat_errors"]), 1)[0] - 2) < 0.05
    ),
    "rbf_conditioning": lambda run: holds_the_rbf_papers_findings(run["tables"]),
}


def holds_the_rbf_papers_findings(tables):
    condition = tables["Gauss–Chebyshev", "m", "condition"].loc[8]
    error = tables["Gauss–Chebyshev", "m", "RMSE"].loc[6]
    uniform, chebyshev = (tables[name, "points", "condition"]["separated"] for name in ("uniform", "Gauss–Chebyshev"))
    return (
        condition["adaptive, separated"] < 1e-4 * condition["separated"]
        and error["rescaled"] < 0.01 * error["no polynomial"]
        and uniform.max() < 1.5 * uniform.min()
        and chebyshev[256] > 1e6 * chebyshev[48]
    )


@pytest.fixture(autouse=True)
def coarser_meshes(monkeypatch):
    """A default mesh has vertices to spare, for a smooth picture."""
    monkeypatch.setattr(fs.surfaces.Surface, "_least_vertices", 2500)


def some_rows(read, *arguments, **options):
    """The real data take up to a minute each."""
    whole = read(*arguments, **options)
    return fs.io.without_rows(whole, np.arange(len(whole.points)) % (len(whole.points) // 300) > 0, "for speed")


ON_ALL_ROWS = ("asteroid", "gps_strain", "image_log", "lidar_ground", "soil_survey", "horizon")
EXAMPLES = [pytest.param(path, id=path.stem) for path in sorted(ROOT.glob("examples/[a-z]*.py"))]


@pytest.mark.parametrize("path", EXAMPLES)
@pytest.mark.slow
def test_example(path, tmp_path, monkeypatch, data):
    if needed := re.search(r'reference_file\("(.*?)"\)', path.read_text("utf-8")):
        monkeypatch.setenv("FEMSPLINE_DATA", str(data(needed[1]).parent.parent))
    if needed and path.stem not in ON_ALL_ROWS:
        monkeypatch.setattr(fs.io, "read_points", partial(some_rows, fs.io.read_points))
    monkeypatch.syspath_prepend(path.parent)
    monkeypatch.setattr(sys, "argv", [str(path), str(tmp_path)])
    run = runpy.run_path(str(path))
    assert CLAIMS[path.stem](run)
    pictures = list(tmp_path.glob("*.png"))
    fields = [picture for picture in pictures if picture.stem not in ("soil_types", "soil_check")]
    assert tmp_path / f"{path.stem}.png" in pictures
    if "figure" in run:  # charts, not fields
        for axes in run["figure"].axes:
            assert axes.lines and all(np.isfinite(line.get_ydata()).sum() > 1 for line in axes.lines)
    else:
        assert all(shows_a_field(picture, COLOUR_MAPS.get(picture.stem)) for picture in fields)


def test_the_torus_is_short_and_uses_public_names_alone():
    text = (ROOT / "examples/torus.py").read_text("utf-8")
    assert text.count("\n") < 100 and not re.search(r"\._[a-z]|from femspline", text)


@pytest.mark.parametrize("page", ["README.md", pytest.param("docs/tutorial.md", marks=pytest.mark.slow)])
def test_the_manuals_code(page, tmp_path, monkeypatch, fewer_sample_data):
    monkeypatch.chdir(tmp_path)
    names = code_of(page)
    assert 24 < names["mean"][0] < 31 and 0 < names["std"][0] < 2 and list(tmp_path.glob("*.png"))


def code_of(page):
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)), names)
    return names


def test_the_page_on_time(here):
    names = code_of("docs/time.md")
    np.testing.assert_allclose(names["mean"], 20 + np.sin(np.array([9, 9.5]) / 3 + 3.75), atol=0.15)
    assert names["cube"].value.shape[0] == 10


def test_the_page_on_boreholes():
    names = code_of("docs/boreholes.md")
    assert names["model"].dips_[["dip", "azimuth"]].values[0] == pytest.approx([50, 120], abs=2)
    bed = 1200.7 - 0.1 * np.tan(np.radians(50))
    assert names["between_pads"][0] == pytest.approx(2.4 + 0.1 * np.sin(20 * bed) * np.cos(7 * bed), abs=0.015)


def test_the_page_on_quantities():
    names = code_of("docs/quantities.md")
    strain = names["strain"]
    found = [*names["azimuth"], *names["expected"], *strain.max_shear, *strain.azimuths[0], *names["vorticity"]]
    np.testing.assert_allclose(found, [4, 0, 2, 0.05, 45, 135, -0.1], rtol=0.05, atol=0.002)


@pytest.mark.slow
def test_the_page_on_covariates(here):
    names = code_of("docs/covariates.md")
    assert names["expected"] == pytest.approx(2 + np.sin(1.0) + 1.5, abs=0.15)
    assert names["curve"].set_index("depth")["effect"].idxmax() == pytest.approx(120, abs=15)
    assert names["lead"].coefficients_ == pytest.approx(0.3, abs=0.03)


@pytest.mark.slow
def test_the_gis_tutorial(here, run):
    text = (ROOT / "docs/gis.md").read_text("utf-8")
    names = code_of("docs/gis.md")
    truth = 18 - 0.0065 * names["height"] + np.sin(names["column"] / 40)
    assert rms(names["grid"].temp_c - truth) < 0.1 and shows_a_field("temperature.png")
    (here / "temperature.tif").unlink()
    run(re.search(r"```sh\nfemspline (.*) --plot", text)[1])
    with rasterio.open("temperature.tif") as result:
        assert result.transform == names["layout"]
        np.testing.assert_allclose(result.read(1), names["grid"].temp_c)


@pytest.mark.slow
def test_the_page_on_checking(here):
    result = code_of("docs/checking.md")["result"]
    assert result.rows.index[0] == 100 and "errors: row 100," in str(result) and (here / "check.png").exists()


@pytest.mark.slow
def test_the_page_on_pictures(here, fewer_sample_data):
    code_of("docs/pictures.md")
    assert shows_a_field("atlantic.png", "RdYlBu_r") and shows_a_field("two_panels.png")


def test_docstring_examples():
    names = [
        module.name for module in pkgutil.walk_packages(fs.__path__, "femspline.") if "__main__" not in module.name
    ]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)
