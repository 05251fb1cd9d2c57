"""How little the default map changes when the data change little, and how far it strays where they end."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas
from common import Array, data_file, rms, run, skipped_without_data, table
from scores import Case, read_split

import femspline as fs

ROWS = {"metar": 300, "walker": 400, "co2_300": 300}
SAMPLE_ROWS = 250
DROPS = 15
TURNS = (17, 45, 110, 200)  # degrees
FEET_PER_METRE = 1 / 0.3048


def cases() -> Iterator[tuple[str, Case]]:
    for name, count in ROWS.items():
        with skipped_without_data(name):
            case = read_split(name)
            rows = np.random.default_rng(0).permutation(len(case.points))[:count]
            yield name, case._replace(points=case.points[rows], values=case.values[rows])
    points, values = map(np.asarray, fs.datasets.sea_surface_temperature())
    seen, unseen = np.split(np.random.default_rng(0).permutation(len(points)), [SAMPLE_ROWS])
    yield "sample data", Case(points[seen], values[seen], points[unseen], values[unseen])


def fitted(case: Case, like: fs.Spline | None = None) -> fs.Spline:
    """With default arguments, or with the parameters of another fit."""
    given: dict[str, Any] = {} if like is None else {"scales": like.scales_, "smoothing": like.smoothing_}
    return fs.Spline(fs.Sphere() if case.geographic else fs.Plane(), verbose=False, **given).fit(
        case.points, case.values
    )


def predicted(case: Case, like: fs.Spline | None = None) -> Array:
    return np.asarray(fitted(case, like).predict(case.queries))


def without_row(case: Case, row: int) -> Case:
    return case._replace(points=np.delete(case.points, row, axis=0), values=np.delete(case.values, row))


def turned(case: Case, degrees: float) -> Case:
    """On the globe, about the pole. On the plane it is also shifted, and put in feet."""

    def moved(points: Array) -> Array:
        if case.geographic:
            return np.column_stack([(points[:, 0] + degrees + 180) % 360 - 180, points[:, 1]])
        cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        return np.asarray((points @ [[cosine, sine], [-sine, cosine]] + [5e5, 4e6]) * FEET_PER_METRE)

    return case._replace(points=moved(case.points), queries=moved(case.queries))


def changes() -> None:
    """The root mean square change of the test predictions, over their RMSE."""
    rows = []
    for name, case in cases():
        model = fitted(case)
        whole = np.asarray(model.predict(case.queries))
        error = rms(whole - case.truth)
        dropped = np.random.default_rng(1).choice(len(case.points), DROPS, replace=False)
        drops = [rms(predicted(without_row(case, row)) - whole) / error for row in dropped]
        turns = [rms(predicted(turned(case, degrees)) - whole) / error for degrees in TURNS]
        own_share = rms(predicted(without_row(case, dropped[np.argmax(drops)]), model) - whole) / error
        rows.append([name, len(case.points), float(np.median(drops)), max(drops), own_share, max(turns)])
    table(
        [
            "case",
            "rows",
            "one row dropped, median (< 0.06)",
            "worst (< 0.2)",
            "that row, with no new search",
            "turned, worst (< 0.15)",
        ],
        rows,
    )


def corners() -> None:
    """By what share of the data's range the map leaves it, over their bounding box."""
    zinc = pandas.read_csv(data_file("kinds/meuse_zinc.csv.gz"))
    points = zinc[["x", "y"]].to_numpy()
    nodes = np.stack(np.meshgrid(*np.linspace(points.min(axis=0), points.max(axis=0), 100).T), axis=-1).reshape(-1, 2)
    field = predicted(Case(points, zinc.value.to_numpy(), nodes, np.zeros(0), geographic=False))
    beyond = max(field.max() - zinc.value.max(), zinc.value.min() - field.min(), 0.0) / np.ptp(zinc.value)
    table(
        ["case", "highest datum", "highest on the map", "share (≤ 0.3)"],
        [["Meuse, ln zinc", zinc.value.max(), field.max(), beyond]],
    )


if __name__ == "__main__":
    run(changes, corners)
