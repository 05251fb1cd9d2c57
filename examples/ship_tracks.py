"""The sea floor around Baja California, from soundings along ships' tracks."""

from _shared import output, reference_file

import femspline as fs

data = fs.io.read_points(reference_file("points/baja_bathymetry.csv.xz"), "bathymetry_m", crs="EPSG:4326")
model = fs.Spline(data.surface).fit(data.points, data.values.rename("sea floor (m)"))
print(model.summary())
model.plot(output("ship_tracks.png"), std=True, points=False, contours=False, max_distance="50km", relief=True)
