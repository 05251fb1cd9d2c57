"""Components with weights of their own, and the strain rate."""

import pickle

import numpy as np
import pandas
import pytest
import xarray
from truths import FIXED, SPHERE, DenseSpline, on_sphere, radial_weights, rates, rms

import femspline as fs
from femspline.plot import SceneOptions


def in_frame(surface, points, vectors):
    return np.einsum("nix,nx->ni", surface.frame(points), vectors)


def exact_at_vertices(surface, mesh, field):
    points = surface.coordinates(mesh.vertices)
    return fs.VectorSpline(surface, mesh, smoothing=0, **FIXED).fit(points, field(points))


def test_each_component_has_its_own_weight_against_dense(rng, tmp_path):
    mesh = SPHERE.icosphere(2)
    points = np.vstack([[[0, 89]], on_sphere(rng, 24)])
    vectors = rng.normal(size=(25, 2))
    sigma = np.exp(rng.normal(size=(25, 2)))
    wanted = on_sphere(rng, 15)
    fs.VectorSpline(SPHERE, mesh, smoothing=0.01, **FIXED).fit(points, vectors, sigma).save(tmp_path / "model")
    model = pickle.loads(pickle.dumps(fs.load(tmp_path / "model")))

    # Each datum is three rows: along east, along north, and zero along the normal.
    axes = np.concatenate([SPHERE.frame(points), SPHERE.embed(points)[:, None]], axis=1).reshape(-1, 3)
    variances = np.column_stack([sigma**2, np.mean(sigma**2, axis=1)]).ravel()
    axes = np.vstack([axes, SPHERE.frame(wanted).reshape(-1, 3)])
    design = radial_weights(mesh, np.vstack([np.repeat(points, 3, axis=0), np.repeat(wanted, 2, axis=0)]))
    kernel = design @ DenseSpline(mesh, points, vectors[:, 0], 0.01).prior @ design.T * (axes @ axes.T)
    among = kernel[:75, :75] + 0.01 * np.diag(variances)
    inverse = np.linalg.inv(np.block([[among, axes[:75]], [axes[:75].T, np.zeros((3, 3))]]))
    crossed = np.hstack([kernel[75:, :75], axes[75:]])
    mean, std = model.predict(wanted, return_std=True)
    np.testing.assert_allclose(
        mean.ravel(), crossed @ inverse[:, :75] @ np.c_[vectors, np.zeros(25)].ravel(), atol=1e-8
    )
    variance = kernel.diagonal()[75:] - np.einsum("qi,ij,qj->q", crossed, inverse, crossed)
    np.testing.assert_allclose(std.ravel(), model.scales_[0].std * np.sqrt(variance), rtol=1e-6)
    noisy = model.predict(wanted, return_std=True, include_noise=True, sigma=np.tile([1.0, 3.0], (15, 1)))[1]
    np.testing.assert_allclose((noisy**2 - std**2) / model.scales_[0].std ** 2, np.tile([0.01, 0.09], (15, 1)))


def test_on_the_plane_the_components_are_separate_fits(rng):
    points = rng.random((30, 2))
    vectors = rng.normal(size=(30, 2))
    sigma = np.exp(rng.normal(size=(30, 2)))
    given = {"resolution": 400, "smoothing": 0.01, "scales": [fs.Scale(0.2, 1.0), fs.Scale(1.5, 2.0)]}
    model = fs.VectorSpline(fs.Plane(), **given).fit(points, vectors, sigma)
    for axis in range(2):
        alone = fs.Spline(fs.Plane(), **given).fit(points, vectors[:, axis], sigma[:, axis])
        found = np.array(model.predict(points + 0.01, return_std=True))[..., axis]
        np.testing.assert_allclose(found, alone.predict(points + 0.01, return_std=True), atol=1e-7)


def test_copies_of_a_reading_do_not_make_it_exact(rng):
    """GPS tables repeat a site's velocity at positions that are millimetres apart."""
    points = rng.uniform([-120, 33], [-115, 38], (120, 2))
    truth = np.column_stack([np.sin(points[:, 0]), np.cos(points[:, 1])])
    measured = truth + 0.2 * rng.normal(size=truth.shape)
    copies = np.tile(points, (3, 1)) + 1e-8 * rng.normal(size=(360, 2))
    model = fs.VectorSpline(SPHERE, resolution=1000, scales=1, **FIXED).fit(copies, np.tile(measured, (3, 1)))
    assert rms(model.predict(points) - truth) < 0.13


