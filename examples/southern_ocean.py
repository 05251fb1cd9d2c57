"""A polar stereographic map of data on the sphere, with coastlines, and blank far from the data."""

from _shared import output

import femspline as fs

points, temperature = fs.datasets.sea_surface_temperature()
south = points[:, 1] < -45
model = fs.Spline(fs.Sphere(crs="EPSG:4326"), scales=1, anisotropy="constant").fit(points[south], temperature[south])
grid = model.grid("100km", crs="EPSG:3031", max_distance="800km")
print(grid)
model.plot(output("southern_ocean.png"), crs="EPSG:3031", max_distance="800km")
