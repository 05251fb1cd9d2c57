"""The sphere study of Sire, Pereira and Romary: all methods, from ten data."""

import numpy as np
from _shared import output, sphere_field

import femspline as fs

turns = np.arange(10)  # a Fibonacci spiral spreads few points evenly
points = np.column_stack([turns * 137.508 % 360, np.degrees(np.arcsin((2 * turns - 9) / 10))])
table = fs.compare(fs.Sphere(), points, sphere_field(points), truth=sphere_field, plot=output("sphere_study.png"))
print(table[["rmse", "max_error", "coverage"]].round(3))
