"""The reference splits, and the scores of a prediction."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas
from common import Array, data_file, rms, skipped_without_data
from scipy import stats

NORMAL_95 = 1.96  # standard errors on each side of a 95 % interval


class Case(NamedTuple):
    points: Array
    values: Array
    queries: Array
    truth: Array
    geographic: bool = True


class Score(NamedTuple):
    rmse: float
    seconds: float | None = None
    mae: float | None = None
    crps: float | None = None
    coverage: float | None = None
    """Of the 95 % intervals, in percent."""


def read_split(name: str) -> Case:
    train, test = (pandas.read_csv(data_file(f"splits/{name}_{part}.csv.gz")) for part in ("train", "test"))
    known = train.to_numpy(float)
    wanted = test.to_numpy(float)
    return Case(known[:, :2], known[:, 2], wanted[:, :2], wanted[:, 2], "lon" in train)


def available_splits(names: Iterable[str]) -> dict[str, Case]:
    cases = {}
    for name in names:
        with skipped_without_data(name):
            cases[name] = read_split(name)
    return cases


def score(truth: Array, mean: Array, std: Array | None, seconds: float) -> Score:
    errors = truth - mean
    plain = Score(rms(errors), seconds, float(np.abs(errors).mean()))
    if std is None:
        return plain
    z = errors / std
    # The continuous ranked probability score of a normal forecast.
    crps = std * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    return plain._replace(crps=float(crps.mean()), coverage=100 * float(np.mean(np.abs(z) <= NORMAL_95)))
