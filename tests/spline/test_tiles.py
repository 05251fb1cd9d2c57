"""Fits in tiles, forced to be small, against the same model on one mesh."""

import pickle
import warnings

import numpy as np
import pytest
from surveys import GIVEN, HOLE, ROWS, line, rough_field, survey

import femspline as fs
from femspline.spline.estimators import _spline
from femspline.spline.tiles import _detail


def in_errors(first, second, std):
    return np.sqrt(np.mean(((first - second) / std) ** 2))


@pytest.fixture(scope="module")
def pair():
    return tuple(fs.Spline(fs.Plane(), tiles=tiles, **GIVEN).fit(*survey()) for tiles in (ROWS, False))


def test_tiles_agree_with_one_mesh_among_the_data_and_in_a_hole_wider_than_a_tile(pair, rng):
    tiled, whole = pair
    assert (tiled.tile_count_, whole.tile_count_) == (8, 1)
    queries = rng.random((6000, 2))
    (mean, std), (expected, expected_std) = (model.predict(queries, return_std=True) for model in pair)
    in_hole = np.hypot(*(queries - 0.5).T) < 0.8 * HOLE
    for rows in (in_hole, ~in_hole):
        assert in_errors(mean[rows], expected[rows], expected_std[rows]) < 0.1
        assert in_errors(std[rows], expected_std[rows], expected_std[rows]) < 0.1
    assert np.abs((mean - expected) / expected_std).max() < 0.5


def test_no_tile_gets_the_whole_data(pair):
    tiling = pair[0]._solution._tiling()
    sizes = [len(tiling.problem(tile).rows.points) for tile in tiling.tiles]
    assert max(sizes) < 0.6 * len(pair[0].points_)


def test_the_field_its_gradient_and_its_error_are_continuous_across_the_seams(pair):
    """A jump would keep its size as the steps shrink."""
    tiled, _ = pair
    solution = tiled._solution
    assert len(solution.blend.shares(solution.locate(line(100)))) >= 3

    def largest_steps(count):
        columns = np.column_stack([*tiled.predict(line(count), return_std=True), tiled.gradient(line(count))])
        return np.abs(np.diff(columns, axis=0)).max(axis=0)

    assert (largest_steps(100_000) < 0.13 * largest_steps(10_000)).all()


def test_slopes_residuals_and_freedom_agree_with_one_mesh(pair):
    tiled, whole = pair
    slopes = whole.gradient(line(500))
    assert in_errors(tiled.gradient(line(500)), slopes, slopes.std()) < 0.05
    residuals = whole.loo_residuals()
    assert in_errors(tiled.loo_residuals(), residuals, residuals.std()) < 0.07
    assert tiled.effective_dof_ == pytest.approx(whole.effective_dof_, rel=0.07)
    vertices = tiled.mesh_.vertices[:, :2]
    inside = (np.abs(vertices - 0.5) < 0.5).all(axis=1)
    np.testing.assert_allclose(tiled.vertex_values_[inside], tiled.predict(vertices[inside]), atol=1e-9)
    with pytest.warns(fs.FemsplineWarning, match="likelihood on mesh_"):
        assert tiled.log_likelihood() == pytest.approx(whole.log_likelihood(), rel=0.01)


@pytest.mark.parametrize(
    "region", [(0.35, 0.65, 0.35, 0.65), (0.1, 0.9, 0.05, 0.2), pytest.param(None, marks=pytest.mark.slow)]
)
def test_means_and_their_errors_agree_with_one_mesh(pair, region):
    found, expected = (model.mean(region) for model in pair)
    assert abs(found.value - expected.value) < 0.15 * expected.std
    assert found.std == pytest.approx(expected.std, rel=0.15)


@pytest.mark.slow
def test_draws_have_the_covariance_of_one_mesh_across_seams_and_the_hole(pair):
    points = np.vstack([line(300), [[0.5, 0.4], [0.5, 0.6], [0.4, 0.5], [0.6, 0.5]]])
    draws, expected = (model.sample(points, 400, seed=1) for model in pair)
    mean, std = pair[0].predict(points, return_std=True)
    assert in_errors(draws.mean(axis=0), mean, std) < 0.08
    assert in_errors(draws.std(axis=0), std, std) < 0.08
    found, wanted = (np.corrcoef(each.T) for each in (draws, expected))
    assert np.sqrt(np.mean((found - wanted)[wanted > 0.3] ** 2)) < 0.12
    assert np.diag(found[:300], 1).min() > np.diag(wanted[:300], 1).min() - 0.1


def test_the_result_depends_neither_on_the_cores_nor_on_the_order_of_the_rows(pair, rng):
    points, values = survey()
    order = rng.permutation(len(points))
    other = fs.Spline(fs.Plane(), tiles=ROWS, n_jobs=1, **GIVEN).fit(points[order], values[order])
    np.testing.assert_allclose(*(model.predict(line(200), return_std=True) for model in (pair[0], other)), atol=1e-7)


