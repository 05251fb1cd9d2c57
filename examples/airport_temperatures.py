"""Airport temperatures, with the height as a covariate: the map is reduced to sea level."""

from _shared import output, reference_file

import femspline as fs

path = reference_file("points/noaa_metar_2014-12-18.csv")
data = fs.io.read_points(path, "temp_c", covariates="elevation_m", crs="EPSG:4326", quiet=True)
temperature = data.values.rename("temperature at sea level (°C)")
model = fs.Spline(data.surface).fit(data.points, temperature, covariates=data.covariates)
print(model.summary())
lapse_rate = -1000 * model.coefficients_[0]
print(f"It gets colder by {lapse_rate:.1f} ± {1000 * model.coefficients_std_[0]:.1f} °C a kilometre.")
model.plot(output("airport_temperatures.png"), covariates=0, std=True, style="map")
