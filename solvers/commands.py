"""The wait that a user feels: whole commands with their defaults, each beside its peer.

The contenders take turns, so that a change in the machine's speed meets them alike. Times are medians.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas
from accuracy import alone
from common import Array, data_file, isolated, medians_in_turns, noisy_data, run, table

FEMSPLINE = [sys.executable, "-m", "femspline", "interpolate", "--quiet"]
PEER = [sys.executable, str(Path(__file__).resolve().with_name("peer_scripts.py"))]
HEADER = ["command", "seconds", "peak GB", "peer", "its seconds", "ratio", "target"]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float


def cost(command: Sequence[str], **environment: str) -> Cost:
    start = time.perf_counter()
    with tempfile.TemporaryFile() as messages:
        process = subprocess.Popen(command, env={**os.environ, **environment}, stdout=messages, stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            messages.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{messages.read().decode()}")
    return Cost(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9)


def first_run(command: Sequence[str]) -> Cost:
    with tempfile.TemporaryDirectory() as empty:
        return cost(command, NUMBA_CACHE_DIR=empty)


def in_turns(rounds: int, *contenders: Callable[[], Cost]) -> list[Cost]:
    return [Cost(*median) for median in medians_in_turns(rounds, contenders)]


def row(name: str, ours: Cost, peer: str, theirs: Cost, target: float) -> list[Any]:
    return [name, *ours, peer, theirs.seconds, ours.seconds / theirs.seconds, f"≤ {target}"]


@contextmanager
def scratch_folder() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        yield


def write_table(name: str, points: Array, values: Array) -> None:
    pandas.DataFrame({"lon": points[:, 0], "lat": points[:, 1], "value": values}).to_csv(name, index=False)


def stations() -> None:
    """Forty in a tenth of a degree. A field without noise takes the search longest. Short runs need more rounds."""
    random = np.random.default_rng(0)
    offsets = random.random((40, 2))
    points = [-117, 38] + offsets / 10
    fields = {"a slope": points[:, 1], "noisy hills": np.sin(5 * offsets).sum(axis=1) + 0.1 * random.normal(size=40)}
    ours = [*FEMSPLINE, "stations.csv", "-o", "ours.nc"]
    theirs = [*PEER, "pykrige", "stations.csv", "theirs.nc"]
    rows = []
    with scratch_folder():
        for name, values in fields.items():
            write_table("stations.csv", points, values)
            later, first, peer = in_turns(9, partial(cost, ours), partial(first_run, ours), partial(cost, theirs))
            rows.append(row(f"40 stations of {name} to NetCDF", later, "PyKrige", peer, 1.5))
            rows.append(row("the same, first run", first, "PyKrige", peer, 5))
    table(HEADER, rows)


def metar() -> None:
    training, test = (str(data_file(f"splits/metar_{part}.csv.gz").resolve()) for part in ("train", "test"))

    def within_python(contender: str) -> Cost:
        got = isolated(alone, contender, "metar")
        return Cost(got["seconds"], got["GB"])

    fit, peer_fit = in_turns(3, partial(within_python, "Spline"), partial(within_python, "GPBoost"))
    with scratch_folder():
        ours = [*FEMSPLINE, training, "--at", test, "--std", "-o", "ours.csv"]
        whole, peer = in_turns(3, partial(cost, ours), partial(cost, [*PEER, "gpboost", training, test, "theirs.csv"]))
    rows = [
        row("`metar`: fit and predictions with standard errors", fit, "GPBoost", peer_fit, 0.5),
        row("the same as whole commands", whole, "GPBoost", peer, 0.5),
    ]
    table(HEADER, rows)


def modis() -> None:
    data = pandas.read_csv(data_file("splits/modis_train.csv.gz"))
    with scratch_folder():
        data.to_csv("modis.csv", index=False)
        ours = [*FEMSPLINE, "modis.csv", "--region", "-96,-91.2,34.2,37.1", "--grid", "0.01", "--std", "-o", "ours.nc"]
        theirs = ["gmt", "surface", "modis.csv", "-h1", "-R-96/-91.2/34.2/37.1", "-I0.01", "-T0.35", "-Gtheirs.nc"]
        whole, peer = in_turns(3, partial(cost, ours), partial(cost, theirs))
    table(HEADER, [row("`modis` on a 0.01° grid with standard errors", whole, "GMT's `surface`", peer, 5)])


def million() -> None:
    with scratch_folder():
        write_table("million.csv", *noisy_data(1_000_000))
        automatic = [*FEMSPLINE, "million.csv", "-o", "ours.nc"]
        given = [*automatic, "--smoothing", "2e-4", "--tension", "0", "--anisotropy", "none"]
        whole, peer = in_turns(3, partial(cost, automatic), partial(cost, given))
    table(
        HEADER,
        [
            row(
                "a million data of a smooth field, on one mesh, everything automatic",
                whole,
                "given parameters",
                peer,
                4,
            )
        ],
    )


if __name__ == "__main__":
    run(stations, metar, modis, million)
