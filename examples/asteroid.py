"""Gravity on the asteroid Kleopatra, from a few places on its radar shape."""

import numpy as np
import pandas
from _shared import on_mesh, output, reference_file, rms

import femspline as fs

GRAVITATION = 6.674e-11 * 3400  # times the density, in SI units
SPIN = 2 * np.pi / (5.385 * 3600)  # radians a second

asteroid = fs.Mesh.read(reference_file("meshes/asteroid_kleopatra.obj"))  # in kilometres


def gravity(points: np.ndarray) -> np.ndarray:
    """In mm/s², of a uniform body that spins about z. Its attraction is a sum over its faces."""
    corners = 1000 * asteroid.vertices[asteroid.faces]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    squares = np.square(1000 * points[:, None] - corners.mean(axis=1)).sum(axis=2)
    attraction = -GRAVITATION * (squares + np.linalg.norm(areas, axis=1) / 4) ** -0.5 @ areas
    return 1000 * np.linalg.norm(attraction + SPIN**2 * 1000 * points * [1, 1, 0], axis=1)


sites = on_mesh(asteroid.vertices, asteroid.faces, 150)
model = fs.Spline(asteroid).fit(sites, pandas.Series(gravity(sites), name="gravity (mm/s²)"))
print(model.summary())
others = on_mesh(asteroid.vertices, asteroid.faces, 1000, seed=1)
error = rms(model.predict(others) - gravity(others)) / gravity(others).std()
print(f"RMS error elsewhere: {error:.0%} of the field's standard deviation")
model.plot(output("asteroid.png"), std=True)
