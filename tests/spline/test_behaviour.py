from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from truths import FIXED, SPHERE, on_sphere, rms, sheet, wave

import femspline as fs


@pytest.mark.parametrize("route", ["sparse", "kernel"])
@pytest.mark.parametrize("surface", [SPHERE, fs.Plane(), fs.Cylinder(40)])
def test_exact_interpolation_of_clustered_noise(surface, route, rng):
    points = np.vstack([on_sphere(rng, 60), rng.normal(0, 0.05, (30, 2)), [[10, 10], [10.002, 10]]])
    values = rng.normal(size=len(points))
    model = fs.Spline(surface, smoothing=0, route=route, **FIXED).fit(points, values)
    np.testing.assert_allclose(model.predict(points), values, atol=1e-7)


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from([0, 1e-3]))
def test_rotating_mesh_and_data_together_changes_nothing(seed, smoothing):
    rng = np.random.default_rng(seed)
    mesh = SPHERE.icosphere(4)
    points = on_sphere(rng, 25)
    turn = Rotation.random(rng=rng)
    turned = fs.Mesh(turn.apply(mesh.vertices.copy()), mesh.faces), SPHERE.coordinates(turn.apply(SPHERE.embed(points)))
    fits = [fs.Spline(SPHERE, m, None, smoothing, 1, None).fit(p, wave(points)) for m, p in ((mesh, points), turned)]
    np.testing.assert_allclose(fits[0].vertex_values_, fits[1].vertex_values_, atol=1e-8)


@pytest.mark.slow
def test_units_offsets_conventions_and_dtypes_do_not_matter(rng):
    points = on_sphere(rng, 80).round()
    queries = on_sphere(rng, 50)
    values = (100 * wave(points) + 5 * rng.normal(size=80)).round()
    mean, std = fs.Spline(SPHERE, resolution=2000).fit(points, values).predict(queries, return_std=True)
    for surface, given_points, offset, factor in [
        (SPHERE, points.astype(np.int16), 0, 1),
        (fs.Sphere(3.39e6), points + [360, 0] * (points[:, :1] < 0), 3.39e6, 1),
        (SPHERE, points, 6e-4, 1e-8),
    ]:
        given_values = values.astype(np.int16) if factor == 1 and not offset else offset + factor * values
        other = fs.Spline(surface, resolution=2000).fit(given_points, given_values).predict(queries, return_std=True)
        np.testing.assert_allclose((other[0] - offset) / factor, mean, atol=1e-3)
        np.testing.assert_allclose(other[1] / factor, std, rtol=1e-4)


def test_projected_coordinates_far_from_the_origin(rng):
    points = rng.random((80, 2))
    queries = rng.random((40, 2))
    values = np.sin(5 * points[:, 0]) + points[:, 1] + 0.05 * rng.normal(size=80)
    near, far = (
        fs.Spline(fs.Plane(), resolution=2000).fit(k * points + o, values).predict(k * queries + o)
        for k, o in ((1, 0), (250, 4e6))
    )
    np.testing.assert_allclose(far, near, atol=1e-4)


@pytest.mark.parametrize("size", [1e-4, 1e-2, 1])
def test_a_small_survey_on_the_globe(size, rng):
    points = rng.random((150, 2))
    queries = rng.uniform(0.1, 0.9, (100, 2))
    field = lambda at: np.sin(4 * at[:, 0]) * np.cos(3 * at[:, 1])  # noqa: E731
    model = fs.Spline(SPHERE, anisotropy=None).fit([179.99995, 40] + size * points, field(points))
    assert rms(model.predict([179.99995, 40] + size * queries) - field(queries)) < 0.01


def test_columns_share_a_factor_and_refit_reuses_it(rng):
    points = on_sphere(rng, 200)
    queries = on_sphere(rng, 20)
    values = pandas.DataFrame({"a": wave(points), "b": rng.normal(size=200)})
    make = lambda: fs.Spline(SPHERE, resolution=2000, smoothing=1e-3, **FIXED)  # noqa: E731
    together = make().fit(points, values)
    alone = make().fit(points, values.a)
    assert list(together.grid(30, return_std=True).data_vars) == ["a", "a_std", "b", "b_std"]
    route = alone._solution.solved.route
    for column, update in enumerate((lambda: alone.refit(values.a), lambda: alone.fit(points, values.b))):
        np.testing.assert_allclose(
            update().predict(queries, return_std=True),
            np.array(together.predict(queries, return_std=True))[..., column],
        )
        assert alone._solution.solved.route is route
    alone.set_params(smoothing=1.0).fit(points, values.b)
    assert alone.smoothing_ == 1 and alone._solution.solved.route is not route


