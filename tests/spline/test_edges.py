"""Open edges: the collar and the trend."""

from dataclasses import replace

import numpy as np
import pandas
import pytest
import shapely
from truths import SPHERE, rms, sheet

import femspline as fs
from femspline.spline.posterior import Parameter, Posterior, SparseRoute, deviance, slope

pytestmark = pytest.mark.filterwarnings("ignore:.*than any fold could test")
SQUARE = fs.Mesh(*sheet(12, 12))


def on_mesh(rng, mesh, count):
    corners = mesh.vertices[mesh.faces[rng.integers(len(mesh.faces), size=count)]]
    return np.einsum("nc,ncx->nx", rng.dirichlet(np.ones(3), count), corners)


@pytest.mark.parametrize("options", [{}, {"smoothing": 0}, {"smoothing": 0.1, "tension": 0, "boundary": "open"}])
@pytest.mark.parametrize("count", [4, 40])
def test_a_linear_field_on_a_flat_mesh_is_reproduced(count, options, rng):
    mesh = fs.Mesh(*sheet(20, 5, lambda x, y: (4e6 + 3000 * x, 5e5 + 100 * y + 800 * x, -400 * y)))
    points = on_mesh(rng, mesh, count)
    truth = (mesh.vertices - points[0]) @ [1, -2, 0.5]
    model = fs.Spline(mesh, **options).fit(points, (points - points[0]) @ [1, -2, 0.5])
    np.testing.assert_allclose(model.predict(mesh.vertices), truth, atol=1e-6 * truth.std())


def test_so_is_depth_on_a_real_fault_and_nearly_so_with_a_little_noise(data, rng):
    mesh = fs.Mesh.read(data("meshes/opal_mound_fault.vtk"))
    points = on_mesh(rng, mesh, 300)
    depth = points[:, 2] / points[:, 2].std()
    for noise in (0, 1e-4):
        model = fs.Spline(mesh, anisotropy=None).fit(points[:40], depth[:40] + noise * rng.normal(size=40))
        assert rms(model.predict(points) - depth) < 1e-6 + noise


@pytest.mark.filterwarnings("ignore:.*hold no data")
def test_exact_data_on_a_mesh_of_many_small_parts(data, rng):
    mesh = fs.Mesh.read(data("meshes/truck_defective.obj"))
    points = on_mesh(rng, mesh, 40)
    values = np.sin(3 * points).sum(axis=1)
    model = fs.Spline(mesh, mesh, smoothing=0, scales=[fs.Scale(2.2, 1, collar=0.3, trend=(1.3, 1.4))])
    np.testing.assert_allclose(model.fit(points, values).predict(points), values, atol=1e-6)


def test_given_smoothing_and_tension_keep_the_flat_edge(rng):
    points = on_mesh(rng, SQUARE, 30)
    given = {"smoothing": 1e-6, "tension": 0, "anisotropy": None}
    for options in (given, {"boundary": "flat", "anisotropy": None}):
        model = fs.Spline(SQUARE, **options).fit(points, points[:, 0])
        assert model.scales_[0].collar == 0 and abs(model.gradient([[0, 0.5, 0]])[0, 0]) < 0.3
    with pytest.raises(fs.InputError, match="boundary='open' asks for a search"):
        fs.Spline(SQUARE, scales=model.scales_, boundary="open").fit(points, points[:, 0])


def test_a_mesh_that_reaches_far_beyond_the_data_has_no_edge_to_open(rng):
    points = rng.random((12, 2))
    (scale,) = fs.Spline(fs.Plane(), resolution=300).fit(points, points[:, 0] ** 2).scales_
    assert scale.collar == 0 and scale.trend == ()


def test_a_collar_takes_away_the_swelling_of_the_variance():
    """A Matérn field has one variance everywhere, and a bare edge doubles it."""
    mesh = fs.Mesh(*sheet(70, 70))
    ratios = []
    for collar in (0, 0.14):
        model = fs.Spline(mesh, mesh, smoothing=1, scales=[fs.Scale(0.2, 1, collar=collar)])
        _, std = model.fit([[0.1, 0.1, 0]], [0]).predict([[0.6, 1, 0], [0.6, 0.6, 0]], return_std=True)
        shared = std[1] ** 2 - 1  # that of the unknown level
        ratios.append(std[0] ** 2 - shared)
    np.testing.assert_allclose(ratios, [2, 1], atol=0.2)