def test_a_tiled_model_is_saved_pickled_and_refitted(pair, tmp_path):
    tiled, _ = pair
    tiled.save(tmp_path / "tiles.femspline")
    loaded = fs.load(tmp_path / "tiles.femspline")
    expected = tiled.predict(line(200), return_std=True)
    for other in (loaded, pickle.loads(pickle.dumps(tiled))):
        assert other.summary() == tiled.summary()
        np.testing.assert_array_equal(other.predict(line(200), return_std=True), expected)
    np.testing.assert_allclose(loaded.sample(line(5)[:1], 2, seed=3), tiled.sample(line(5)[:1], 2, seed=3))
    again = loaded.refit(3 * tiled.values_ + 1).predict(line(200), return_std=True)
    np.testing.assert_allclose(again, [3 * expected[0] + 1, expected[1]], atol=1e-7)


def polar_data(random):
    """Over the north pole and the date line."""
    return np.column_stack([random.uniform(-180, 180, 2500), np.degrees(np.arcsin(random.uniform(0.85, 1, 2500)))])


def wall_data(random):
    return random.uniform([0, 0], [360, 1.5], (2500, 2))


def dome_data(random):
    return DOME.embed(random.uniform([0.02, 0.02, 0], [0.98, 0.98, 0.2], (2500, 3)))


DOME = fs.Mesh([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.5, 0.5, 0.2]], [[n, (n + 1) % 4, 4] for n in range(4)])


@pytest.mark.parametrize(
    ("surface", "make"),
    [(fs.Sphere(), polar_data), (fs.Cylinder(0.1), wall_data), (DOME, dome_data)],
    ids=["sphere", "cylinder", "mesh"],
)
@pytest.mark.slow
def test_tiles_agree_with_one_mesh_on_other_surfaces(surface, make, rng):
    points = make(rng)
    values = rough_field(1, dimensions=3)(surface.embed(points)) + 0.03 * rng.standard_normal(len(points))
    tiled, whole = (fs.Spline(surface, tiles=tiles, **GIVEN).fit(points, values) for tiles in (ROWS, False))
    queries = np.vstack([make(rng), [[0, 90], [180, 80], [-180, 80]] if make is polar_data else points[:1]])
    expected, std = whole.predict(queries, return_std=True)
    assert tiled.tile_count_ == 5
    assert in_errors(tiled.predict(queries), expected, std) < 0.1


@pytest.mark.slow
def test_an_automatic_fit_with_outliers_a_covariate_and_a_lake_finds_the_truth(rng):
    import shapely

    def covariate(points):
        return np.sin(90 * points[:, 0]) * np.cos(70 * points[:, 1])

    points, values = survey(3000, seed=2)
    values += 2 * covariate(points)
    values[::200] += 5
    lake = shapely.Point(0.2, 0.2).buffer(0.06, quad_segs=4)
    with warnings.catch_warnings(action="ignore", category=fs.FemsplineWarning):
        model = fs.Spline(fs.Plane(), tiles=800, robust=True, mask=lake).fit(points, values, covariates=covariate)
    assert np.isin(model.excluded_, np.flatnonzero(shapely.contains_xy(lake, *points.T))).all()
    assert len(model.excluded_) > 10
    assert set(model.outliers_) == set(range(0, len(points), 200)) - set(model.excluded_)
    assert abs(model.coefficients_[0] - 2) < 3 * model.coefficients_std_[0] < 0.03
    queries = survey(3000, seed=3)[0]
    mean, std = model.predict(queries, covariate, return_std=True)
    np.testing.assert_array_equal(np.isnan(mean), shapely.contains_xy(lake, *queries.T))
    known = np.isfinite(mean)
    errors = (mean - rough_field(2)(queries) - 2 * covariate(queries))[known]
    assert 0.91 < np.mean(np.abs(errors) < 1.96 * std[known]) < 0.985
    parts = model.components(queries).sum(axis=1) + model.constant_ + model.coefficients_[0] * covariate(queries)
    np.testing.assert_allclose(parts, mean, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "made"),
    [
        ({"transform": "log"}, np.exp),
        ({"bounds": (0, None)}, lambda values: np.maximum(values - np.quantile(values, 0.2), 0)),
        ({"transform": "direction"}, lambda values: 40 * values % 360),
        ({"smoothing": 0}, np.asarray),
        ({"scales": [fs.Scale(0.15, 0.3), fs.Scale(1.0, 1.0)]}, np.asarray),
        ({"scales": [fs.Scale(0.5, 1.0, fs.Anisotropy(30, (1.5, 0.7)))]}, lambda values: np.c_[values, -values]),
    ],
    ids=["log", "bounds", "direction", "exact", "two scales", "anisotropy and columns"],
)
def test_other_kinds_of_fit_agree_with_one_mesh(options, made, rng):
    points, values = survey(1000)
    tiled, whole = (
        fs.Spline(fs.Plane(), tiles=tiles, **GIVEN | options).fit(points, made(values)) for tiles in (ROWS, False)
    )
    queries = rng.random((1000, 2))
    (mean, std), (expected, expected_std) = (model.predict(queries, return_std=True) for model in (tiled, whole))
    difference = (mean - expected + 180) % 360 - 180
    scale = expected_std + 0.1 * np.median(expected_std)  # beyond a bound there is next to no error
    assert in_errors(difference, 0, scale) < 0.15
    assert in_errors(std, expected_std, scale) < 0.15
    if options.get("smoothing") == 0:
        np.testing.assert_allclose(tiled.predict(points), values, atol=1e-6)
        assert tiled.predict(points, return_std=True)[1].max() < 0.05 * np.median(expected_std)


