"""Error bars that follow the local roughness."""

import numpy as np
import pytest
from truths import matern_draw, rms

import femspline as fs

PLANE = fs.Plane()
OPTIONS = {"resolution": 4000, "anisotropy": None, "order": 2, "scales": 1}


def roughness(points):
    """Plains in the west, and mountains six times as rough in the east."""
    return 1 + 5 / (1 + np.exp(-15 * (points[:, 0] - 0.5)))


@pytest.fixture(scope="module")
def terrain():
    rng = np.random.default_rng(0)
    points = rng.random((1800, 2))
    field = matern_draw(rng, points, [(0.15, 1.0)], noise=0.05) * roughness(points)
    local, even = (
        fs.Spline(PLANE, error_bars=bars, **OPTIONS).fit(points[:800], field[:800]) for bars in ("auto", "even")
    )
    return local, even, points[800:], field[800:]


def factors(terrain, points):
    local, even = (model.predict(points, return_std=True)[1] for model in terrain[:2])
    return local / even


def test_the_intervals_hold_on_the_plains_and_in_the_mountains(terrain):
    local, even, points, truth = terrain
    np.testing.assert_array_equal(local.predict(points), even.predict(points))
    spreads = {}
    for model in (local, even):
        mean, std = model.predict(points, return_std=True, include_noise=True)
        spreads[model] = [rms(((truth - mean) / std)[side]) for side in (points[:, 0] < 0.25, points[:, 0] > 0.75)]
    assert spreads[even][1] > 4 * spreads[even][0] and all(0.65 < spread < 1.3 for spread in spreads[local])
    assert "local" in local.summary(details=True) and "local" not in even.summary(details=True)


@pytest.mark.filterwarnings("ignore:.*untested")
def test_the_factor_is_continuous_and_fades_in_a_gap(terrain):
    x = np.linspace(-2, 3, 5001)
    along = factors(terrain, np.column_stack([x, np.full(len(x), 0.5)]))
    assert np.abs(np.diff(np.log(along))).max() < 0.02
    assert along[2150] < 0.5 < 1.1 < along[2850] and np.abs(along[[0, -1]] - 1).max() < 0.1


def test_intervals_draws_grids_and_saved_models_have_the_same_bars(terrain, tmp_path):
    model, _, points, _ = terrain
    points = points[:50]
    _, std = model.predict(points, return_std=True)
    low, high = model.interval(points)
    np.testing.assert_allclose(high - low, 2 * 1.959964 * std, rtol=1e-6)
    assert np.abs(model.sample(points, 800, 0).std(axis=0) / std - 1).max() < 0.12
    grid = model.grid(0.25, (0, 1, 0, 1), return_std=True)
    assert grid.value_std.sel(x=0.25, y=0.5) == pytest.approx(model.predict([[0.25, 0.5]], return_std=True)[1][0])
    inside = (np.abs(model.mesh_.vertices[:, :2] - 0.5) < 0.5).all(axis=1)
    np.testing.assert_allclose(
        model.vertex_std_[inside], model.predict(model.mesh_.vertices[inside, :2], None, True)[1], 1e-6
    )
    model.save(tmp_path / "model")
    np.testing.assert_allclose(fs.load(tmp_path / "model").predict(points, return_std=True)[1], std, rtol=1e-7)


@pytest.mark.parametrize("west", [0.05, 0.75])
def test_a_mean_has_the_spread_of_the_draws(terrain, west):
    model = terrain[0]
    steps = (np.arange(30) + 0.5) / 150
    cells = np.stack(np.meshgrid(west + steps, 0.4 + steps), axis=-1).reshape(-1, 2)
    assert model.mean((west, west + 0.2, 0.4, 0.6)).std == pytest.approx(
        model.sample(cells, 500, 0).mean(axis=1).std(), 0.15
    )


def test_new_values_bring_their_own_roughness(terrain, tmp_path):
    model = terrain[0]
    model.save(tmp_path / "model")
    mirrored = model.values_ / roughness(model.points_) * roughness(1 - model.points_)
    west, east = (
        fs.load(tmp_path / "model")
        .refit(mirrored)
        .predict(terrain[2], return_std=True)[1][np.argsort(terrain[2][:, 0])]
        .reshape(2, -1)
    )
    assert np.median(west) > 2 * np.median(east)


def test_given_parameters_have_even_bars_unless_local_ones_are_asked_for(terrain):
    model, _, points, _ = terrain
    given = {"resolution": 4000, "scales": model.scales_, "smoothing": model.smoothing_}
    auto, even, local = (
        fs.Spline(PLANE, error_bars=bars, **given).fit(model.points_, model.values_).predict(points, return_std=True)[1]
        for bars in ("auto", "even", "local")
    )
    np.testing.assert_array_equal(auto, even)
    np.testing.assert_allclose(local / even, factors(terrain, points), rtol=0.02)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
def test_a_field_of_even_roughness_keeps_even_bars(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((600, 2))
    values = matern_draw(rng, points, [(0.3, 1.0)], noise=0.03)
    pair = [fs.Spline(PLANE, error_bars=bars, **OPTIONS).fit(points, values) for bars in ("auto", "even")]
    assert np.abs(factors(pair, points) - 1).max() < 0.1


def test_each_column_has_its_own_bars_and_a_vectors_components_share_theirs(terrain):
    model, _, points, _ = terrain
    level = model.values_ / roughness(model.points_)
    west = points[:, 0] < 0.25
    _, std = (
        fs.Spline(PLANE, **OPTIONS)
        .fit(model.points_, np.column_stack([model.values_, level]))
        .predict(points, None, True)
    )
    np.testing.assert_array_less([0.2, 0.85], calm := std[west].mean(axis=0) / std.mean(axis=0))
    assert calm[0] < 0.55
    _, std = (
        fs.VectorSpline(PLANE, **OPTIONS).fit(model.points_, np.outer(model.values_, [1, -1])).predict(points, True)
    )
    assert std[west].mean() < 0.55 * std.mean() and np.allclose(*std.T)


def test_the_bars_follow_the_level_where_the_errors_do(rng):
    points = rng.random((900, 2))
    grade = np.exp(matern_draw(rng, points, [(0.15, 0.7)], noise=0.1))
    model = fs.Spline(PLANE, **OPTIONS).fit(points[:400], grade[:400])
    mean, std = model.predict(points[400:], return_std=True, include_noise=True)
    poor, rich = (((grade[400:] - mean) / std)[rows] for rows in np.argsort(mean).reshape(4, -1)[[0, -1]])
    assert rms(rich) < 1.8 * rms(poor) and np.corrcoef(mean, std)[0, 1] > 0.4


@pytest.mark.parametrize(("bars", "message"), [("yes", "error_bars must be"), ("local", "at least 100 sites")])
def test_error_bars_that_cannot_be_had_are_refused(bars, message):
    with pytest.raises(fs.InputError, match=message):
        fs.Spline(PLANE, error_bars=bars).fit([[0, 0]], [1])