def dense_kriging(mesh, scale, points, values, noise):
    """With the trend as the covariance Σ (x · y)^degree about each part's centre. The parts are of one size."""
    mass = fs.fem.mass(mesh).diagonal()
    shifted = fs.fem.stiffness(mesh).toarray() + np.diag(8 / scale.range**2 * mass)
    prior = np.linalg.inv(shifted) * mass @ np.linalg.inv(shifted) * 32 * np.pi / scale.range**2
    part = np.arange(len(mass)) // (len(mass) // 2)
    centres = np.array([np.average(mesh.vertices[part == n], axis=0, weights=mass[part == n]) for n in (0, 1)])
    offsets = mesh.vertices - centres[part]
    for degree, share in enumerate(scale.trend, 1):
        prior += share**2 * (offsets @ offsets.T) ** degree * (part[:, None] == part)
    centring = np.eye(len(part)) - (part[:, None] == part) / (len(part) // 2)  # the levels are free; it keeps digits
    prior = scale.std**2 * centring @ prior @ centring
    design = mesh.locate(mesh, points).matrix(len(mass)).toarray()
    levels = np.eye(2)[part]
    kernel = design @ prior @ design.T + noise * np.eye(len(points))
    inverse = np.linalg.inv(np.block([[kernel, design @ levels], [(design @ levels).T, np.zeros((2, 2))]]))
    crossed = np.hstack([prior @ design.T, levels])
    duals = inverse[:, :-2] @ values
    return crossed @ duals, np.diag(prior - crossed @ inverse @ crossed.T), duals[:-2] / np.diag(inverse)[:-2]


@pytest.mark.parametrize("route", ["sparse", "kernel"])
@pytest.mark.parametrize("smoothing", [0, 1e-3])
def test_the_trend_against_dense_kriging(smoothing, route, rng):
    vertices, faces = sheet(11, 11, lambda x, y: (x, y, 0.3 * np.sin(3 * x) * y))
    mesh = fs.Mesh(np.vstack([vertices, vertices[:, [2, 0, 1]] + 2]), np.vstack([faces, faces + 121]))
    points = on_mesh(rng, mesh, 24)
    values = np.sin(2 * points).sum(axis=1)
    scale = fs.Scale(4.0, 3.0, trend=(0.5, 1.0))  # so long that the mesh misses nothing of it
    model = fs.Spline(mesh, mesh, smoothing=smoothing, scales=[scale], route=route).fit(points, values)
    mean, variance, left_out = dense_kriging(mesh, scale, points, values, smoothing * 32 * np.pi * (3 / 4) ** 2)
    np.testing.assert_allclose(model.vertex_values_, mean, atol=1e-4)
    np.testing.assert_allclose(model.vertex_std_**2, variance, rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(model.loo_residuals(), left_out, atol=2e-3)
    np.testing.assert_allclose(model.components(points)[:, 0] + model.constant_, model.predict(points), atol=1e-9)
    draws = model.sample(mesh.vertices[::30], 2000, seed=0)
    np.testing.assert_allclose(draws.var(axis=0), variance[::30], rtol=0.15)


@pytest.mark.parametrize("reach", [0.6, np.inf])
def test_the_likelihoods_gradient_with_a_collar_and_a_trend(reach, rng):
    points = on_mesh(rng, SQUARE, 30)

    def anisotropy(angle):
        return fs.Anisotropy(angle, (3, 1.5))

    scale = fs.Scale(reach, 1.0, anisotropy(25), collar=0.2, trend=(0.5, 2))
    model = fs.Spline(SQUARE, SQUARE, smoothing=1e-4, scales=[scale]).fit(points, np.sin(4 * points).sum(axis=1))
    step = 1e-4
    ahead, behind = (model.log_likelihood(anisotropy=anisotropy(25 + shift)) for shift in (step, -step))
    assert model.log_likelihood(return_gradient=True)[1]["angle"] == pytest.approx((ahead - behind) / (2 * step), 1e-4)

    solution = model._solution
    with solution.posterior() as posterior:

        def deviance_at(degree, shift):
            terms = list(solution.model.terms)
            terms[degree] = replace(terms[degree], variance=terms[degree].variance * np.exp(shift))
            prior = solution.new_domain(None).prior(solution.model.with_terms(terms))
            return deviance(Posterior(SparseRoute(prior, posterior.data, 1e-4)))

        for degree in (1, 2):
            ahead, behind = (deviance_at(degree, shift) for shift in (step, -step))
            number = posterior.prior.numbers_of_terms[degree]
            found = slope(posterior, Parameter(number, posterior.prior.components[number].derivative("log_trend")))
            assert found == pytest.approx((ahead - behind) / (2 * step), rel=1e-3)


def test_the_scales_and_a_file_carry_the_edge(rng, tmp_path):
    points = on_mesh(rng, SQUARE, 25)
    values = np.column_stack([np.exp(points[:, 0]), 5 * points[:, 1] ** 3])
    model = fs.Spline(SQUARE, anisotropy=None).fit(points, values)
    assert "a trend of degree 2" in model.summary(details=True) and "collar=" in repr(model.scales_[0])
    again = fs.Spline(SQUARE, smoothing=model.smoothing_, scales=model.scales_).fit(points, values)
    again.save(tmp_path / "model")
    for other in (again, fs.load(tmp_path / "model")):
        np.testing.assert_allclose(other.vertex_values_, model.vertex_values_, atol=1e-7)
        np.testing.assert_allclose(other.vertex_std_, model.vertex_std_, rtol=1e-5)
    with pytest.raises(fs.InputError, match="longest scale"):
        fs.Spline(SQUARE, scales=[replace(model.scales_[0], range=0.1), fs.Scale(1, 1)]).fit(points, values)
    with pytest.raises(fs.InputError, match="numbers > 0"):
        fs.Scale(1, 1, trend=(1, 0))


def test_ramsays_horseshoe(data):
    """One draw, on a coarser mesh. The benchmarks have all five, beside the soap film."""
    train, test = (pandas.read_csv(data(f"splits/horseshoe_{part}.csv.gz")) for part in ("train", "test"))
    train = train[train.draw == 1]
    mask = fs.Mask(data("splits/horseshoe.geojson"), keep="inside")
    opened, flat = (
        rms(
            fs.Spline(fs.Plane(), resolution=3000, anisotropy=None, mask=mask, boundary=boundary)
            .fit(train[["x", "y"]], train.value)
            .predict(test[["x", "y"]])
            - test.value
        )
        for boundary in ("auto", "flat")
    )
    assert opened < 0.95 * flat


@pytest.mark.filterwarnings("ignore::femspline.FemsplineWarning")
@pytest.mark.slow
def test_an_automatic_fit_does_not_leak_at_panama(data):
    points, temperature = fs.datasets.sea_surface_temperature()
    points = np.vstack([[[-79.5, 8.0], [-80.5, 6.8], [-84.5, 8.5]], points])
    temperature = np.r_[27.0, 27, 27, temperature]
    land = fs.Mask(data("points/ne_110m_land.geojson"))
    model = fs.Spline(SPHERE, resolution=5000, anisotropy=None, scales=1, mask=land).fit(points, temperature)
    places = [[-80.0, 9.8], [-82.5, 10.5], [-80.0, 7.5]]
    before = model.predict(places)
    *caribbean, pacific = model.refit(temperature + 5 * (np.arange(len(points)) < 3)).predict(places) - before
    assert model.scales_[0].collar > 0 and pacific > 3 and np.abs(caribbean).max() < 0.05


def test_a_fault_line_still_parts_its_two_sides(rng):
    points = rng.random((120, 2))
    points = points[np.abs(points[:, 0] - 0.5) > 0.01]
    throw = 3.0 * (points[:, 0] > 0.5)
    fault = shapely.LineString([(0.5, -9), (0.5, 9)])
    model = fs.Spline(fs.Plane(), resolution=2000, mask=fault).fit(points, throw + points @ [1, 2])
    np.testing.assert_allclose(model.predict([[0.49, 0.5], [0.51, 0.5]]), [1.49, 4.51], atol=1e-4)
