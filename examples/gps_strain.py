"""The strain rate of California, from GPS velocities with an error for each component."""

from _shared import output, reference_file

import femspline as fs

earth = fs.Sphere(6371e3)  # in metres, as the velocities are, so that strain is per year
columns = ["velocity_east", "velocity_north"]
path = reference_file("points/california_gps.csv.xz")
data = fs.io.read_points(path, columns, sigma=["std_east", "std_north"], surface=earth)
model = fs.VectorSpline(earth).fit(data.points, data.values, data.sigma)
print(model.summary())
places = {"the San Andreas fault at Parkfield": [-120.45, 35.9], "the Central Valley": [-119.8, 36.7]}
shear = model.strain_rate(list(places.values())).max_shear
for place, rate in zip(places, shear, strict=True):
    print(f"Maximum shear, {place}: {1e9 * rate:.0f} nanostrain a year")
model.plot(output("gps_strain.png"), strain=True, points=False, contours=False, max_distance="60km")
