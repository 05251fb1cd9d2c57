"""Classes, a second variable and a covariate's curve, on real soil surveys and with default arguments."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas
from common import Array, data_file, medians_in_turns, rms, run, table, timed

import femspline as fs

PLANE = fs.Plane()
# Scores of other programs on the same folds. They are not run here.
PEERS = {
    "eberg_soil": ("indicator kriging", 1.569),
    "meuse_lead": ("co-kriging of logarithms", 31.35),
    "meuse_zinc": ("an additive Gaussian process", 0.326),
}


def _read(name: str) -> pandas.DataFrame:
    return pandas.read_csv(data_file(f"kinds/{name}.csv.gz"))


def _held_out(rows: pandas.DataFrame, misses: Callable[[pandas.DataFrame, pandas.DataFrame], Array]) -> Array:
    folds = range(rows["fold"].max() + 1)
    return np.concatenate([misses(rows[rows["fold"] != fold], rows[rows["fold"] == fold]) for fold in folds])


def _log_losses(known: pandas.DataFrame, wanted: pandas.DataFrame) -> Array:
    model = fs.ClassSpline(PLANE, verbose=False).fit(known[["x", "y"]], known["value"])
    is_true = wanted["value"].to_numpy()[:, None] == model.classes_
    return -np.log(model.predict_proba(wanted[["x", "y"]])[is_true])


def _errors(
    known: pandas.DataFrame,
    wanted: pandas.DataFrame,
    guide: fs.Spline | list[str] | None,
    transform: str | None = None,
    curves: list[str] | None = None,
) -> Array:
    at_known, at_wanted = (rows[guide] if isinstance(guide, list) else guide for rows in (known, wanted))
    model = fs.Spline(PLANE, verbose=False, transform=transform, curves=curves).fit(
        known[["x", "y"]], known["value"], covariates=at_known
    )
    return model.predict(wanted[["x", "y"]], at_wanted) - wanted["value"].to_numpy()


def scores() -> None:
    soil, lead, zinc = map(_read, PEERS)

    def rmse(
        rows: pandas.DataFrame,
        guide: fs.Spline | list[str] | None,
        transform: str | None = None,
        curves: list[str] | None = None,
    ) -> float:
        return rms(_held_out(rows, partial(_errors, guide=guide, transform=transform, curves=curves)))

    cheap, of_logarithms = (
        fs.Spline(PLANE, transform=each).fit(lead[["x", "y"]], lead["zinc"]) for each in (None, "log")
    )
    found = [
        ("eberg_soil", "`ClassSpline`", float(_held_out(soil, _log_losses).mean())),
        ("meuse_lead", "a model of zinc as the covariate", rmse(lead, cheap)),
        ("meuse_lead", "the same with logarithms", rmse(lead, of_logarithms, transform="log")),
        ("meuse_lead", "lead alone", rmse(lead, None)),
        (
            "meuse_zinc",
            "a curve of the distance; flood classes",
            rmse(zinc, ["distance", "flooding"], curves=["distance"]),
        ),
        ("meuse_zinc", "the same with a slope", rmse(zinc, ["distance", "flooding"])),
    ]
    rows = [
        [case, how, f"{score:.4g}", "{}, {}".format(*PEERS[case]), f"{score / PEERS[case][1]:.4f}"]
        for case, how, score in found
    ]
    table(["case", "fitted as", "score", "best peer", "ratio"], rows)


def class_time() -> None:
    rows = _read("eberg_soil")
    points, classes = rows.loc[rows["fold"] < 0, ["x", "y"]], rows.loc[rows["fold"] < 0, "value"]

    def together() -> None:
        fs.ClassSpline(PLANE, verbose=False).fit(points, classes)

    def one_by_one() -> None:
        for name in classes.unique():
            fs.Spline(PLANE, verbose=False).fit(points, 1.0 * (classes == name))

    ours, each = medians_in_turns(1, [lambda: timed(together)[0], lambda: timed(one_by_one)[0]])
    table(
        ["classes", "`ClassSpline`, s", "a `Spline` for each, s", "ratio"],
        [[classes.nunique(), ours, each, ours / each]],
    )


if __name__ == "__main__":
    run(scores, class_time)
