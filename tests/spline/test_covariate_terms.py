"""Covariates of classes, with curves, and from other models."""

import numpy as np
import pandas
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import femspline as fs
from femspline.spline.covariates import Curve, Slope

pytestmark = pytest.mark.filterwarnings("ignore:.*than any fold could test")
LEVELS = {"clay": 10.0, "lime": 2.0, "sand": 0.0}
FIXED = {"resolution": 500, "smoothing": 0.01, "tension": 0, "anisotropy": None}


@pytest.fixture
def rocks(rng):
    points = rng.random((60, 2))
    table = pandas.DataFrame({"rock": rng.choice(list(LEVELS), 60), "height": rng.normal(size=60)})
    return points, table, table["rock"].map(LEVELS) + 2 * table["height"] + points[:, 0] + 0.01 * rng.normal(size=60)


def test_classes_are_columns_of_zero_and_one(rocks):
    points, table, values = rocks
    dummies = np.column_stack([table["rock"] == "lime", table["rock"] == "sand", table["height"]]).astype(float)
    expected = fs.Spline(fs.Plane(), **FIXED).fit(points, values, covariates=dummies).predict(points, dummies, True)
    forms = [table, table.astype({"rock": "category"}), table.to_numpy(), dict(table.items()), table.values.tolist()]
    for form in forms:
        model = fs.Spline(fs.Plane(), **FIXED).fit(points, values, covariates=form)
        np.testing.assert_allclose(model.predict(points, form, True), expected, atol=1e-8)
    model.fit(points, values, covariates=table)
    assert model.covariate_names_ == ["rock=lime", "rock=sand", "height"]
    np.testing.assert_allclose(model.coefficients_, [-8, -10, 2], atol=0.03)
    np.testing.assert_allclose(np.diff(model.effect("rock")["effect"]), [-8, -2], atol=0.03)
    for one_row in ({"height": 0, "rock": "lime"}, ["lime", 0], pandas.Series({"rock": " lime", "height": 0.0})):
        assert model.predict([[0.5, 0.5]] * 3, one_row) == pytest.approx(2.5, abs=0.05)
    with pytest.raises(fs.InputError, match="saw no rock of the class 'shale'"):
        model.predict([[0.5, 0.5]], ["shale", 0])
    with pytest.raises(fs.InputError, match="NaN"):
        model.predict([[0.5, 0.5]], [None, 0])


def test_a_class_of_one_row_and_the_whole_search(rocks, tmp_path):
    points, table, values = rocks
    table.loc[0, "rock"] = "coal"
    model = fs.Spline(fs.Plane(), resolution=600).fit(points, values, covariates=table)
    model.save(tmp_path / "model.femspline")
    mean, std = fs.load(tmp_path / "model.femspline").predict(points, table, return_std=True)
    assert np.abs(mean - values).max() < 0.1 and std.max() < 0.1
    assert "rock=sand" in model.summary() and np.isfinite(model.to_pyvista()["value"]).all()


def test_a_raster_of_codes_is_not_interpolated(rng):
    codes = xarray.DataArray([[7.0, 1.0], [3.0, np.nan]], {"y": [0.25, 0.75], "x": [0.25, 0.75]}, name="cover")
    raster = fs.Raster(codes, fs.Plane(), classes=True)
    points = rng.random((80, 2))
    points = points[(points < 0.5).any(axis=1)]
    values = np.where(points[:, 0] > 0.5, 5.0, np.where(points[:, 1] > 0.5, -1.0, 0.0))
    model = fs.Spline(fs.Plane(), **FIXED).fit(points, values, covariates=raster)
    with pytest.warns(fs.FemsplineWarning, match="no covariate"):
        grid = model.grid(0.02, (0.49, 0.51, 0.49, 0.51), covariates=raster)
    np.testing.assert_allclose(grid["value"], [[0, 5], [-1, np.nan]], atol=1e-6)
    assert model.predict([[0.1, 0.1]], 1) == pytest.approx(5)
    with pytest.raises(fs.InputError, match="classes=True"):
        model.predict([[0.4, 0.25]], fs.Raster(codes, fs.Plane()))


@pytest.mark.parametrize(
    ("cells", "message"),
    [(["a"] * 60, "one class"), ([f"well {n}" for n in range(60)], "too many"), (["x"] + ["1.5"] * 59, "real numbers")],
)
def test_columns_that_are_no_classes(rocks, cells, message):
    with pytest.raises(fs.InputError, match=message):
        fs.Spline(fs.Plane(), **FIXED).fit(rocks[0], rocks[2], covariates=cells)