def test_repeated_sites(rng):
    points = np.vstack([on_sphere(rng, 10), [[0, 90], [120, 90], [180, 5], [-180, 5]]])
    values = np.r_[rng.normal(size=10), 1, 1, 2, 2]
    exact = fs.Spline(SPHERE, smoothing=0, **FIXED)
    np.testing.assert_allclose(exact.fit(points, values).predict(points), values, atol=1e-8)
    values[-1] = 4
    with pytest.raises(fs.InputError, match="rows 12, 13"):
        exact.fit(points, values)
    assert fs.Spline(SPHERE, smoothing=1e-9, **FIXED).fit(points, values).predict([[180, 5]])[0] == pytest.approx(
        3, abs=1e-4
    )


@pytest.mark.parametrize("route", ["sparse", "kernel"])
def test_a_given_mesh_too_coarse_to_interpolate_says_so(route, rng):
    with pytest.raises(fs.InputError, match="too few vertices around rows"):
        fs.Spline(SPHERE, SPHERE.icosphere(1), smoothing=0, route=route, **FIXED).fit(
            rng.random((8, 2)) + 5, rng.random(8)
        )


@pytest.mark.parametrize("route", ["sparse", "kernel"])
def test_parts_without_data_are_nan_and_vertices_keep_their_numbers(route, rng):
    vertices, faces = sheet(5, 5)
    soup = np.vstack([vertices[faces].reshape(-1, 3), vertices + [0, 0, 5], vertices + [0, 0, 9], [[7, 7, 7]]])
    mesh = fs.Mesh(soup, np.vstack([np.arange(96).reshape(-1, 3), faces + 96, faces + 121]))
    with pytest.warns(fs.FemsplineWarning, match="1 connected part"):
        model = fs.Spline(mesh, smoothing=0, tension=1, anisotropy=None, route=route)
        model.fit(np.vstack([vertices, [[0.5, 0.5, 5]]]), np.r_[vertices[:, 0], 8])
    np.testing.assert_allclose(
        model.vertex_values_[:147], np.r_[soup[:96, 0], np.full(25, 8), np.full(26, np.nan)], atol=1e-7
    )
    assert np.isnan(model.predict([[0.5, 0.5, 9]], return_std=True)).all()


def test_data_far_from_the_surface_are_reported():
    with pytest.warns(fs.FemsplineWarning, match="1 of 2 data lie far .* 3 "):
        fs.Spline(fs.Mesh(*sheet(5, 5))).fit([[0.2, 0.2, 0], [0.7, 0.7, 3]], [1, 2])


def test_gradient_and_regional_means_agree_with_closed_forms(rng):
    points = on_sphere(rng, 1500)
    queries = np.array([[0, 0], [180, 45], [-60, -70], [10, 90]])
    model = fs.Spline(fs.Sphere(2), smoothing=0, **FIXED).fit(points, np.sin(np.radians(points[:, 1])))
    np.testing.assert_allclose(
        model.gradient(queries), np.column_stack([[0] * 4, np.cos(np.radians(queries[:, 1])) / 2]), atol=0.01
    )
    assert model.integrate((170, -170, 0, 30)).value == pytest.approx(4 * np.radians(20) * 0.125, rel=2e-3)
    assert model.mean((10, 10.1, 30, 30.1)).value == pytest.approx(0.5008, abs=1e-3)


def test_vector_spline_follows_a_solid_rotation_over_the_pole(rng):
    def wind(points):
        return np.einsum("nix,nx->ni", SPHERE.frame(points), np.cross([1, 0.5, 0], SPHERE.embed(points)))

    points = on_sphere(rng, 300)
    queries = np.array([[0, 90], [90, 90], [45, 89.9], [0, -90], [180, 10], [-180, 10]])
    model = fs.VectorSpline(SPHERE).fit(points, wind(points))
    np.testing.assert_allclose(model.predict(queries), wind(queries), atol=5e-3)
    surface = model.to_pyvista()
    np.testing.assert_allclose(np.einsum("nx,nx->n", surface["vector"], surface.points), 0, atol=1e-12)


