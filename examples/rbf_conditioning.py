"""The one-dimensional study of Lindner, Mehl and Uekermann: a Gaussian RBF's error and condition against m."""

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
# The paper gives no interval; its 16 elements of size 0.25 make one of length 4, here around the peak.
element = (1 - np.cos((2 * np.arange(1, 13) - 1) * np.pi / 24)) / 8
NODES = {"uniform": np.linspace(1, 5, 192), "Gauss–Chebyshev": (1 + np.arange(16)[:, None] / 4 + element).ravel()}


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


figure = Figure(figsize=(9, 6.5), dpi=110, layout="constrained")
for column, (name, nodes) in zip(figure.subplots(2, 2, sharex=True, sharey="row").T, NODES.items(), strict=True):
    results = np.array([[measure(nodes, m, options) for options in VARIANTS.values()] for m in SUPPORTS])
    for axes, quantity, figures in zip(column, ("RMSE", "condition"), np.moveaxis(results, -1, 0), strict=True):
        table = pandas.DataFrame(figures, SUPPORTS, list(VARIANTS))
        table.plot(ax=axes, logy=True, marker=".", title=name, xlabel="m", ylabel=quantity, legend=False)
        print(f"{name}, {quantity}\n{table.loc[[6, 10, 18]].to_string(float_format='{:.1e}'.format)}")
# The library solves an integrated polynomial by its Schur complement, so the paper's bordered matrix is built here.
nodes = NODES["uniform"]
shape = np.sqrt(-np.log(1e-9)) / (6 * (nodes[1] - nodes[0]))
kernel = np.exp(-((shape * (nodes[:, None] - nodes)) ** 2))
terms = np.column_stack([np.ones(192), nodes])
bordered = np.block([[kernel, terms], [terms.T, np.zeros((2, 2))]])
print(
    f"At m = 6, the polynomial raises the condition from {np.linalg.cond(kernel):.0f} to {np.linalg.cond(bordered):.0f}"
)
figure.legend(axes.lines, list(VARIANTS), loc="outside lower center", ncols=3)
figure.savefig(output("rbf_conditioning.png"))