def test_a_rigid_rotation_has_no_strain(rng):
    sphere = fs.Sphere(3)
    spin = np.array([0.3, -0.5, 0.8])

    def rotation(points):
        return in_frame(sphere, points, np.cross(spin, sphere.embed(points)))

    wanted = np.vstack([[[0, 90], [180, -90]], on_sphere(rng, 100)])
    strain = exact_at_vertices(sphere, sphere.icosphere(3), rotation).strain_rate(wanted)
    assert np.abs(strain.tensor).max() < 1e-7
    np.testing.assert_allclose(strain.curl, 2 * sphere.embed(wanted) @ spin / 3, atol=0.03)
    stations = on_sphere(rng, 150)
    scattered = fs.VectorSpline(sphere, resolution=1000, smoothing=1e-6, **FIXED).fit(stations, rotation(stations))
    assert rms(scattered.strain_rate(wanted).rates) < 0.02


def test_convergence_to_closed_forms(rng):
    """cos φ sin φ eastward and as much northward, at the latitude φ of a unit sphere."""

    def field(points):
        latitude = np.radians(points[:, 1])
        return np.column_stack([np.cos(latitude) * np.sin(latitude), np.cos(latitude) * np.sin(latitude)])

    wanted = on_sphere(rng, 400)
    sine, cosine = np.sin(np.radians(wanted[:, 1])), np.cos(np.radians(wanted[:, 1]))
    tensor = np.array([[-(sine**2), cosine**2 / 2], [cosine**2 / 2, cosine**2 - sine**2]]).transpose(2, 0, 1)
    errors = []
    for level in (2, 3, 4):
        model = exact_at_vertices(SPHERE, SPHERE.icosphere(level), field)
        strain = model.strain_rate(wanted)
        divergence = cosine**2 - 2 * sine**2
        misses = model.divergence(wanted) - divergence, model.curl(wanted) + divergence, strain.tensor - tensor
        errors.append([rms(miss) for miss in misses])
    assert rates(errors).min() > 1.3 and max(errors[-1]) < 0.01
    axes = np.stack([np.sin(np.radians(strain.azimuths)), np.cos(np.radians(strain.azimuths))], axis=1)
    np.testing.assert_allclose(strain.tensor @ axes, axes * strain.rates[:, None], atol=1e-9)
    assert (strain.max_shear >= 0).all() and (strain.rates[:, 0] >= strain.rates[:, 1]).all()


def test_strain_from_the_command_with_standard_errors(here, run, rng):
    """A fault along y = 0.5 that slips to the right, with stations on the western half."""
    x, y = rng.random((2, 200)) * [[0.5], [1]]
    velocity = np.column_stack([np.arctan((y - 0.5) / 0.1), 0 * y]) + 0.02 * rng.normal(size=(200, 2))
    pandas.DataFrame({"x": x, "y": y, "u": velocity[:, 0], "v": velocity[:, 1]}).to_csv("in.csv", index=False)
    fit = "--surface plane --vector u,v --scales 1 --tension 0 --anisotropy none --resolution 1200"
    run(f"interpolate in.csv {fit} --grid 0.05 --region 0.05,0.75,0.1,0.9 --strain --std -o out.nc --save model")
    grid = xarray.load_dataset("out.nc")
    among = grid.sel(x=slice(0, 0.46))
    slope = 0.1 / (0.01 + (among.y - 0.5) ** 2)
    scores = np.array([(among.curl + slope) / among.curl_std, among.divergence / among.divergence_std])
    assert np.mean(np.abs(scores) < 1.96) > 0.93 and 0.25 < rms(scores) < 1.1
    assert grid.curl_std[:, -1].min() > among.curl_std.median()
    fault = among.sel(y=0.5, method="nearest").mean()
    assert fault.max_shear == pytest.approx(5, rel=0.2) and fault.strain_azimuth == pytest.approx(45, abs=3)
    scene = fs.load("model").scene(SceneOptions(strain=True))
    assert len(scene.layers) == 3 and abs(scene.nodes()[np.argmax(scene.layers[0].values), 1] - 0.5) < 0.05
