"""SpaceTimeSpline beside GPBoost's space-time process, and on a record ten times as long."""

from functools import partial
from typing import Any

import numpy as np
import pandas
import peers
from common import Array, data_file, in_space, isolated, run, skipped_without_data, table, timed
from scores import score

import femspline as fs

CASES = ("ozone", "jason3")


def read(name: str, part: str) -> pandas.DataFrame:
    return pandas.read_csv(data_file(f"splits/{name}_{part}.csv.gz"), parse_dates=["time"])


def fitted(train: pandas.DataFrame, given: dict[str, Any]) -> fs.SpaceTimeSpline:
    model = fs.SpaceTimeSpline(fs.Sphere(), verbose=False, **given)
    return model.fit(train[["lon", "lat"]], train["value"], train["time"])


def ours(train: pandas.DataFrame, test: pandas.DataFrame, given: dict[str, Any] | None = None) -> tuple[Array, Array]:
    model = fitted(train, given or {})
    mean, std = model.predict(test[["lon", "lat"]], test["time"], return_std=True, include_noise=True)
    return mean, std


def gpboost(train: pandas.DataFrame, test: pandas.DataFrame) -> tuple[Array, Array]:
    def events(rows: pandas.DataFrame) -> Array:
        days = (rows["time"] - train["time"].min()) / pandas.Timedelta(days=1)
        return np.column_stack([days, in_space(rows[["lon", "lat"]].to_numpy())])

    return peers.gpboost_space_time(events(train), train["value"].to_numpy(), events(test))


def accuracy() -> None:
    """The fit and the predictions with standard errors, both on all cores."""
    rows = []
    for name in CASES:
        with skipped_without_data(name):
            train, test = read(name, "train"), read(name, "test")
            ours(train[:300], test[:10])  # loads the compiled kernels
            scores = []
            for method in (ours, gpboost):
                seconds, (mean, std) = timed(partial(method, train, test))
                scores.append(score(test["value"].to_numpy(), mean, std, seconds))
            own, peer = scores
            ratios = own.rmse / peer.rmse, (own.seconds or 0) / (peer.seconds or 1)
            rows.append([name, f"{own.rmse:.4g}", f"{peer.rmse:.4g}", ratios[0], own.coverage, peer.coverage])
            rows[-1] += [own.crps, peer.crps, own.seconds, peer.seconds, ratios[1]]
    header = ["case", "RMSE", "GPBoost", "ratio", "coverage %", "GPBoost", "CRPS", "GPBoost", "s", "GPBoost", "ratio"]
    table(header, rows)


def _repeated(copies: int, given: dict[str, Any]) -> dict[str, Any]:
    """The summer of ozone, again and again. Each pass fills every station's missing days, with standard errors."""
    summer = read("ozone", "train")
    length = summer["time"].max() - summer["time"].min() + pandas.Timedelta(days=1)
    record = pandas.concat([summer.assign(time=summer["time"] + copy * length) for copy in range(copies)])
    ours(record[:300], record[:10])
    stations = record[["lon", "lat"]].drop_duplicates()
    wanted = stations.merge(record["time"].drop_duplicates(), how="cross")
    seconds, _ = timed(partial(ours, record, wanted, given))
    return {"rows": len(record), "s": seconds}


def growth() -> None:
    """With the processes of one summer given, so that only the length differs; and with everything chosen."""
    summer = fitted(read("ozone", "train"), {})
    rows = []
    for name, given in (("given", {"processes": summer.processes_, "noise": summer.noise_std_}), ("chosen", {})):
        results = [isolated(_repeated, copies, given) for copies in (1, 10, 30)]
        first = results[0]
        rows += [[name, r["rows"], r["s"], r["s"] / first["s"], r["GB"], r["GB"] / first["GB"]] for r in results]
    table(["processes", "rows", "s", "times the first", "GB", "times the first"], rows)


if __name__ == "__main__":
    run(accuracy, growth)
