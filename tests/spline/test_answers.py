"""Probabilities, zones, volumes and contours, against closed forms and simulated truths."""

import json
import pickle

import numpy as np
import pandas
import pytest
import shapely
from scipy.spatial.distance import cdist
from scipy.special import kv
from scipy.stats import norm

import femspline as fs

pytestmark = pytest.mark.filterwarnings("ignore:.*than any fold could test")


@pytest.fixture(scope="module")
def dome():
    """100 − r² / 2500, in metres. It holds π 2500 h² / 2 above a level h below its top."""
    points = np.random.default_rng(0).uniform(-500, 500, (300, 2))
    heights = pandas.Series(100 - (points**2).sum(axis=1) / 2500, name="top (m)")
    return fs.Spline(fs.Plane("EPSG:32631")).fit(points, heights)


@pytest.fixture(scope="module")
def globe():
    """z + x / 2 on the unit sphere."""
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.uniform(-180, 180, 400), np.degrees(np.arcsin(rng.uniform(-1, 1, 400)))])
    return fs.Spline(fs.Sphere(), resolution=4000).fit(points, fs.Sphere().embed(points) @ [0.5, 0, 1])


def test_the_volume_of_a_dome(dome):
    volume = dome.volume(above=40)
    assert volume.value == pytest.approx(np.pi * 1250 * 60**2, rel=1e-3) and volume.std < 1e-3 * volume.value
    assert volume.unit == "m³" == pickle.loads(pickle.dumps(volume)).unit and len(volume) == 2
    slab = dome.volume(40, 90, region=(0, 450, -450, 450))
    assert slab.value == pytest.approx(np.pi * 1250 * (60**2 - 10**2) / 2, rel=2e-3)
    cut = dome.volume(below=100, region=shapely.Point(0, 0).buffer(300, 64))
    assert cut.value == pytest.approx(np.pi * 300**4 / 5000, rel=2e-3)


def test_the_contours_of_a_dome(dome):
    lines = dome.contours([90, 36])
    assert list(lines["level"]) == [36, 90] and lines.crs == "EPSG:32631"
    for line, radius in zip(lines.geometry, (400, 2500**0.5 * 10**0.5), strict=True):
        assert line.is_closed and line.is_simple
        np.testing.assert_allclose(np.hypot(*shapely.get_coordinates(line).T), radius, rtol=2e-3)
    assert set(dome.contours(step=25, region=(0, 300, 0, 300))["level"]) == {50, 75}
    quarter = dome.contours(75, region=(0, 300, 0, 300))
    assert quarter.length.sum() == pytest.approx(np.pi * 125, rel=2e-3)
    with pytest.warns(fs.FemsplineWarning, match="no contours at those levels"):
        assert dome.contours(200).empty


def test_a_polar_cap_and_a_zone_across_the_date_line(globe):
    ring = [[lon, 60] for lon in range(-180, 180, 10)]
    pacific = [[170, 0], [-170, 0], [-170, 30], [170, 30], [170, 0]]
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "Area": 1},
            "geometry": {"type": "Polygon", "coordinates": [r]},
        }
        for name, r in (("cap", [*ring, ring[0]]), ("pacific", pacific))
    ]
    zones = globe.zones({"type": "FeatureCollection", "features": features}, above=0.0)
    assert list(zones)[:8] == ["name", "Area_input", "area", "mean", "mean_std", "total", "total_std", "share"]
    sine = np.sin(np.radians(60))
    np.testing.assert_allclose(zones["area"], [2 * np.pi * (1 - sine), np.radians(20) / 2], rtol=2e-3)
    assert zones["mean"][0] == pytest.approx((1 + sine) / 2, rel=2e-3) and zones["share"][0] == pytest.approx(1)
    np.testing.assert_allclose(zones["total"], zones["area"] * zones["mean"])
    assert zones["share"][1] == pytest.approx(1 - 2 * np.sin(np.arctan(0.5 * np.cos(np.radians(5.8)))), abs=0.01)


