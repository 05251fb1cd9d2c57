"""Held-out error, interval coverage and time of the automatic fit, beside peers that are tuned in the same run."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas
import peers
from common import Array, data_folder, noisy_data, rms, run, table, timed

import femspline as fs

SPLITS = ("metar", "co2_300", "co2_3000", "baja")
Case = tuple[Array, Array, Array, Array]
PEERS = {
    "SciPy RBF": (peers.scipy_rbf_tuned, np.inf),
    "PyKrige": (peers.pykrige, 6000),
    "Matérn process": (peers.matern_process, 6000),
}
# The best peers' errors that came with the splits. A peer's tuning can miss, so we are held to the lower of the two.
RECORDED = {"metar": 2.401, "co2_300": 0.05113, "co2_3000": 0.01533, "baja": 130.8}
RECORDED_RBF = {"metar": 2.412, "co2_300": 0.05177, "co2_3000": 0.01556, "baja": 130.8}


def read_split(name: str) -> Case:
    train, test = (
        pandas.read_csv(data_folder() / f"splits/{name}_{part}.csv.gz").to_numpy() for part in ("train", "test")
    )
    return train[:, :2], train[:, 2], test[:, :2], test[:, 2]


def held_out(points: Array, values: Any, most: int) -> Case:
    """One row a site, split at random: four fifths for training, but at most ``most``."""
    rows = np.random.default_rng(0).permutation(np.unique(points.round(3), axis=0, return_index=True)[1])
    train, test = np.split(rows, [min(most, 4 * len(rows) // 5)])
    return points[train], np.asarray(values)[train], points[test[:5000]], np.asarray(values)[test[:5000]]


def other_cases() -> Iterator[tuple[str, Case]]:
    def read(name: str, value: str | None = None) -> tuple[Array, Array]:
        data = fs.io.read_points(data_folder() / "points" / name, value)
        return data.points, data.values.to_numpy()

    yield "sea-surface temperature", held_out(*fs.datasets.sea_surface_temperature(), 1000)
    yield "Mars radius", held_out(*read("mars370_radius.txt"), 300)
    yield "GPS, east velocity", held_out(*read("california_gps.csv.xz", "velocity_east"), 600)
    points, flow = read("heatflow_global_2010.csv", "Heat Flow")
    yield "log heat flow", held_out(points[flow > 0], np.log(flow[flow > 0]), 3000)


def measure(case: Case) -> dict[str, Any]:
    points, values, queries, truth = case
    figures: dict[str, Any] = {}
    for name, (predict, most) in PEERS.items():
        if len(points) <= most:
            seconds, predicted = timed(partial(predict, points, values, queries))
            figures[name] = rms(predicted - truth), seconds
    seconds, model = timed(lambda: fs.Spline(fs.Sphere(), verbose=False).fit(points, values))
    mean, std = model.predict(queries, return_std=True, include_noise=True)
    figures["Spline"], figures["coverage"] = (
        (rms(mean - truth), seconds),
        100 * float(np.mean(np.abs(mean - truth) <= 1.96 * std)),
    )
    seconds, predicted = timed(lambda: fs.RBF(fs.Sphere()).fit(points, values).predict(queries))
    return {**figures, "RBF": (rms(predicted - truth), seconds)}


def report(cases: dict[str, Case]) -> dict[str, dict[str, Any]]:
    fs.Spline(fs.Sphere(), verbose=False).fit(*noisy_data(100))  # loads the compiled kernels
    results, columns = {name: measure(case) for name, case in cases.items()}, [*PEERS, "RBF", "Spline"]
    ratios = {
        name: got["Spline"][0] / min(RECORDED.get(name, np.inf), *(got[peer][0] for peer in PEERS if peer in got))
        for name, got in results.items()
    }
    table(
        ["case", *columns, "Spline over best peer", "coverage, %"],
        (
            [
                name,
                *("{:.4g} ({:.1f} s)".format(*got[column]) if column in got else None for column in columns),
                f"{ratios[name]:.3f}",
                got["coverage"],
            ]
            for name, got in results.items()
        ),
    )
    print(f"\nGeometric mean of Spline over the best peer: {np.exp(np.log(list(ratios.values())).mean()):.3f}")
    return results


def splits() -> None:
    results = report({name: read_split(name) for name in SPLITS})
    rivals = (("metar", "Matérn process", 0.2), ("co2_3000", "Matérn process", 0.2), ("baja", "SciPy RBF", 20))
    rows = [
        [f"Spline's time over the {peer}'s, {name}", f"≤ {most}", results[name]["Spline"][1] / results[name][peer][1]]
        for name, peer, most in rivals
    ]
    for name, got in results.items():
        rows.append(
            [
                f"RBF's RMSE over the tuned SciPy RBF's, {name}",
                "≤ 1.03",
                f"{got['RBF'][0] / min(got['SciPy RBF'][0], RECORDED_RBF[name]):.3f}",
            ]
        )
    table(["ratio", "target", "measured"], rows)


def others() -> None:
    report(dict(other_cases()))


if __name__ == "__main__":
    run(splits, others)