@pytest.fixture
def few_are_many(monkeypatch):
    """One mesh now has 2,000 vertices, and 3,000 sites are many."""
    monkeypatch.setattr(_detail, "_LEAST_SITES", 3000)
    monkeypatch.setattr("femspline.spline.tiles._choice.VERTEX_BUDGET", 2000)


class Tiled(Exception):
    pass


def takes_tiles(monkeypatch, points, values, **options):
    def stop(*_):
        raise Tiled

    monkeypatch.setattr(_spline, "fit_in_tiles", stop)
    monkeypatch.setattr(_spline.Job, "run", lambda *_: None)
    try:
        fs.Spline(fs.Plane(), **options).fit(points, values)
    except Tiled:
        return True
    return False


def test_tiles_are_taken_for_detail_and_not_for_noise_or_repeats(few_are_many, monkeypatch, rng):
    points = rng.random((12_000, 2))
    rough = rough_field(0)(points)
    noise = rng.standard_normal(len(points))
    assert takes_tiles(monkeypatch, points, rough + 0.01 * noise)
    assert takes_tiles(monkeypatch, points, np.where(points[:, 0] < 0.25, rough, 0) + 0.01 * noise)
    assert not takes_tiles(monkeypatch, points, np.sin(3 * points[:, 0]) + 0.01 * noise)
    assert not takes_tiles(monkeypatch, points, points @ [1, 2])
    assert not takes_tiles(monkeypatch, np.tile(points[:1000], (12, 1)), np.tile(rough[:1000], 12))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (GIVEN, "ask for tiles"),
        ({"tiles": False}, "Tiles would keep it"),
        ({"anisotropy": "varying"}, "anisotropy that varies"),
        ({"resolution": 1000}, "given mesh or resolution"),
    ],
)
def test_one_mesh_never_smooths_data_over_without_saying_so(few_are_many, monkeypatch, rng, options, reason):
    points = rng.random((12_000, 2))
    with pytest.warns(fs.FemsplineWarning, match=f"more detail than one mesh can.*{reason}"):
        assert not takes_tiles(monkeypatch, points, rough_field(0)(points), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tiles": "yes"}, "tiles must be"),
        ({"tiles": 4}, "rows in each"),
        ({"tiles": True, "resolution": 500}, "cannot be combined with a given mesh"),
    ],
)
def test_tiles_that_cannot_be_had_are_refused(options, message):
    with pytest.raises(fs.InputError, match=message):
        fs.Spline(fs.Plane(), **options).fit(*survey(100))


@pytest.mark.slow
def test_a_large_survey_takes_tiles_by_itself_and_keeps_its_detail(rng):
    from scipy import fft
    from scipy.interpolate import RBFInterpolator

    squares = fft.fftfreq(1300)[:, None] ** 2 + fft.rfftfreq(1300) ** 2
    terrain = fft.irfft2(fft.rfft2(rng.standard_normal((1300, 1300))) / (squares + 300.0**-2))
    cells = rng.permutation(terrain.size)[:170_000]
    points = np.column_stack(np.divmod(cells, 1300)).astype(float)
    truth = 100 * terrain.ravel()[cells] / terrain.std()
    values = truth + 0.1 * rng.standard_normal(len(cells))
    model = fs.Spline(fs.Plane()).fit(points[5000:], values[5000:])
    mean, std = model.predict(points[:5000], return_std=True)
    peer = RBFInterpolator(points[5000:], values[5000:], neighbors=30)(points[:5000])
    assert model.tile_count_ == 5
    assert in_errors(mean, truth[:5000], 1) < 1.05 * in_errors(peer, truth[:5000], 1)
    assert 0.92 < np.mean(np.abs(mean - truth[:5000]) < 1.96 * std) < 0.98


@pytest.mark.slow
def test_tiles_along_a_borehole_follow_dipping_beds(rng):
    wall = fs.Cylinder(0.1)
    points, queries = rng.uniform([0, 0], [360, 4], (2, 5000, 2))

    def beds(points):
        x, _, z = wall.embed(points).T
        return rough_field(4, length=0.1, dimensions=1)((z + x)[:, None])

    values = beds(points) + 0.05 * rng.standard_normal(len(points))
    tiled, whole = (fs.Spline(wall, tiles=tiles).fit(points, values) for tiles in (1500, False))
    assert tiled.tile_count_ == 4
    assert np.abs(tiled.dips_["dip"] - 45).max() < 3
    errors = [in_errors(model.predict(queries), beds(queries), 1) for model in (tiled, whole)]
    assert errors[0] < 1.1 * errors[1]
