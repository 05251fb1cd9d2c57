import numpy as np
import pytest
from pictures import shows_a_field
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
