"""The ground under a forest, from the returns of an airborne lidar that reached it."""

from _shared import output, reference_file

import femspline as fs

data = fs.io.read_points(reference_file("points/topography.laz"), select={"class": "ground"})
print(data.report())
model = fs.Spline(data.surface).fit(data.points, data.values.rename("ground (m)"))
print(model.summary())
model.plot(output("lidar_ground.png"), std=True, points=False, relief=True)