def test_contours_are_cut_at_the_date_line(globe):
    lines = globe.contours([-0.8, 0.0])
    for level, line in zip(lines["level"], lines.geometry, strict=True):
        points = shapely.get_coordinates(line)
        assert np.abs(np.diff(points[:, 0])).max() < 30 and sorted(points[[0, -1], 0]) == [-180, 180]
        assert points[0, 1] == points[-1, 1]
        np.testing.assert_allclose(fs.Sphere().embed(points) @ [0.5, 0, 1], level, atol=3e-3)
    assert len(lines) == 2
    regional = shapely.get_coordinates(globe.contours(0, region=(150, -150, 0, 40)).geometry)
    assert np.abs(regional[:, 0]).min() == pytest.approx(150) and np.abs(regional[:, 0]).max() == 180


def test_contours_end_at_a_fault_and_zones_leave_out_a_lake(rng):
    points = rng.random((200, 2))
    points = points[np.abs(points - [0.25, 0.5]).max(axis=1) > 0.11]
    mask = [shapely.LineString([(0.5, -9), (0.5, 9)]), shapely.box(0.15, 0.4, 0.35, 0.6)]
    model = fs.Spline(fs.Plane(), mask=mask, resolution=2500).fit(points, points[:, 1] + 0.3 * (points[:, 0] > 0.5))
    lines = model.contours(0.5, region=(0, 1, 0, 1))
    spans = sorted(shapely.bounds(lines.geometry).tolist())
    np.testing.assert_allclose(spans, [[0, 0.5, 0.15, 0.5], [0.35, 0.5, 0.5, 0.5], [0.5, 0.2, 1, 0.2]], atol=0.015)
    with pytest.warns(fs.FemsplineWarning, match="2 zone.* no mean: rows 1, 2"):
        zones = model.zones(
            {"west": shapely.box(0, 0, 0.4, 1), "lake": mask[1].buffer(-0.02), "well": shapely.Point(0, 0)}
        )
    np.testing.assert_allclose(zones[["area", "mean"]], [[0.36, 0.5], [0, np.nan], [0, np.nan]], atol=2e-3)


@pytest.mark.slow
def test_on_a_cylinder_and_on_a_steep_mesh(rng):
    points = rng.random((150, 2)) * [360, 4]
    wall = fs.Spline(fs.Cylinder(), resolution=2000).fit(points, points[:, 1] + 0.3 * np.cos(np.radians(points[:, 0])))
    (line,) = wall.contours(2).geometry
    assert line.bounds == pytest.approx((0, 1.7, 360, 2.3), abs=0.02)
    assert wall.volume(above=2, region=(0, 360, 1, 3)).value == pytest.approx(np.pi * (1 + 0.3**2 / 2), rel=0.01)
    fault = fs.Mesh([[0, 0, 0], [1, 0, 0], [1, 0, 1], [0, 0, 1]], [[0, 1, 2], [0, 2, 3]])
    points = rng.random((60, 3)) * [1, 0, 1]
    model = fs.Spline(fault, resolution=800).fit(points, points[:, 0])
    (line,) = model.contours(0.5).geometry
    x, _, z = shapely.get_coordinates(line, include_z=True).T
    assert np.abs(x - 0.5).max() < 0.01 and np.abs(np.diff(z)).sum() == pytest.approx(1)
    assert model.volume(above=0.5).value == pytest.approx(1 / 8, rel=0.01)


