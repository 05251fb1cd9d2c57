"""Millions of points in tiles: a made-up terrain against SciPy and GMT, on a Dask cluster, and real lidar."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from common import Array, data_file, isolated, rms, run, table, timed
from scipy import fft
from scipy.interpolate import RBFInterpolator, griddata

import femspline as fs
from femspline.support.progress import Progress

SIDE = 4000  # cells
COUNT = 1_500_000
TESTED = 20_000
HOLE = 400  # cells across
LINES_APART = 11  # cells; the lines then hold about COUNT
HELD_OUT = 0.1
NORMAL_95 = 1.96


class Survey(NamedTuple):
    points: Array
    values: Array
    test_points: Array
    truth: Array


def make_survey(layout: str, side: int = SIDE, count: int = COUNT) -> Survey:
    """A Gaussian terrain with a standard deviation of 100, measured with noise of 0.1. Points are (column, row)."""
    random = np.random.default_rng(0)
    squares = fft.fftfreq(side)[:, None] ** 2 + fft.rfftfreq(side) ** 2
    heights = fft.irfft2(fft.rfft2(random.standard_normal((side, side))) / (squares + 600.0**-2), (side, side))
    heights *= 100 / heights.std()
    cells = random.permutation(side**2)
    measured, others = cells[:count], cells[count:]
    if layout == "hole":
        in_hole = np.hypot(*(each - side / 2 for each in np.divmod(cells, side))) < HOLE / 2
        measured, others = measured[~in_hole[:count]], cells[in_hole]
    if layout == "lines":  # each wanders a little, as an aircraft does
        lines = np.arange(LINES_APART // 2, side - 2, LINES_APART)[:, None]
        wander = 2 * np.sin(np.arange(side) / 60 + random.uniform(0, 2 * np.pi, lines.shape))
        measured = (np.round(lines + wander).astype(int) * side + np.arange(side)).ravel()
        others = others[~np.isin(others, measured)]
    values = heights.ravel()[measured] + 0.1 * random.standard_normal(len(measured))
    points, test_points = (np.column_stack(np.divmod(each, side)[::-1]) for each in (measured, others[:TESTED]))
    return Survey(points.astype(float), values, test_points.astype(float), heights.ravel()[others[:TESTED]])


def saved(survey: Survey, folder: str) -> Path:
    """A contender loads it in a process of its own, so that the terrain does not count toward its memory."""
    np.savez(path := Path(folder, "survey.npz"), *survey)
    return path


def scores(prediction: tuple[Array, Array], truth: Array) -> dict[str, float]:
    mean, std = prediction
    return {"rmse": rms(mean - truth), "coverage": 100 * float(np.mean(np.abs(mean - truth) < NORMAL_95 * std))}


def ours(path: Path, side: int | None) -> dict[str, Any]:
    """With a ``side``, the whole grid is made with its standard errors."""
    survey = Survey(*np.load(path).values())
    fs.Spline(fs.Plane(), verbose=False).fit(survey.points[:50], survey.values[:50])  # loads the kernels
    fitting, model = timed(lambda: fs.Spline(fs.Plane(), verbose=False).fit(survey.points, survey.values))
    gridding = timed(lambda: model.grid(1, (0, side - 1, 0, side - 1), return_std=True))[0] if side else 0.0
    found = scores(model.predict(survey.test_points, return_std=True), survey.truth)
    return {**found, "fitting": fitting, "seconds": fitting + gridding, "tiles": model.tile_count_}


def gmt(survey: Survey, folder: str) -> tuple[float, float]:
    import xarray

    np.column_stack([survey.points, survey.values]).tofile(Path(folder, "data.bin"))
    command = f"gmt surface data.bin -bi3d -R0/{SIDE - 1}/0/{SIDE - 1} -I1 -T0 -Ggrid.nc".split()
    seconds, _ = timed(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))
    columns, rows = survey.test_points.astype(int).T
    return rms(xarray.load_dataarray(Path(folder, "grid.nc")).values[rows, columns] - survey.truth), seconds


def against_peers(layout: str, neighbours: int = 30) -> None:
    survey = make_survey(layout)
    with TemporaryDirectory() as folder:
        got = isolated(ours, saved(survey, folder), SIDE)
        gmt_error, gmt_seconds = gmt(survey, folder)
    rbf_error = rms(RBFInterpolator(*survey[:2], neighbors=neighbours)(survey.test_points) - survey.truth)
    errors = [f"{error:.4g}" for error in (rbf_error, gmt_error, got["rmse"])]
    over_best = f"{got['rmse'] / min(rbf_error, gmt_error):.3f}"
    table(
        ["data", "SciPy", "GMT", "Spline", "over the best", "coverage, %", "seconds", "GMT's", "peak GB"],
        [[layout, *errors, over_best, got["coverage"], got["seconds"], gmt_seconds, got["GB"]]],
    )


def terrain() -> None:
    against_peers("random")


def hole() -> None:
    against_peers("hole")


def lines() -> None:
    against_peers("lines", neighbours=80)  # thirty could all lie on one line


def ten_million() -> None:
    """At the same density, on a wider terrain."""
    rows = []
    for count in (COUNT, 10_000_000):
        with TemporaryDirectory() as folder:
            got = isolated(
                ours, saved(make_survey("random", round(SIDE * np.sqrt(count / COUNT)), count), folder), None
            )
        rows.append([count, got["tiles"], got["rmse"], got["coverage"], got["GB"], got["seconds"]])
    table(["data", "tiles", "RMSE", "coverage, %", "peak GB", "seconds to fit"], rows)
    print(f"The time for ten million over that for 1.5 million: {rows[1][-1] / rows[0][-1]:.2f}")


def cluster() -> None:
    """The client's own processor time is what no count of workers can shorten."""
    from distributed import Client, LocalCluster

    survey = make_survey("random")
    steps: dict[str, float] = {}
    Progress.__call__ = lambda _, step: steps.update({step.split()[-1]: time.perf_counter()})  # type: ignore[method-assign, assignment]
    rows = []
    for workers in (1, 2):
        local = LocalCluster(n_workers=workers, threads_per_worker=1, dashboard_address=None)
        with local, Client(local):
            fs.Spline(fs.Plane(), tiles=300, verbose=False).fit(survey.points[:900], survey.values[:900])  # warms them
            working = time.thread_time()
            seconds, _ = timed(lambda: fs.Spline(fs.Plane(), verbose=False).fit(survey.points, survey.values))
            in_tiles = steps["cross-validating"] - steps["tiles"]
            rows.append([workers, seconds, in_tiles, seconds - in_tiles, time.thread_time() - working])
    table(["workers", "seconds to fit", "in the tiles", "before and after them", "the client's processor time"], rows)
    print(f"Two workers are {rows[0][1] / rows[1][1]:.2f} times faster than one.")


