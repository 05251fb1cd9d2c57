import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from truths import SPHERE, on_sphere, radial_weights, sheet

import femspline as fs


def test_sphere_location_agrees_with_brute_force(rng):
    for mesh in (SPHERE.icosphere(0), SPHERE.triangulate(rng.normal(size=(20, 2)) + [180, 0], 600)):
        points = np.vstack([on_sphere(rng, 300), [[0, 90], [33, -90], [180, 0], [-180, 0]]])
        found = SPHERE.locate(mesh, points).matrix(len(mesh.vertices)).toarray()
        np.testing.assert_allclose(found, radial_weights(mesh, points), atol=1e-9)


@pytest.mark.parametrize(
    "surface, centre", [(fs.Sphere(3.39e6), [10, 50]), (fs.Plane(), [4e6, 5e5]), (fs.Cylinder(0.3), [0, 2])]
)
def test_points_on_vertices_and_edges_are_found(surface, centre, rng):
    mesh = surface.triangulate(rng.normal(size=(40, 2)) + centre, 3000)
    ends = mesh.vertices[mesh.faces[:, :2]]
    for positions in (mesh.vertices, ends.mean(axis=1)):
        location = surface.locate(mesh, surface.coordinates(positions))
        np.testing.assert_allclose(
            location.interpolate(mesh.vertices), positions, rtol=0, atol=1e-12 * np.abs(positions).max()
        )
        assert (location.weights >= 0).all()


def test_a_points_face_does_not_depend_on_the_point_before_it():
    mesh = SPHERE.icosphere(3)
    corners = mesh.vertices[mesh.faces[:30]]
    middles = (corners + np.roll(corners, 1, axis=1)) / 2
    points = SPHERE.coordinates(np.hstack([corners.mean(axis=1, keepdims=True), middles, corners]).reshape(-1, 3))
    alone = [SPHERE.locate(mesh, [point]).face[0] for point in points]
    assert SPHERE.locate(mesh, points).face.tolist() == alone


@given(st.integers(0, 999))
def test_closest_point_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    soup = rng.normal(size=(25, 3, 3)) * rng.choice([0.01, 1], (25, 1, 3)) + rng.normal(size=(25, 1, 3))
    mesh = fs.Mesh(soup.reshape(-1, 3), np.arange(75).reshape(-1, 3))
    points = rng.normal(size=(10, 3)) * 2
    nearest = trimesh.triangles.closest_point(np.tile(soup, (10, 1, 1)), np.repeat(points, 25, axis=0)).reshape(
        10, 25, 3
    )
    expected = np.linalg.norm(nearest - points[:, None], axis=2).min(axis=1)
    np.testing.assert_allclose(mesh.locate(mesh, points).distance, expected, atol=1e-7)
    np.testing.assert_allclose(np.linalg.norm(mesh.embed(points) - points, axis=1), expected, atol=1e-7)


def test_mesh_log_map_is_exact_on_a_folded_flat_sheet(rng):
    mesh = fs.Mesh(*sheet(21, 21, lambda s, t: (np.minimum(s, 0.5), t, np.maximum(s - 0.5, 0))))
    origin = [[0.13, 0.2, 0]]
    target = [[0.5, 0.7, 0.33]]
    np.testing.assert_allclose(mesh.log_map(origin, target), [[0.7, 0.5]], atol=1e-9)


def test_mesh_log_map_converges_to_the_spheres(rng):
    targets = on_sphere(rng, 2000)
    errors = []
    targets = targets[np.linalg.norm(SPHERE.log_map([[20, 30]] * 2000, targets), axis=1) < 1.5]
    targets = targets[np.abs(targets[:, 1]) < 70]
    for level in (2, 3, 4, 5):
        mesh = SPHERE.icosphere(level)
        pair = ([[20, 30]] * len(targets), targets)
        both = []
        for origins, ends in (pair, pair[::-1]):
            found = np.einsum(
                "ni,nix->nx", mesh.log_map(*map(SPHERE.embed, (origins, ends))), mesh.frame(SPHERE.embed(origins))
            )
            both.append(found - np.einsum("ni,nix->nx", SPHERE.log_map(origins, ends), SPHERE.frame(origins)))
        errors.append(np.sqrt(np.mean(np.square(both))))
    assert (np.log2(np.array(errors[:-1]) / errors[1:]) > 0.7).all()
    assert errors[-1] < 5e-3


def test_closed_form_log_maps():
    np.testing.assert_allclose(
        fs.Sphere(2).log_map([[170, 0], [5, 80]], [[-170, 0], [185, 80]]), np.radians([[40, 0], [0, 40]]), atol=1e-12
    )
    np.testing.assert_allclose(fs.Cylinder(2).log_map([[350, 1]], [[20, 4]]), [[np.radians(60), 3]])
