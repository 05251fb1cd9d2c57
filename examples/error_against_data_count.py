"""How each method's error falls with more data, on a smooth field and on a noisy front."""

import numpy as np
import pandas
from _shared import on_sphere, output, sphere_field
from matplotlib.figure import Figure

import femspline as fs

COUNTS = (30, 150, 750)


def front(points: np.ndarray) -> np.ndarray:
    return np.tanh((points[:, 1] - 20 * np.sin(np.radians(2 * points[:, 0])) * np.cos(np.radians(points[:, 1]))) / 8)


figure = Figure(figsize=(9, 3.8), dpi=110, layout="constrained")
cases = (("smooth field, no noise", sphere_field, 0.0), ("a front, noise 0.05", front, 0.05))
tables = []
for axes, (title, field, noise) in zip(figure.subplots(1, 2), cases, strict=True):
    errors = {}
    queries = on_sphere(4000, seed=1)
    for count in COUNTS:
        points = on_sphere(count)
        values = field(points) + np.random.default_rng(1).normal(0, noise, count)
        errors[count] = fs.compare(fs.Sphere(), points, values, truth=(queries, field(queries)), verbose=False).rmse
    table = pandas.DataFrame(errors)
    tables.append(table)
    print(f"{title}\n{table.round(4)}")
    table.T.plot(ax=axes, loglog=True, marker="o", title=title, xlabel="data", ylabel="RMSE")
    axes.set_xticks(COUNTS, map(str, COUNTS))
    axes.set_xticks([], minor=True)
figure.savefig(output("error_against_data_count.png"))