@pytest.mark.parametrize(
    "options", [pytest.param({}, marks=pytest.mark.slow), {"transform": "log"}, {"bounds": (1.0, 2.5)}]
)
def test_probabilities_agree_with_intervals_and_draws_after_loading(options, rng, tmp_path):
    points = rng.random((40, 2))
    values = np.clip(1.7 + np.sin(6 * points[:, 0]) + 0.1 * rng.normal(size=40), 1, 2.5)
    fs.Spline(fs.Plane(), None, 500, 0.002, 0, None, **options).fit(points, values).save(tmp_path / "model")
    model = fs.load(tmp_path / "model")
    asked = rng.random((8, 2))
    draws = model.sample(asked, 4000, seed=0)
    for above, below in ((2.0, None), (None, 1.0), (1.2, 1.8), (-1, None), (2.5, None)):
        inside = (draws > (-9 if above is None else above)) & (draws <= (below or 9))
        np.testing.assert_allclose(model.probability(asked, above, below), inside.mean(axis=0), atol=0.04)
    (low,), _ = model.interval([[0.5, 0.5]], include_noise=True)
    assert model.probability([[0.5, 0.5]], below=low, include_noise=True) == pytest.approx(0.025)
    grid = model.grid(0.05, (0.025, 0.975, 0.025, 0.975), above=2.0)
    assert grid["value_probability"].attrs["long_name"] == "probability that value is above 2"
    share = model.zones([shapely.box(0, 0, 1, 1)], above=2.0)["share"][0]
    assert share == pytest.approx(grid["value_probability"].values.mean(), abs=0.01)
    nodes = np.stack(np.meshgrid(grid["x"].values, grid["y"].values), axis=-1).reshape(-1, 2)
    volumes = np.maximum(model.sample(nodes, 1000, seed=1) - 2, 0).mean(axis=1)
    volume = model.volume(above=2, region=(0, 1, 0, 1))
    assert volume.value == pytest.approx(volumes.mean(), rel=0.03) and volume.std == pytest.approx(
        volumes.std(), rel=0.2
    )


@pytest.mark.slow
def test_answers_follow_the_covariates(rng):
    points = rng.random((40, 2))

    def height(at):
        return np.hypot(*(at - 0.5).T)

    model = fs.Spline(fs.Plane(), None, 2000, 0.1, 0, None).fit(points, 1 - 2 * height(points), covariates=height)
    assert model.volume(0.5, covariates=height).value == pytest.approx(np.pi * 0.25**2 * 0.5 / 3, rel=0.01)
    assert model.contours(0.5, covariates=height).length.sum() == pytest.approx(np.pi / 2, rel=0.01)
    assert model.zones(shapely.Point(0.5, 0.5).buffer(0.3), covariates=height)["mean"][0] == pytest.approx(
        0.6, rel=0.01
    )
    with pytest.raises(fs.InputError, match="1 covariate"):
        model.volume(0.5)


