"""Well picks on a horizon with overturned folds, where a map view would put two limbs in one place."""

import numpy as np
import pandas
from _shared import MESHES, on_mesh, output

import femspline as fs

horizon = fs.Mesh.read(MESHES / "folded_horizon.obj")
wells = on_mesh(horizon.vertices, horizon.faces, 120)
x, y, z = wells.T
thickness = 30 * np.exp(
    0.5 * np.sin(x / 500 + y / 700) - (z + 1000) / 900 + np.random.default_rng(0).normal(0, 0.03, 120)
)
model = fs.Spline(horizon, transform="log").fit(wells, pandas.Series(thickness, name="thickness (m)"))
print(model.summary())
volume = model.integrate()
print(f"Volume of the bed: {volume.value / 1e6:.1f} ± {volume.std / 1e6:.1f} million m³")
model.plot(output("folded_horizon.png"), std=True)