def test_vector_error_bars_hold(rng):
    points = rng.random((1500, 2))
    values = np.column_stack([np.sin(4 * points[:, 1]), points[:, 0] ** 2]) + 0.1 * rng.normal(size=(1500, 2))
    mean, std = (
        fs.VectorSpline(fs.Plane(), anisotropy=None).fit(points[:500], values[:500]).predict(points[500:], True, True)
    )
    assert 0.92 < np.mean(np.abs(mean - values[500:]) < 1.96 * std) < 0.975


def test_fits_in_threads_give_the_serial_answers(engine, rng):
    points = on_sphere(rng, 70)
    mesh = SPHERE.icosphere(4)

    def fit(seed):
        values = wave(points) + 0.1 * np.random.default_rng(seed).normal(size=70)
        return (
            fs.Spline(SPHERE, mesh, tension=seed, anisotropy=None, engine=engine)
            .fit(points, values)
            .predict(points, return_std=True)
        )

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_allclose(list(pool.map(fit, range(4))), [fit(seed) for seed in range(4)], rtol=1e-7)


def test_a_job_that_cannot_fit_is_refused_with_a_resolution_that_would(monkeypatch, rng):
    points = on_sphere(rng, 500)
    monkeypatch.setenv("FEMSPLINE_MEMORY_GB", "0.03")
    for options in ({"resolution": 10**9}, {"mesh": SPHERE.icosphere(6)}):
        with pytest.raises(fs.InputError, match=r"GB are available.*resolution=\d+") as caught:
            fs.Spline(SPHERE, smoothing=1e-3, **FIXED, **options).fit(points, wave(points))
        advised = int(str(caught.value).split("resolution=")[1].split()[0])
        assert (
            fs.Spline(SPHERE, resolution=advised, smoothing=1e-3, **FIXED)
            .fit(points, wave(points))
            .score(points, wave(points))
            > 0.9
        )


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"smoothing": -1}, "smoothing must be"),
        ({"tension": "high"}, "tension must be"),
        ({"anisotropy": (1, 2)}, "anisotropy"),
        ({"transform": "log"}, "rows 0 are not"),
        ({"resolution": 3}, "at least 12"),
        ({"mesh": fs.Mesh(*sheet(3, 3))}, "does not lie on"),
        ({"smoothing": 0, "robust": True}, "Drop one"),
    ],
)
def test_bad_parameters_are_refused(options, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.Spline(SPHERE, **options).fit([[0, 0], [5, 5], [9, 0]], [0, 1, 2])


def test_bad_covariates_and_sigmas_are_refused(rng):
    points = on_sphere(rng, 20)
    model = fs.Spline(SPHERE, resolution=500)
    with pytest.raises(fs.InputError, match="covariates are constant"):
        model.fit(points, wave(points), covariates=np.ones(20))
    with pytest.raises(fs.InputError, match="sigma must be positive"):
        model.fit(points, wave(points), sigma=np.arange(20))
    with pytest.raises(fs.InputError, match="1 covariate"):
        model.fit(points, wave(points), covariates=rng.random(20)).predict(points)


@pytest.mark.slow
def test_small_surveys_far_apart_are_both_resolved(rng):
    points = np.vstack([rng.normal(0, 1e-3, (150, 2)), rng.normal(60, 1e-3, (150, 2))])
    queries = points + rng.normal(0, 1e-4, points.shape)
    model = fs.Spline(SPHERE, anisotropy=None).fit(points, np.sin(1e3 * points[:, 0]))
    assert rms(model.predict(queries) - np.sin(1e3 * queries[:, 0])) < 0.02


@pytest.mark.slow
def test_a_long_slender_borehole(rng):
    points = rng.random((1200, 2)) * [360, 200]
    values = np.sin(points[:, 1] / 10) + 0.3 * np.cos(np.radians(points[:, 0]))
    model = fs.Spline(fs.Cylinder(0.1)).fit(points[:600], values[:600])
    assert rms(model.predict(points[600:]) - values[600:]) < 0.03 and len(model.mesh_.vertices) < 50_000


def test_smoothing_adapts_to_any_given_tension(rng):
    points = on_sphere(rng, 300)
    assert fs.Spline(SPHERE, tension=1e4, anisotropy=None).fit(points, wave(points)).score(points, wave(points)) > 0.99
