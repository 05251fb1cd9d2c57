"""The one-dimensional study of Lindner, Mehl and Uekermann: a Gaussian RBF's error and condition.

The first two columns vary its support m, on 192 points. The others vary the number of points, with m = 6.
"""

import warnings
from typing import Any

import numpy as np
import pandas
from _shared import output, rms
from matplotlib.figure import Figure

import femspline as fs

VARIANTS: dict[str, dict[str, Any]] = {
    "no polynomial": {"polynomial": None},
    "integrated": {"polynomial": "integrated"},
    "separated": {"polynomial": "separated"},
    "rescaled": {"polynomial": None, "rescale": True},
    "separated, rescaled": {"polynomial": "separated", "rescale": True},
    "adaptive, separated": {"polynomial": "separated", "adaptive": True},
}
SUPPORTS = (2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20)
DEGREES = (2, 3, 4, 6, 8, 12, 16, 24, 48)
ELEMENTS = 16  # the paper gives no interval; these, of size 0.25, make one of length 4, here around the peak


def uniform(degree: int) -> np.ndarray:
    return np.linspace(1, 5, ELEMENTS * degree)


def chebyshev(degree: int) -> np.ndarray:
    element = (1 - np.cos((2 * np.arange(1, degree + 1) - 1) * np.pi / (2 * degree))) / 8
    return (1 + np.arange(ELEMENTS)[:, None] / 4 + element).ravel()


def field(x: np.ndarray) -> np.ndarray:
    return np.exp(-((x - 3) ** 2)) + 2


def on_line(x: np.ndarray) -> np.ndarray:
    return np.column_stack([x, np.zeros_like(x)])


def measure(nodes: np.ndarray, support: int, options: dict[str, Any]) -> tuple[float, float]:
    queries = np.linspace(nodes[0], nodes[-1], 4001)
    with warnings.catch_warnings(action="ignore", category=fs.FemsplineWarning):  # ill-conditioning is the subject
        model = fs.RBF(fs.Plane(), "gaussian", smoothing=0, support=support, **options).fit(
            on_line(nodes), field(nodes)
        )
        return rms(model.predict(on_line(queries)) - field(queries)), model.condition_


NODES = {"uniform": uniform, "Gauss–Chebyshev": chebyshev}
sweeps = {(name, "m"): {m: (nodes(12), m) for m in SUPPORTS} for name, nodes in NODES.items()}
sweeps |= {(name, "points"): {ELEMENTS * n: (nodes(n), 6) for n in DEGREES} for name, nodes in NODES.items()}
tables = {}
figure = Figure(figsize=(13, 6.5), dpi=100, layout="constrained")
for column, ((name, swept), cases) in zip(figure.subplots(2, 4, sharey="row").T, sweeps.items(), strict=True):
    results = np.array([[measure(*case, options) for options in VARIANTS.values()] for case in cases.values()])
    for axes, quantity, figures in zip(column, ("RMSE", "condition"), np.moveaxis(results, -1, 0), strict=True):
        table = tables[name, swept, quantity] = pandas.DataFrame(figures, list(cases), list(VARIANTS))
        table.plot(ax=axes, logy=True, logx=swept == "points", marker=".", title=name, legend=False)
        axes.set(xlabel=swept, ylabel=quantity)
        if swept == "points":
            axes.set_xticks(table.index[::2], labels=table.index[::2])
            axes.set_xticks([], minor=True)
        print(f"{name}, {quantity} by {swept}\n{table.iloc[[3, 5, -1]].to_string(float_format='{:.1e}'.format)}")
figure.legend(axes.lines, list(VARIANTS), loc="outside lower center", ncols=len(VARIANTS))
figure.savefig(output("rbf_conditioning.png"))
