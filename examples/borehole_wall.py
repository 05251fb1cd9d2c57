"""A borehole wall cut by dipping beds, which unroll to sinusoids; four pads log it."""

import numpy as np
import pandas
from _shared import output, rms

import femspline as fs

RADIUS = 0.11  # metres


def porosity(points: np.ndarray) -> np.ndarray:
    level = points[:, 1] + RADIUS * np.tan(np.radians(40)) * np.cos(np.radians(points[:, 0] - 60))
    return 0.18 + 0.05 * np.tanh(3 * np.sin(19 * level) + np.sin(7 * level))


random = np.random.default_rng(0)
depth = random.uniform(-1201.0, -1200.0, 900)
points = np.column_stack([(90 * random.integers(4, size=900) + random.uniform(-20, 20, 900) + 70 * depth) % 360, depth])
values = pandas.Series(porosity(points) + random.normal(0, 0.003, 900), name="porosity")
wall = fs.Cylinder(RADIUS, z_range=(-1201, -1200))
queries = random.uniform([0, -1201], [360, -1200], (5000, 2))
for anisotropy in (None, "auto"):
    model = fs.Spline(wall, anisotropy=anisotropy).fit(points, values)
    print(f"anisotropy={anisotropy}: RMSE {rms(model.predict(queries) - porosity(queries)):.4f}")
print(model.summary())
model.plot(output("borehole_wall.png"), std=True, contours=False)
model.plot(output("borehole_wall_unrolled.png"), style="map", contours=False)
