"""Made-up floats that drift through a warm eddy while it moves: no two measurements share a place or a time."""

import numpy as np
import pandas
from _shared import output, rms

import femspline as fs


def temperature(points: np.ndarray, day: np.ndarray | float) -> np.ndarray:
    lon, lat = points.T
    return 18 - 0.3 * (lat - 35) + 3 * np.exp(-((lon + 43 + 0.12 * day) ** 2 + (lat - 35) ** 2) / 6)


random = np.random.default_rng(0)
tracks = random.uniform([-52, 31], [-40, 39], (40, 2)) + random.normal(0, 0.4, (12, 40, 2)).cumsum(axis=0)
points = tracks.reshape(-1, 2)
day = (5 * np.arange(12)[:, None] + random.uniform(0, 5, 40)).ravel()  # each surfaces every five days
measured = pandas.Series(temperature(points, day) + random.normal(0, 0.05, len(day)), name="temperature (°C)")
model = fs.SpaceTimeSpline(fs.Sphere()).fit(
    points, measured, pandas.Timestamp("2024-03-01") + pandas.to_timedelta(day, "D")
)
print(model.summary())
places = random.uniform([-51, 32], [-41, 38], (500, 2))
error = rms(model.predict(places, "2024-03-31") - temperature(places, 30))
print(f"RMS error on 31 March: {error:.2f} °C")
region = (-52, -40, 31, 39)
model.plot(output("drifting_floats.png"), time="2024-03-31", std=True, region=region)
