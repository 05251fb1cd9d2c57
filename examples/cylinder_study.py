"""The cylinder study of Sire, Pereira and Romary: all methods, from ten data."""

import numpy as np
from _shared import output

import femspline as fs


def field(points: np.ndarray) -> np.ndarray:
    cos = np.cos(np.pi / 5)
    sin = np.sin(np.pi / 5)
    first = np.cos(np.radians(points[:, 0]))
    second = points[:, 1] / 10
    return np.exp(-0.75 * (0.25 * (cos * first - sin * second) ** 2 + 2.25 * (sin * first + cos * second) ** 2))


points = np.column_stack([np.arange(10) * 137.508 % 360, np.arange(10) + 0.5])
table = fs.compare(fs.Cylinder(1, (0, 10)), points, field(points), truth=field, plot=output("cylinder_study.png"))
print(table[["rmse", "max_error", "coverage"]].round(3))