@given(st.lists(st.integers(-1000, 1000), min_size=4, max_size=40, unique=True), st.integers(0, 99))
@settings(max_examples=25, deadline=None, derandomize=True)
def test_the_penalty_is_the_integral_of_the_squared_curvature(numbers, seed):
    from scipy.interpolate import CubicSpline

    curve = Curve.through(Slope("depth"), np.array(numbers, float))
    bends = np.random.default_rng(seed).normal(size=curve.width - 1)
    shares = (curve.knots - curve.knots[0]) / np.ptp(curve.knots)
    at_knots = CubicSpline(shares, curve.columns(curve.knots)[:, 1:] @ bends, bc_type="natural")(shares, 2)
    left, right = at_knots[:-1], at_knots[1:]
    assert np.diff(shares) @ (left**2 + left * right + right**2) / 3 == pytest.approx(12 * bends @ bends, rel=1e-4)


def depth_survey(seed, effect, count=200):
    rng = np.random.default_rng(seed)
    points, depth = rng.random((count, 2)), pandas.DataFrame({"depth": rng.uniform(0, 300, count)})
    return points, depth, np.sin(4 * points[:, 0]) + effect(depth["depth"]) + 0.2 * rng.normal(size=count)


def peak(depth):
    return 2 * np.exp(-(((depth - 120) / 60) ** 2))


def test_a_curve_finds_a_peak_and_leaves_a_line_straight(tmp_path):
    points, depth, values = depth_survey(0, peak)
    model = fs.Spline(fs.Plane(), resolution=800, curves=["depth"]).fit(points, values, covariates=depth)
    effect = model.effect("depth")
    assert np.abs(effect["effect"] - (peak(effect["depth"]) - peak(depth["depth"]).mean())).max() < 0.2
    assert model.noise_std_ == pytest.approx(0.2, rel=0.2) and model.covariate_names_ == ["depth"]
    assert model.effect("depth", depth["depth"])["effect"].mean() == pytest.approx(0, abs=1e-9)
    beyond = model.effect("depth", [400, 500, 600])["effect"]
    assert np.diff(beyond, 2) == pytest.approx(0, abs=1e-6)
    model.save(tmp_path / "model.femspline")
    pandas.testing.assert_frame_equal(fs.load(tmp_path / "model.femspline").effect("depth"), effect)

    points, depth, values = depth_survey(1, lambda depth: depth / 100)
    effect = model.fit(points, values, covariates=depth).effect("depth")
    assert np.abs(effect["effect"] - (effect["depth"] - depth["depth"].mean()) / 100).max() < 0.1


def test_the_stiffness_is_that_of_the_highest_likelihood():
    points, depth, values = depth_survey(2, peak, 80)
    model = fs.Spline(fs.Plane(), **FIXED, curves="depth").fit(points, values, covariates=depth)
    best, settings = model.log_likelihood(), model._solution.settings
    chosen = settings.curve_stiffness
    for factor in (0.7, 1.4):
        settings.curve_stiffness = factor * chosen
        assert best - 1 < model.log_likelihood() < best


@pytest.mark.slow
def test_the_band_of_a_curve_covers():
    covered = []
    for seed in range(25):
        points, depth, values = depth_survey(seed, peak, 120)
        model = fs.Spline(fs.Plane(), resolution=600, curves=["depth"]).fit(points, values, covariates=depth)
        effect = model.effect("depth")
        truth = peak(effect["depth"]) - peak(depth["depth"]).mean()
        covered.append(truth.between(effect["low"], effect["high"]).mean())
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.slow
def test_curves_and_classes_in_tiles():
    points, depth, values = depth_survey(0, peak, 2400)
    table = depth.assign(rock=np.resize(list(LEVELS), 2400))
    values = values + table["rock"].map(LEVELS)
    model = fs.Spline(fs.Plane(), tiles=700, curves=["depth"]).fit(points, values, covariates=table)
    assert model.tile_count_ > 1 and np.std(model.predict(points, table) - values) == pytest.approx(0.2, rel=0.15)
    assert np.ptp(model.effect("depth")["effect"]) == pytest.approx(2, abs=0.15)


def test_curves_that_name_nothing(rocks):
    points, table, values = rocks
    for curves, covariates in ((["depth"], table), (["rock"], table), (["height"], None), ([1], table)):
        with pytest.raises(fs.InputError, match="curves"):
            fs.Spline(fs.Plane(), curves=curves).fit(points, values, covariates=covariates)


