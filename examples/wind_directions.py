"""The directions that the wind comes from at North America's airports."""

from _shared import output, reference_file

import femspline as fs

# The reports write 0 for a calm, which has no direction, and 360 for north.
path = reference_file("points/noaa_metar_2014-12-18.csv")
data = fs.io.read_points(path, "wind_dir_degrees", missing=[0], crs="EPSG:4326", quiet=True)
lon, lat = data.points.T
inside = (lon > -135) & (lon < -60) & (lat > 18) & (lat < 58)
model = fs.Spline(data.surface, transform="direction")
model.fit(data.points[inside], data.values[inside].rename("wind from (°)"))
print(model.summary())
model.plot(output("wind_directions.png"), region=(-126, -66, 24, 52), std=True, points=False)
