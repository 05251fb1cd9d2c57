import re

import numpy as np
import pytest
from pictures import shows_a_field
from scipy import stats
from sklearn.dummy import DummyRegressor
from sklearn.neighbors import KNeighborsRegressor
from truths import SPHERE, on_sphere, rms, sheet, wave

import femspline as fs


@pytest.mark.slow
def test_all_methods_that_suit_the_surface(rng):
    points = on_sphere(rng, 120)
    table = fs.compare(SPHERE, points, wave(points), folds=2)
    assert list(table.index) == ["spline", "maxent", "rbf", "spherical", "linear"] and (table.failure == "").all()
    assert table.rmse["spherical"] < table.rmse["linear"] and table.coverage.notna().tolist() == [
        True,
        False,
        False,
        True,
        False,
    ]
    points = np.column_stack([rng.random((40, 2)), np.zeros(40)])
    assert list(fs.compare(fs.Mesh(*sheet(4, 4)), points, points[:, 0], folds=2).index) == [
        "spline",
        "maxent",
        "rbf",
        "linear",
    ]


def test_figures_agree_with_a_calculation_by_hand_and_failures_get_a_row(rng):
    points = on_sphere(rng, 40)
    values = rng.normal(size=40)
    folds = np.arange(40) % 2
    table = fs.compare(SPHERE, points, values, {"broken": KNeighborsRegressor(99), "mean": DummyRegressor()}, folds)
    errors = np.array([values[folds == k] - values[folds != k].mean() for k in (0, 1)])
    expected = [rms(errors), np.std([rms(row) for row in errors], ddof=1), np.abs(errors).mean(), np.abs(errors).max()]
    np.testing.assert_allclose(table.loc["mean", ["rmse", "rmse_std", "mae", "max_error"]].astype(float), expected)
    assert "n_neighbors" in table.failure["broken"] and np.isnan(table.rmse["broken"])


def test_rows_of_one_site_share_a_fold_and_blocks_are_harder(rng):
    points = on_sphere(rng, 400)
    noise = fs.compare(SPHERE, np.tile(points, (3, 1)), np.tile(rng.normal(size=400), 3), [KNeighborsRegressor(1)])
    assert noise.rmse.iloc[0] > 1.2
    random, blocks = (
        fs.compare(SPHERE, points, wave(points), ["linear"], split=split).rmse.iloc[0] for split in ("random", "blocks")
    )
    assert blocks > 1.5 * random


def test_the_map_split_tells_the_maps_error_where_random_folds_do_not(rng):
    hubs = on_sphere(rng, 150)
    points = SPHERE.coordinates(np.repeat(SPHERE.embed(hubs), 8, axis=0) + 0.01 * rng.normal(size=(1200, 3)))
    true, random, matched = (
        fs.compare(SPHERE, points, wave(points), ["linear"], **options).rmse.iloc[0]
        for options in ({"truth": wave}, {"split": "random"}, {"split": "map"})
    )
    assert random < true / 5 and 0.7 < matched / true < 1.5
    with pytest.raises(fs.InputError, match="folds of its own"):
        fs.compare(SPHERE, points, wave(points), ["linear"], np.arange(1200) % 2, split="map")


def test_a_known_field_and_its_figure(rng, tmp_path):
    points = on_sphere(rng, 200)
    queries = on_sphere(rng, 20_000)
    table = fs.compare(SPHERE, points, wave(points), ["rbf", "linear"], truth=wave, plot=tmp_path / "a.png")
    direct = rms(fs.Linear(SPHERE).fit(points, wave(points)).predict(queries) - wave(queries))
    assert table.rmse["linear"] == pytest.approx(direct, rel=0.05)
    assert shows_a_field(tmp_path / "a.png")


def test_random_folds_hold_each_row_out_once_and_their_figure(rng, tmp_path):
    points = on_sphere(rng, 200)
    values = wave(points)
    seen = []

    class Spy(fs.Linear):
        def predict(self, queries):
            seen.append(np.isin(points[:, 0], self.points_[:, 0]))
            return super().predict(queries)

    table = fs.compare(SPHERE, points, values, [Spy(SPHERE)], plot=tmp_path / "a.png")
    *folds, drawn = seen
    assert [train.sum() for train in folds] == [160] * 5 and (np.sum(folds, axis=0) == 4).all() and drawn.all()
    errors = [
        fs.Linear(SPHERE).fit(points[rows], values[rows]).predict(points[~rows]) - values[~rows] for rows in folds
    ]
    assert table.rmse["Spy"] == pytest.approx(rms(errors), rel=1e-9)
    assert shows_a_field(tmp_path / "a.png")


class Offset:
    """Predicts the true wave with an error of its own at each place, and states a standard error."""

    def __init__(self, size, seed, std=None):
        self.size, self.seed, self.std = size, seed, std

    def fit(self, points, values):
        return self

    def predict(self, points, return_std=False):
        mean = wave(points) + self.size * stats.norm.ppf(1e4 * np.sqrt(self.seed + 2) * points[:, 0] % 1)
        return (mean, np.full(len(points), self.std or self.size)) if return_std else mean


def test_crps_is_the_integral_that_defines_it(rng):
    points = on_sphere(rng, 20)
    table = fs.compare(SPHERE, points, wave(points), {"bars": Offset(0.3, 0, std=0.2), "none": "linear"})
    levels = np.linspace(-4, 4, 80_001)[:, None]
    errors = Offset(0.3, 0).predict(points) - wave(points)
    integral = np.trapezoid((stats.norm.cdf(levels, errors, 0.2) - (levels > 0)) ** 2, levels, axis=0)
    assert table.crps["bars"] == pytest.approx(integral.mean(), rel=1e-3) and table.crps["none"] == table.mae["none"]


def test_ranks_ties_and_advice(rng):
    points = on_sphere(rng, 400)
    values = wave(points) + rng.normal(0, 0.01, 400)
    methods = {"bad": Offset(0.2, 0), "broken": KNeighborsRegressor(999), "sure": Offset(0.1, 1, std=0.02)}
    table = fs.compare(SPHERE, points, values, methods | {"honest": Offset(0.1, 2)})
    assert list(table.index) == ["bad", "broken", "sure", "honest"] and table["rank"].isna().tolist()[1]
    assert table["rank"]["bad"] == 3 and table["rank"][table.rmse.idxmin()] == 1
    assert table.tied_with_best.tolist() == [False, False, True, True] and "so use honest" in table.attrs["advice"]
    assert re.match(
        r"Use sure: its error is (4|5)\d% below", fs.compare(SPHERE, points, values, methods).attrs["advice"]
    )
    twins = fs.compare(SPHERE, points, values, ["linear", "linear"])
    assert twins["rank"].tolist() == [1, 1] and twins.tied_with_best.all()


@pytest.mark.slow
def test_equal_methods_are_told_apart_one_time_in_twenty(rng):
    def are_tied():
        points = on_sphere(rng, 200)
        return fs.compare(SPHERE, points, wave(points), [Offset(0.1, 1), Offset(0.1, 2)]).tied_with_best.all()

    assert 0.9 < np.mean([are_tied() for _ in range(400)]) < 0.985