def wavy(points):
    return np.sin(9 * points[:, 0]) * np.cos(8 * points[:, 1])


@pytest.fixture(scope="module")
def cheap_and_dear():
    rng = np.random.default_rng(0)
    points = rng.random((200, 2))
    points = points[np.hypot(*(points - 0.7).T) > 0.25]
    cheap = fs.Spline(fs.Plane(), resolution=900, order=2).fit(points, pandas.Series(wavy(points), name="zinc"))
    values = 3 * wavy(points[:25]) + 0.02 * rng.normal(size=25)
    return cheap, fs.Spline(fs.Plane(), resolution=500).fit(points[:25], values, covariates=cheap)


def test_a_model_guides_and_lends_its_error(cheap_and_dear, rng):
    cheap, dear = cheap_and_dear
    assert dear.covariate_names_ == ["zinc"] and dear.coefficients_ == pytest.approx(3, abs=0.05)
    tested = rng.uniform(0.05, 0.95, (300, 2))
    mean, std = dear.predict(tested, cheap, return_std=True)
    zinc, zinc_std = cheap.predict(tested, return_std=True)
    same, own = dear.predict(tested, zinc, return_std=True)
    np.testing.assert_allclose(mean, same, atol=1e-9)
    np.testing.assert_allclose(std, np.hypot(own, dear.coefficients_ * zinc_std), rtol=1e-6)
    misses = np.abs(mean - 3 * wavy(tested))
    assert (
        np.mean(misses < 1.96 * std)
        >= np.mean(np.abs(zinc - wavy(tested)) < 1.96 * zinc_std)
        > 0.7
        > np.mean(misses < 1.96 * own)
    )
    grid = dear.grid(0.2, (0.1, 0.9, 0.1, 0.9), covariates=[cheap], return_std=True, max_distance=0.5)
    assert grid["value_std"].sel(x=0.7, y=0.7, method="nearest").item() == pytest.approx(
        dear.predict([[0.7, 0.7]], cheap, True)[1][0]
    )


def test_a_lent_error_enters_draws_and_means(cheap_and_dear):
    cheap, dear = cheap_and_dear
    gap = [[0.7, 0.7]]
    assert dear.sample(gap, 400, 0, cheap).std() == pytest.approx(dear.predict(gap, cheap, True)[1], rel=0.15)
    box = (0.6, 0.8, 0.6, 0.8)
    assert dear.mean(box, cheap).std == pytest.approx(3 * cheap.mean(box).std, rel=0.2)


def test_a_model_of_logarithms_enters_one_by_its_logarithm(rng):
    points = rng.random((60, 2))
    zinc = np.exp(2 * wavy(points))
    cheap = fs.Spline(fs.Plane(), **FIXED, transform="log").fit(points, zinc)
    dear = fs.Spline(fs.Plane(), **FIXED, transform="log").fit(points[:20], 5 * zinc[:20] ** 0.5, covariates=cheap)
    assert dear.covariate_names_ == ["log value"]
    np.testing.assert_allclose(dear.predict(points, cheap), 5 * zinc**0.5, rtol=1e-6)
    np.testing.assert_allclose(dear.predict(points, zinc), 5 * zinc**0.5, rtol=1e-6)


def test_models_that_cannot_serve(cheap_and_dear):
    cheap, dear = cheap_and_dear
    for surface, covariate, message in (
        (fs.Plane(), fs.Spline(fs.Plane()), "not fitted"),
        (fs.Plane(), dear, "no covariates of its own"),
        (fs.Sphere(), cheap, "Use one surface"),
    ):
        with pytest.raises(fs.InputError, match=message):
            fs.Spline(surface).fit(dear.points_, dear.values_, covariates=covariate)


def test_a_curve_in_a_small_survey_and_in_an_exact_fit():
    points, depth, values = depth_survey(3, lambda depth: np.sin(depth / 80), 10)
    model = fs.Spline(fs.Plane(), resolution=400, curves=["depth"]).fit(points, values, covariates=depth)
    assert model.effect("depth")["effect"].abs().max() < 2 * np.ptp(values)
    model.set_params(smoothing=0).fit(points, values, covariates=depth)
    np.testing.assert_allclose(model.predict(points, depth), values, atol=1e-6)


def test_two_spellings_of_a_class_are_questioned(rocks):
    points, table, values = rocks
    table.loc[0, "rock"] = "Sand"
    with pytest.warns(fs.FemsplineWarning, match="'Sand' and 'sand'"):
        fs.Spline(fs.Plane(), **FIXED).fit(points, values, covariates=table)
