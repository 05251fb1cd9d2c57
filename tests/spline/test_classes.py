"""Maps of classes."""

import json

import numpy as np
import pandas
import pytest
import shapely
from scipy.special import softmax

import femspline as fs

pytestmark = pytest.mark.filterwarnings("ignore:.*than any fold could test")
NAMES = np.array(["brown earth", "clay", "peat/bog", "sand"])


def true_chances(points):
    x, y = points.T
    return softmax(
        np.column_stack([3 * np.sin(6 * x), 3 * np.cos(5 * y), 2 * x - 3.2, 3 * np.sin(4 * (x + y))]), axis=1
    )


def survey(seed, count):
    rng = np.random.default_rng(seed)
    points = rng.random((count, 2))
    return points, (true_chances(points).cumsum(axis=1) < rng.random((count, 1))).sum(axis=1)


@pytest.fixture(scope="module")
def soil():
    points, codes = survey(0, 500)
    return fs.ClassSpline(fs.Plane(), resolution=1500).fit(points, pandas.Series(NAMES[codes], name="soil"))


def test_probabilities_are_reliable_and_near_the_true_ones(soil):
    points, codes = survey(1, 20_000)
    chances = soil.predict_proba(points)
    assert list(soil.classes_) == list(NAMES) and (chances > 0).all()
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    loss, least = (-np.log(each[np.arange(len(codes)), codes]).mean() for each in (chances, true_chances(points)))
    assert loss < least + 0.1 and soil.cv_log_loss_ == pytest.approx(loss, abs=0.1)
    seen = np.eye(4)[codes]
    for low, high in zip([0, 0.05, 0.2, 0.5, 0.8], [0.05, 0.2, 0.5, 0.8, 1], strict=True):
        within = (chances > low) & (chances <= high)
        assert seen[within].mean() == pytest.approx(chances[within].mean(), abs=0.06)
    assert chances[:, 2].mean() == pytest.approx(np.mean(soil.values_ == 2), abs=0.01)  # the rare one
    assert soil.score(points, NAMES[codes]) == np.mean(soil.predict(points) == NAMES[codes])


def test_the_grid_has_a_legend_and_the_file_opens(soil, tmp_path):
    grid = soil.grid(0.1)
    assert list(grid.data_vars) == ["soil", "soil_brown_earth", "soil_clay", "soil_peat_bog", "soil_sand"]
    assert json.loads(grid["soil"].attrs["legend"]) == list(NAMES)
    assert list(grid["soil"].attrs["flag_values"]) == [0, 1, 2, 3]
    np.testing.assert_array_equal(grid["soil"], grid.drop_vars("soil").to_dataarray().argmax("variable"))
    soil.save(tmp_path / "soil.femspline")
    loaded = fs.load(tmp_path / "soil.femspline")
    np.testing.assert_allclose(loaded.grid(0.1).to_dataarray(), grid.to_dataarray(), atol=1e-8)
    assert loaded.summary() == soil.summary()


@pytest.mark.parametrize("pair", [[False, True], [7, 10], ["no", "yes"]])
def test_two_classes_on_the_globe_keep_their_type(pair, rng):
    points = np.column_stack([rng.uniform(-180, 180, 90), np.degrees(np.arcsin(rng.uniform(-1, 1, 90)))])
    model = fs.ClassSpline(fs.Sphere(), resolution=600).fit(points, np.array(pair)[1 * (points[:, 1] > 0)])
    assert model.predict([[180, -60], [-180, 60]]).tolist() == pair
    assert 0.9 < model.predict_proba([[0, 80]])[0, 1] < 1


@pytest.mark.parametrize("count", [2, 3, 10, 40])
def test_few_rows_and_a_class_seen_once(count, rng):
    points = rng.random((count, 2))
    names = ["rare", *np.where(points[1:, 0] < 0.5, "a", "b")]
    model = fs.ClassSpline(fs.Plane(), resolution=400).fit(points, names)
    chances = model.predict_proba(np.vstack([points, [[2, 2]]]))
    assert (chances > 1e-5).all() and chances[-1].max() < 0.99
    np.testing.assert_allclose(chances.sum(axis=1), 1)


def test_a_covariate_a_mask_and_the_order_of_the_rows(rng):
    points, height = rng.random((120, 2)), rng.normal(size=120)
    points = np.where(np.hypot(*(points - 0.5).T)[:, None] < 0.12, points / 2, points)
    names = np.where(height > 0, "high", "low")
    model = fs.ClassSpline(fs.Plane(), resolution=600, mask=shapely.Point(0.5, 0.5).buffer(0.1))
    asked = [[0.2, 0.2], [0.2, 0.2], [0.5, 0.5]], [1.0, -1.0, 0.0]
    assert model.fit(points, names, height).predict(*asked).tolist() == ["high", "low", None]
    before = model.predict_proba(*asked)
    np.testing.assert_array_equal(model.fit(points[::-1], names[::-1], height[::-1]).predict_proba(*asked), before)


def test_refusals(soil, rng):
    points = rng.random((30, 2))
    for names, message in (
        (["a"] * 30, "at least two"),
        (rng.random(30), "use Spline"),
        ([None] + ["a", "b"] * 14 + [" "], "rows 0, 29 have no class"),
        ([["a", "b"]] * 30, "one column"),
    ):
        with pytest.raises(fs.InputError, match=message):
            fs.ClassSpline(fs.Plane()).fit(points, names)
    for ask in (soil.contours, lambda: soil.grid(return_std=True), lambda: soil.grid(above=1)):
        with pytest.raises(fs.InputError, match=r"no contours|no standard error|no probability above"):
            ask()
