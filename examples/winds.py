"""Made-up winds: a jet that meanders and blows across the pole, where east and north mean nothing."""

import numpy as np
from _shared import on_sphere, output, rms

import femspline as fs

sphere = fs.Sphere()


def wind(points: np.ndarray) -> np.ndarray:
    x, y, z = (positions := sphere.embed(points)).T
    axis = np.column_stack([0.5 + np.sin(4 * y), np.cos(3 * x), 3 * z**2])
    return 10 * np.einsum("nix,nx->ni", sphere.frame(points), np.cross(axis, positions))


stations = on_sphere(700)
stations = stations[stations[:, 1] > np.random.default_rng(1).uniform(-120, 40, 700)]  # more of them in the north
measured = wind(stations) + np.random.default_rng(2).normal(0, 1, stations.shape)
model = fs.VectorSpline(sphere).fit(stations, measured)
print(model.summary())
arctic = np.column_stack([np.arange(0, 360, 10), np.full(36, 89)])
print(f"RMS error around the pole: {rms(model.predict(arctic) - wind(arctic)):.2f} m/s")
model.plot(output("winds.png"))
