"""Classes, detection limits, covariates, chances, zones, volumes and contours, from the command."""

import io
import json

import numpy as np
import pandas
import pytest
import shapely
import xarray
from gis_files import write_raster
from rasterio import Affine

import femspline as fs
from femspline.cli import main

QUICK = "--surface plane --resolution 500"
FIXED = f"{QUICK} --smoothing 0.001 --tension 0 --anisotropy none"


@pytest.fixture
def run(here, capsys):
    def run(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        return printed.out, printed.err

    return run


@pytest.fixture
def table(here, rng):
    frame = pandas.DataFrame(rng.random((80, 2)), columns=["x", "y"])
    frame["top"] = 1 - 4 * ((frame - 0.5) ** 2).sum(axis=1)
    frame["rock"] = np.where(frame["x"] < 0.5, "=clay", "sand")
    frame["code"] = np.where(frame["x"] < 0.5, 7, 2)
    frame["grade"] = 10.0 * (frame["x"] < 0.5) + frame["y"]
    frame.to_csv("in.csv", index=False)
    return frame


def as_table(text):
    return pandas.read_csv(io.StringIO(text))


@pytest.mark.parametrize(
    ("cells", "options", "values", "sides"),
    [
        (["<0.5", "2.5", "> 100", "≤1e-1"], {}, [0.5, 2.5, 100, 0.1], [-1, 0, 1, -1]),
        (["<0,5", "2", "<0,25", "3"], {}, [0.5, 2, 0.25, 3], [-1, 0, -1, 0]),
        (["ND", "2.5", "<LOD", "b.d.l."], {"detection_limit": 0.2}, [0.2, 2.5, 0.2, 0.2], [-1, 0, -1, -1]),
        (["n.d.", "2.5", "<0.5", "ND"], {"detection_limit": "limit"}, [1, 2.5, 0.5, 4], [-1, 0, -1, -1]),
        (["0.5", "2.5", "9", "1"], {"censored": "flag"}, [0.5, 2.5, 9, 1], [-1, 0, 1, -1]),
    ],
)
def test_limits_are_read(here, cells, options, values, sides):
    frame = pandas.DataFrame({"lon": [1, 2, 3, 4], "lat": [4, 1, 3, 2], "lead": cells, "limit": [1, 2, 3, 4]})
    frame.assign(flag=["<", "", ">", "U"]).to_csv("lead.csv", sep=";", index=False)
    frame.assign(lead=1, flag=0).to_csv("more.csv", sep=";", index=False)
    data = fs.io.read_points("lead.csv", "lead", **options)
    assert list(data.values) == values and list(data.censored) == sides
    both = fs.io.read_points(["more.csv", "lead.csv"], "lead", **options)
    assert list(both.censored) == [0] * 4 + sides
    with pytest.warns(fs.FemsplineWarning, match="censored=data.censored"):
        fs.Linear(both.surface).fit(both.points, both.values)


def test_a_limit_that_is_not_given_is_asked_for(here):
    (here / "lead.csv").write_text("lon,lat,lead,seen\n1,4,ND,no\n2,1,2.5,yes\n3,3,ND,no\n4,2,ND,no\n")
    with pytest.warns(fs.FemsplineWarning, match="Which limit"):
        assert fs.io.read_points("lead.csv", quiet=True).censored is None
    with pytest.raises(fs.InputError, match="'no' in seen does not say on which side"):
        fs.io.read_points("lead.csv", censored="seen")


def test_below_its_limit_a_concentration_stays_above_zero(run, table):
    lead = 10 * (table["x"] - 0.4)
    table.assign(lead=np.where(lead < 0.5, "<0.5", lead.round(3))).to_csv("in.csv", index=False)
    out, said = run(f"interpolate in.csv --value lead {FIXED} --at in.csv")
    assert "Read 80 rows" in said and as_table(out)["lead"][lead < 0].between(0, 0.5).all()
    assert as_table(run(f"interpolate in.csv --value lead {FIXED} --at in.csv --bounds ,")[0])["lead"].min() < 0
    assert "left out" in run("interpolate in.csv --value lead --surface plane --method linear --grid 0.5")[1]


@pytest.mark.slow
def test_classes(run, table, here):
    run(f"interpolate in.csv --classes rock {QUICK} --grid 0.1 -o rock.nc --save rock.femspline --plot rock.html")
    with xarray.open_dataset("rock.nc") as grid:
        assert grid["rock"].attrs["flag_meanings"] == "clay sand"
        assert list(grid["rock"].sel(x=[0.2, 0.8], y=0.5, method="nearest")) == [0, 1]
    assert '"classes": ["=clay", "sand"]' in (here / "rock.html").read_text()
    listed = as_table(run(f"interpolate in.csv --classes rock {QUICK} --at in.csv")[0])
    assert set(listed["rock"]) == {"'=clay", "sand"} and (listed["rock"] == listed["rock_input"]).mean() > 0.95
    run(f"interpolate in.csv --classes code {QUICK} --grid 0.1 -o code.tif")
    run("view code.tif --plot code.html")
    assert '"classes": ["2", "7"]' in (here / "code.html").read_text()
    run("view rock.femspline --field sand --map --plot sand.svg")
    assert "probability that rock is sand" in (here / "sand.svg").read_text()


def test_covariates_of_classes_and_from_a_model(run, table):
    write_raster("code.tif", np.array([[7.0, 2.0], [7.0, 2.0]]), Affine(0.5, 0, 0, 0, -0.5, 1), None)
    run(f"interpolate in.csv --value grade {FIXED} --save grade.femspline")
    for given in (
        "--covariate rock",
        "--class-covariate code",
        "--class-covariate code.tif",
        "--class-covariate code --covariate-grid code.tif",
        "--covariate grade.femspline",
        "--covariate rock --curve top",
    ):
        result = as_table(run(f"interpolate in.csv --value grade {FIXED} {given} --at in.csv")[0])
        assert np.abs(result["grade"] - table["grade"]).max() < 0.05, given


@pytest.mark.slow
def test_a_volume_contours_and_a_probability(run, table, here):
    _, said = run(f"interpolate in.csv --value top {QUICK} --volume --above 0.5 --contours 0.5, -o top.geojson")
    volume = float(said.split("Volume of top above 0.5: ")[1].split()[0])
    assert volume == pytest.approx(np.pi / 32, rel=0.01)
    (feature,) = json.loads((here / "top.geojson").read_text())["features"]
    assert shapely.geometry.shape(feature["geometry"]).length == pytest.approx(2 * np.pi * 0.125**0.5, rel=0.01)
    assert {0.25, 0.5, 0.75} < set(as_table(run(f"interpolate in.csv --value top {FIXED} --contours 0.25")[0])["level"])
    chances = as_table(run(f"interpolate in.csv --value top {FIXED} --below 0.5 --at in.csv")[0])["top_probability"]
    assert ((chances > 0.5) == (table["top"] < 0.5)).mean() > 0.95


@pytest.mark.slow
def test_contours_in_another_system(run, table):
    geopandas = pytest.importorskip("geopandas")
    run("interpolate in.csv --value top --value grade --resolution 900 --contours 0.8, --crs EPSG:32631 -o top.gpkg")
    lines = geopandas.read_file("top.gpkg")
    assert lines.crs == "EPSG:32631" and set(lines["field"]) == {"top", "grade"}
    assert lines[lines["field"] == "top"].length.sum() == pytest.approx(2 * np.pi * 0.05**0.5 * 111e3, rel=0.02)


def test_zones(run, table, here):
    zone = {
        "type": "Feature",
        "properties": {"name": "=A1"},
        "geometry": shapely.box(0.25, 0.25, 0.75, 0.75).__geo_interface__,
    }
    (here / "zones.json").write_text(json.dumps({"type": "FeatureCollection", "features": [zone]}))
    zones = as_table(run(f"interpolate in.csv --value top {QUICK} --zones zones.json --above 0.75")[0])
    assert list(zones) == ["name", "area", "mean", "mean_std", "total", "total_std", "share"]
    assert zones["name"][0] == "'=A1"
    np.testing.assert_allclose(
        zones.loc[0, ["area", "mean", "share"]].astype(float), [0.25, 5 / 6, np.pi / 4], rtol=0.01
    )


def test_winds_and_a_faulty_station_in_time(run, here, rng):
    frame = pandas.DataFrame(np.tile(rng.random((12, 2)), (6, 1)), columns=["x", "y"]).assign(
        day=np.repeat(range(6), 12)
    )
    frame = frame.assign(u=frame["day"] + 0.05 * rng.normal(size=72), v=frame["x"] + 0.05 * rng.normal(size=72))
    frame.loc[30, "u"] = 60
    frame.to_csv("wind.csv", index=False)
    run(f"interpolate wind.csv --time day --vector u,v {QUICK} --robust --outliers bad.csv --grid 0.2 -o wind.nc")
    assert list(pandas.read_csv("bad.csv")[["line", "time"]].iloc[0]) == [32, 2]
    with xarray.open_dataset("wind.nc") as cube:
        np.testing.assert_allclose(cube["u"].mean(["x", "y"]), range(6), atol=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--value top --volume", "--volume needs a level"),
        ("--value top --above 2 --below 1", "Nothing is both"),
        ("--value top --above 1 --save m", "--above is for"),
        ("--value top --contours 1 -o top.nc", "--contours is for lines"),
        ("--value top --contours 1 --std", "--std is for"),
        ("--value top --method rbf --above 1", "--above does not apply to --method rbf"),
        ("--value top --time code --volume --above 1", "--volume cannot be combined with --time"),
        ("--classes rock --contours 1", "--contours cannot be combined with --classes"),
        ("--value top --curve rock --at in.csv", "curves names rock"),
    ],
)
def test_what_is_not_built_is_refused_by_name(run, table, options, message):
    assert message in run(f"interpolate in.csv --surface plane {options}", status=2)[1]