@pytest.mark.slow
def test_over_simulated_fields_chances_are_reliable_and_intervals_cover():
    steps = (np.arange(40) + 0.5) / 40
    nodes = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    zones = [shapely.box(x, y, x + 0.3, y + 0.3) for x in (0.1, 0.6) for y in (0.1, 0.6)]
    within = np.array([shapely.contains_xy(zone, *nodes.T) for zone in zones])
    chances, seen, zone_scores, volume_scores = [], [], [], []
    for seed in range(50):
        rng = np.random.default_rng(seed)
        points = rng.random((120, 2))
        scaled = np.maximum(cdist(*[np.vstack([points, nodes])] * 2), 1e-9) * np.sqrt(8) / 0.4
        field = np.linalg.cholesky(scaled * kv(1, scaled) + 1e-8 * np.eye(1720)) @ rng.normal(size=1720)
        model = fs.Spline(fs.Plane(), resolution=2500).fit(points, field[:120] + 0.2 * rng.normal(size=120))
        truth = field[120:]
        chances.append(model.probability(nodes, above=0.5))
        seen.append(truth > 0.5)
        table = model.zones(zones)
        zone_scores += list((table["mean"] - within @ truth / within.sum(axis=1)) / table["mean_std"])
        for side, sign in (("above", 1), ("below", -1)):
            volume = model.volume(**{side: 0.2 * sign}, region=(0, 1, 0, 1))
            volume_scores.append((volume.value - np.maximum(sign * truth - 0.2, 0).mean()) / volume.std)
    chances, seen = np.concatenate(chances), np.concatenate(seen)
    bins = np.digitize(chances, [0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
    np.testing.assert_allclose(
        np.bincount(bins, seen) / np.bincount(bins), np.bincount(bins, chances) / np.bincount(bins), atol=0.03
    )
    for scores in (zone_scores, volume_scores):
        assert 0.9 <= np.mean(np.abs(scores) < norm.ppf(0.975)) <= 0.98


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
@pytest.mark.parametrize("has_geopandas", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_gis_reads_the_lines_and_the_zones(dome, tmp_path, suffix, has_geopandas, monkeypatch):
    geopandas = pytest.importorskip("geopandas")
    if not has_geopandas:
        monkeypatch.setattr("femspline.gis._feature_frames.find_spec", lambda name: None)
    lines = dome.contours([36, 90], region=(-450, 450, -450, 450))
    fs.io.write_features(lines, tmp_path / f"lines{suffix}")
    back = geopandas.read_file(tmp_path / f"lines{suffix}")
    assert back.crs == "EPSG:32631" and list(back["level"]) == [36, 90]
    assert shapely.equals_exact(back.geometry, list(lines["geometry"]), 1e-9).all()

    parts = shapely.multipolygons([shapely.box(0, 0, 100, 100), shapely.box(200, 0, 300, 100)])
    blocks = geopandas.GeoDataFrame(
        {"name": ["Süd", None], "fid": [1, 1]}, geometry=[parts, shapely.box(0, 0, 50, 50)], crs=32631
    )
    blocks.to_crs(4326).drop(columns="fid").to_file(tmp_path / f"blocks{suffix}")
    zones = dome.zones(tmp_path / f"blocks{suffix}")
    fs.io.write_features(zones.assign(fid=1), tmp_path / f"zones{suffix}")
    back = geopandas.read_file(tmp_path / f"zones{suffix}")
    np.testing.assert_allclose(back["area"], [20_000, 2500], rtol=2e-3)
    assert back["name"][0] == "Süd" and pandas.isna(back["name"][1]) and back.crs == "EPSG:4326"
    assert not [path for path in tmp_path.iterdir() if path.name.startswith(".")]


def test_lines_without_a_system_claim_none(rng, tmp_path):
    points = rng.random((30, 2))
    lines = fs.Linear(fs.Plane()).fit(points, points[:, 0]).contours(0.5)
    (tmp_path / "lines.prj").write_text("that of an earlier file")
    for name in ("lines.shp", "lines.geojson"):
        fs.io.write_features(lines, tmp_path / name)
    assert not (tmp_path / "lines.prj").exists() and json.loads((tmp_path / "lines.geojson").read_text())["crs"] is None


def test_questions_that_have_no_answer(dome):
    for ask, message in (
        (lambda: dome.probability([[0, 0]]), "Give a level"),
        (lambda: dome.volume(above=2, below=1), "Nothing is both"),
        (lambda: dome.volume(above=np.nan), "finite number"),
        (lambda: dome.zones([shapely.box(1e6, 1e6, 2e6, 2e6)]), "No zone holds"),
        (lambda: dome.zones(shapely.box(-120, 40, -119, 41).__geo_interface__), "No zone holds"),
        (lambda: dome.zones(shapely.Point(0, 0)), "no polygon"),
        (lambda: dome.contours([1], step=1), "not both"),
        (lambda: dome.contours(step=1e-6), "Widen it"),
        (lambda: fs.SpaceTimeSpline(fs.Plane()).zones, "SpaceTimeSpline has no zones"),
        (lambda: dome.effect("depth"), "no covariate 'depth'"),
        (lambda: fs.Linear(fs.Plane()).fit(dome.points_, dome.values_).grid(above=1), "Linear gives no probability"),
    ):
        with pytest.raises(fs.InputError, match=message):
            ask()
