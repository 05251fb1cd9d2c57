"""Stations on the globe: a field, its learned anisotropy, and its global mean with an error bar."""

from _shared import output

import femspline as fs

points, temperature = fs.datasets.sea_surface_temperature()
model = fs.Spline(fs.Sphere(), anisotropy="varying").fit(points, temperature)
print(model.summary())
tropics = model.mean(region=(160, -120, -10, 10))
print(f"Mean of the central tropical Pacific: {tropics.value:.2f} ± {tropics.std:.2f} °C")
model.plot(output("global_stations.png"), outlines=fs.datasets.land(), ellipses=True, contours=False, points=False)
