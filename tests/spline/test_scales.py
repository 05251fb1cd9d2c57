"""Finding scales, and every feature of the spline with several of them."""

import pickle

import numpy as np
import pytest
import shapely
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from pictures import shows_a_field
from truths import FIXED, SPHERE, matern_draw, matern_waves, on_sphere, rms, sheet

import femspline as fs

PLANE = fs.Plane()
PAIR = [fs.Scale(0.15, 0.3), fs.Scale(1.5, 1.0)]
pytestmark = pytest.mark.filterwarnings("ignore:.*than any fold could test")


def clustered(rng, count):
    """Half the sites lie near another, so that short distances are seen."""
    hubs = rng.random((count // 2, 2))
    return np.vstack([hubs, hubs + 0.012 * rng.normal(size=hubs.shape)])


@pytest.fixture(scope="module")
def found():
    """A fit to three independent draws of a field with two scales."""
    rng = np.random.default_rng(0)
    points = clustered(rng, 700)
    values = np.column_stack([matern_draw(rng, points, [(0.06, 0.5), (0.7, 1.5)], 0.05) for _ in range(3)])
    return fs.Spline(PLANE, anisotropy=None).fit(points, values)


def test_known_variances_are_recovered(found):
    short, long = found.scales_
    assert short.range == pytest.approx(0.06, rel=0.3) and 0.35 < long.range < 1.4  # the square holds few long ranges
    assert short.std == pytest.approx([0.5] * 3, rel=0.25) and long.std == pytest.approx([1.5] * 3, rel=0.4)
    assert found.tension_ == 0 and found.anisotropy_ is None


@pytest.mark.slow
def test_a_third_scale_is_found_where_it_is_clear():
    rng = np.random.default_rng(2)
    points = clustered(rng, 1000)
    scales = [(0.025, 0.4), (0.15, 1.0), (3.0, 8.0)]
    values = np.column_stack([matern_draw(rng, points, scales, 0.02) for _ in range(4)])
    short, middle, long = fs.Spline(PLANE, anisotropy=None).fit(points, values).scales_
    assert short.range < 0.1 < middle.range < 1 < long.range


@pytest.mark.parametrize("seed, size", [(0, 0.12), (1, 0.3), (2, 1.0)])
def test_no_scale_is_invented(seed, size):
    rng = np.random.default_rng(seed)
    points = clustered(rng, 400)
    model = fs.Spline(PLANE, anisotropy=None).fit(points, matern_draw(rng, points, [(size, 1.0)], 0.1))
    (scale,) = model.scales_
    assert size == 1.0 or scale.range == pytest.approx(size, rel=0.35)


def test_the_scales_of_a_fit_give_it_again_without_a_search(found):
    again = fs.Spline(PLANE, smoothing=found.smoothing_, scales=found.scales_).fit(found.points_, found.values_)
    np.testing.assert_allclose(again.vertex_values_, found.vertex_values_, atol=0.03)
    assert again.cv_rmse_ is None and again.map_rmse_ is None
    assert [scale.range for scale in again.scales_] == [scale.range for scale in found.scales_]
    np.testing.assert_allclose([scale.std for scale in again.scales_], [scale.std for scale in found.scales_])


def test_the_map_error_exceeds_leaving_one_out_and_both_are_in_the_summary(found):
    assert (found.map_rmse_ > 1.2 * found.cv_rmse_).all()
    assert f"{found.map_rmse_[0]:.3g}" in found.summary() and f"{found.cv_rmse_[0]:.3g}" in found.summary()


def test_output_far_beyond_the_folds_is_reported(found, rng, recwarn):
    found.predict(rng.random((200, 2)))
    assert not recwarn
    with pytest.warns(
        fs.FemsplineWarning, match="100% of the output lies over .* from the data, which is farther than"
    ):
        found.predict(rng.random((200, 2)) + 1.5)


@pytest.mark.parametrize("resolution", [600, 4000, 25_000])
def test_standard_errors_level_off_at_the_fields_spread_whatever_the_mesh(rng, resolution):
    """On the sphere the data fill one cap, and the triangles opposite are many times the short range."""
    points = on_sphere(rng, 4000)
    near = points[points[:, 1] > 15][:500]
    far = points[points[:, 1] < -40]
    scales = [fs.Scale(0.03, 1.0), fs.Scale(0.3, 1.0)]
    model = fs.Spline(SPHERE, resolution=resolution, smoothing=1e-6, scales=scales).fit(near, rng.normal(size=500))
    np.testing.assert_allclose(model.predict(far, return_std=True)[1], np.sqrt(2), rtol=0.12)
    assert model.sample(far[:60], 200, 0).std(axis=0).mean() == pytest.approx(np.sqrt(2), rel=0.08)


def test_the_summary_gives_ranges_in_degrees_and_kilometres(rng):
    points = on_sphere(rng, 30)
    for surface, size in ((SPHERE, np.radians(9)), (fs.Sphere(6371), 6371 * np.radians(9))):
        scales = [fs.Scale(size, 1.0), fs.Scale(np.inf, 1.0)]
        summary = fs.Spline(surface, resolution=700, smoothing=0.1, scales=scales).fit(points, points[:, 1]).summary()
        assert (
            "about 9° (1,000 km" if surface is SPHERE else "about 1,000 km"
        ) in summary and "of all sizes" in summary


def arched(x, y):
    return x, y, 0.4 * np.sin(np.pi * x)


SURFACES = {
    "sphere": (SPHERE, lambda unit: unit * 57 - 20),
    "cylinder": (fs.Cylinder(0.2, (0, 1)), lambda unit: unit * [360, 1]),
    "plane": (PLANE, lambda unit: unit),
    "mesh": (fs.Mesh(*sheet(21, 21, arched)), lambda unit: np.column_stack(arched(*unit.T))),
}


@pytest.mark.parametrize("name", SURFACES)
@pytest.mark.slow
def test_two_scales_on_every_surface(name, rng, tmp_path):
    surface, place = SURFACES[name]
    waves = matern_waves(rng, [(0.15, 0.3), (1.5, 1.0)], 400)
    points = place(rng.random((200, 2)))
    queries = place(rng.random((300, 2)))
    values = waves(surface.embed(points)) + 0.05 * rng.normal(size=200)
    truth = waves(surface.embed(queries))
    model = fs.Spline(surface, resolution=2500, scales=2, anisotropy=None).fit(points, values)
    mean, std = model.predict(queries, return_std=True)
    assert len(model.scales_) == 2 and rms(mean - truth) < 0.25 and 0.6 < rms((mean - truth) / std) < 1.4
    np.testing.assert_allclose(model.components(queries).sum(axis=1) + model.constant_, mean, atol=1e-9)
    assert rms(model.sample(queries, 150, 0).std(axis=0) / std - 1) < 0.12

    model.save(tmp_path / "model")
    for copy in (fs.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_allclose(copy.predict(queries, return_std=True), (mean, std), rtol=1e-7)
        np.testing.assert_allclose(copy.components(queries), model.components(queries))
        assert copy.summary() == model.summary() and copy.scales_ == model.scales_
    model.plot(tmp_path / "map.png", style="map")
    assert shows_a_field(tmp_path / "map.png")
    np.testing.assert_allclose(model.refit(3 - 2 * values).predict(queries), 3 - 2 * mean, atol=1e-7)


def test_components_separate_the_regional_field_from_the_residual_one(rng):
    points = rng.random((600, 2))
    regional = 3 * points[:, 0] + np.sin(3 * points[:, 1])
    residual = matern_draw(rng, points, [(0.1, 0.3)])
    model = fs.Spline(PLANE, resolution=4000, scales=2, anisotropy=None).fit(points, regional + residual)
    parts = model.components(points)
    assert np.corrcoef(parts[:, 0], residual)[0, 1] > 0.85 and np.std(parts[:, 1] - regional) < 0.2


def test_gradients_and_means_are_those_of_the_sum(rng):
    points = rng.random((500, 2))
    model = fs.Spline(PLANE, smoothing=1e-7, scales=PAIR).fit(points, np.sin(3 * points[:, 0]) + points[:, 1] ** 2)
    inner = 0.2 + 0.6 * rng.random((100, 2))
    assert rms(model.gradient(inner) - np.column_stack([3 * np.cos(3 * inner[:, 0]), 2 * inner[:, 1]])) < 0.12
    assert model.mean((0, 1, 0, 1)).value == pytest.approx((1 - np.cos(3)) / 3 + 1 / 3, abs=0.003)


def test_outliers_logs_sigmas_and_covariates(rng):
    points = rng.random((250, 2))
    height = rng.normal(size=250)
    sigma = rng.uniform(0.02, 0.06, 250)
    truth = np.exp(matern_draw(rng, points, [(0.15, 0.2), (1.5, 1.0)]) + 0.5 * height)
    values = truth * np.exp(sigma * rng.normal(size=250))
    spoiled = np.where(np.arange(250) < 4, 1000, 1) * values
    model = fs.Spline(PLANE, resolution=2500, scales=2, anisotropy=None, robust=True, transform="log")
    model.fit(points, spoiled, sigma * spoiled, height)
    assert model.outliers_.tolist() == [0, 1, 2, 3] and model.coefficients_[0] == pytest.approx(0.5, abs=0.03)
    predicted = model.predict(points, height)
    assert np.abs(np.log(predicted / truth))[:4].max() < 1 and rms(np.log(predicted / truth)[4:]) < 0.08
    parts = model.components(points).sum(axis=1) + model.constant_ + model.coefficients_[0] * height
    np.testing.assert_allclose(parts, np.log(predicted), atol=1e-9)


def test_a_mask_is_a_barrier_to_every_scale(rng):
    wall = shapely.box(0.49, -50, 0.51, 50)
    points = rng.random((200, 2))
    points = points[np.abs(points[:, 0] - 0.5) > 0.02]
    west = points[:, 0] < 0.5
    values = rng.normal(size=len(points))
    model = fs.Spline(PLANE, resolution=3000, smoothing=1e-4, scales=PAIR, mask=wall).fit(points, values)
    beside = np.column_stack([np.full(9, 0.515), np.linspace(0.1, 0.9, 9)])
    before = model.components(beside)
    np.testing.assert_allclose(
        model.refit(values + 9 * west * points[:, 1]).components(beside)[:, 0], before[:, 0], atol=1e-3
    )
    assert np.isnan(model.components([[0.5, 0.5]])).all() and any(model._solution.coarse_meshes.values())


def test_scales_are_searched_under_exact_interpolation(rng):
    points = rng.random((120, 2))
    values = matern_draw(rng, points, [(0.15, 0.3), (1.5, 1.0)])
    model = fs.Spline(PLANE, smoothing=0, scales=2, anisotropy=None).fit(points, values)
    assert len(model.scales_) == 2 and model.smoothing_ == 0
    np.testing.assert_allclose(model.predict(points), values, atol=1e-7)


@pytest.mark.slow
def test_vectors(rng):
    points = on_sphere(rng, 200)
    queries = on_sphere(rng, 200)

    def wind(at):
        return np.einsum("nix,nx->ni", SPHERE.frame(at), np.cross([1, 0, 0.5], SPHERE.embed(at)))

    model = fs.VectorSpline(SPHERE, resolution=2000, scales=2, anisotropy=None)
    model.fit(points, wind(points) + 0.05 * rng.normal(size=(200, 2)))
    assert rms(model.predict(queries) - wind(queries)) < 0.05 and 0.05 < model.map_rmse_ < 0.12
    np.testing.assert_allclose(model.components(queries).sum(axis=2), model.predict(queries), atol=1e-9)
    again = fs.VectorSpline(SPHERE, model.mesh_, scales=model.scales_).fit(points, model.values_)
    assert rms(again.predict(queries) - model.predict(queries)) < 0.01


def test_a_stack_gives_each_steps_own_fit(rng):
    points = rng.random((120, 2))
    steps = rng.normal(size=(120, 3))
    steps[:30, 2] = np.nan
    model = fs.Spline(PLANE, fs.Mesh(*sheet(41, 41)), smoothing=1e-4, scales=PAIR)
    gridded = fs.interpolate_stack(model, points, xarray.DataArray(steps, dims=("station", "day")), 0.1, (0, 1, 0, 1))
    for day, rows in ((0, slice(None)), (2, slice(30, None))):
        expected = model.fit(points[rows], steps[rows, day]).grid(0.1, (0, 1, 0, 1)).value
        np.testing.assert_allclose(gridded.isel(day=day), expected, atol=0.02)


def test_a_stack_chooses_its_scales_and_reports_an_untested_grid(rng):
    points = rng.random((100, 2))
    steps = np.column_stack([matern_draw(rng, points, [(0.15, 0.3), (1.5, 1.0)]) for _ in range(2)])
    model = fs.Spline(PLANE, resolution=1000, scales=2, anisotropy=None)
    with pytest.warns(fs.FemsplineWarning, match="than any fold could test"):
        gridded = fs.interpolate_stack(model, points, xarray.DataArray(steps), 0.1, (0, 2, 0, 2))
    assert len(gridded.attrs["ranges"]) == 2 and np.isfinite(gridded).all()


@pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")
@pytest.mark.parametrize("count", [1, 2, 5, 40])
@pytest.mark.parametrize("scales", [2, 3, PAIR])
def test_constant_values_and_few_data(rng, count, scales):
    model = fs.Spline(PLANE, resolution=400, scales=scales).fit(rng.random((count, 2)), np.full(count, 5.0))
    np.testing.assert_allclose(model.predict(rng.random((5, 2))), 5)


@settings(max_examples=8)
@given(length=st.floats(1e-3, 1e5), unit=st.floats(1e-6, 1e6), offset=st.floats(-100, 100))
def test_given_scales_follow_a_change_of_units(length, unit, offset):
    rng = np.random.default_rng(0)
    points = rng.random((30, 2))
    values = rng.normal(size=30)
    queries = rng.random((20, 2))
    vertices, faces = sheet(15, 15)

    def results(length, unit, offset):
        scales = [fs.Scale(scale.range * length, scale.std * unit) for scale in PAIR]
        model = fs.Spline(PLANE, fs.Mesh(vertices * length, faces), smoothing=1e-3 * length**2, scales=scales)
        mean, std = model.fit(points * length, (values + offset) * unit).predict(queries * length, return_std=True)
        return mean / unit - offset, std / unit

    np.testing.assert_allclose(results(length, unit, offset), results(1, 1, 0), atol=1e-6)


def test_smoothing_and_tension_still_give_the_one_spline(rng):
    points = clustered(rng, 200)
    values = matern_draw(rng, points, [(0.06, 0.5), (0.7, 1.5)])
    (scale,) = fs.Spline(PLANE, resolution=900, smoothing=1e-5, **FIXED).fit(points, values).scales_
    assert scale.range == np.inf and scale.anisotropy is None


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"scales": 0}, "count from 1 to 3"),
        ({"scales": 4}, "count from 1 to 3"),
        ({"scales": 1.5}, "scales"),
        ({"scales": "two"}, "'auto'"),
        ({"scales": []}, "list of Scale"),
        ({"scales": [(0.1, 1.0)]}, "list of Scale"),
        ({"scales": [fs.Scale(np.inf, 1)] * 2}, "Only one"),
        ({"scales": [fs.Scale(1, 0)]}, "std is zero"),
        ({"scales": [fs.Scale(1, (1, 2))]}, "2 entries"),
        ({"scales": PAIR, "tension": 1}, "belongs to the spline"),
        ({"scales": PAIR, "anisotropy": "varying"}, "used as they are"),
    ],
)
def test_bad_scales_are_refused(rng, options, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.Spline(PLANE, resolution=300, **options).fit(rng.random((9, 2)), rng.random(9))


@pytest.mark.parametrize(
    "arguments", [(0, 1), (-1, 1), (np.nan, 1), ("far", 1), (1, -1), (1, "big"), (1, 1, "varying")]
)
def test_a_bad_scale_cannot_be_made(arguments):
    with pytest.raises(fs.InputError, match="scale's"):
        fs.Scale(*arguments)
