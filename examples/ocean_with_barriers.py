"""Land as a barrier: temperatures travel around it, and the Pacific does not reach the Caribbean."""

from _shared import output

import femspline as fs

points, temperature = fs.datasets.sea_surface_temperature()
model = fs.Spline(fs.Sphere(), mask=fs.datasets.land()).fit(points, temperature)
print(model.summary())
model.plot(output("ocean_with_barriers.png"), std=True)