def lidar() -> None:
    """A tenth of the ground returns are held out. Then the whole command is timed."""
    path = data_file("points/topography.laz")
    ground = fs.io.read_points(path, select={"class": "ground"})
    points, values = ground.points, ground.values.to_numpy()
    held = np.random.default_rng(0).random(len(points)) < HELD_OUT
    linear = griddata(points[~held] - points[0], values[~held], points[held] - points[0])
    inside = np.isfinite(linear)
    model = fs.Spline(ground.surface, verbose=False).fit(points[~held], values[~held])
    got = scores(model.predict(points[held][inside], return_std=True, include_noise=True), values[held][inside])
    with TemporaryDirectory() as folder:
        options = ["--select", "class=ground", "--grid", "0.5", "--std", "-o", "ground.tif", "--quiet"]
        command = [sys.executable, "-m", "femspline", "interpolate", str(path), *options]
        seconds, _ = timed(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))
    error = rms(linear[inside] - values[held][inside])
    table(
        ["held out", "linear", "Spline", "over linear", "coverage, %", "the command's seconds"],
        [[int(inside.sum()), error, got["rmse"], got["rmse"] / error, got["coverage"], seconds]],
    )


if __name__ == "__main__":
    run(terrain, hole, lines, ten_million, cluster, lidar)
