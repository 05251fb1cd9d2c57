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
from scipy.spatial.distance import cdist
from scipy.special import k1

import femspline as fs
from femspline.support.progress import Progress

SIDE = 4000  # cells
COUNT = 1_500_000
TESTED = 20_000
WAVELENGTH = 600.0  # cells; the spectrum is flat beyond it
RIM = 15  # cells, within which dense kriging takes all the data around a hole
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
    heights = fft.irfft2(fft.rfft2(random.standard_normal((side, side))) / (squares + WAVELENGTH**-2), (side, side))
    heights *= 100 / heights.std()
    cells = random.permutation(side**2)
    measured, others = cells[:count], cells[count:]
    if layout == "holes":
        rows, columns = np.divmod(cells, side)
        in_hole = hole_numbers(np.column_stack([columns, rows])) >= 0
        measured, others = measured[~in_hole[:count]], cells[in_hole]
    if layout == "lines":  # each wanders a little, as an aircraft does
        lines = np.arange(LINES_APART // 2, side - 2, LINES_APART)[:, None]
        wander = 2 * np.sin(np.arange(side) / 60 + random.uniform(0, 2 * np.pi, lines.shape))
        measured = (np.round(lines + wander).astype(int) * side + np.arange(side)).ravel()
        others = others[~np.isin(others, measured)]
    values = heights.ravel()[measured] + 0.1 * random.standard_normal(len(measured))
    points, test_points = (np.column_stack(np.divmod(each, side)[::-1]) for each in (measured, others[:TESTED]))
    return Survey(points.astype(float), values, test_points.astype(float), heights.ravel()[others[:TESTED]])


def hole_numbers(points: Array) -> Array:
    """Nine holes lie on a square lattice, with number 4, the fifth, in the middle. Points beside them get −1."""
    nearest = np.clip(np.round(points / (SIDE / 4)), 1, 3)
    is_inside = np.linalg.norm(points - nearest * SIDE / 4, axis=1) < HOLE / 2
    return np.where(is_inside, (nearest - 1) @ [1, 3], -1).astype(int)


def true_kriging(survey: Survey, rows: Array) -> Array:
    """The best prediction at these test points of one hole: dense kriging with the terrain's own covariance."""
    queries = survey.test_points[rows]
    beyond = np.linalg.norm(survey.points - np.round(queries.mean(axis=0), -2), axis=1) - HOLE / 2
    near = np.random.default_rng(0).random(len(beyond)) < (RIM / np.maximum(beyond, RIM)) ** 3

    def covariance(points: Array) -> Array:
        scaled = 2 * np.pi / WAVELENGTH * cdist(points, survey.points[near]) + 1e-12
        return np.asarray(100**2 * scaled * k1(scaled))

    noisy = covariance(survey.points[near]) + 0.1**2 * np.eye(near.sum())
    return covariance(queries) @ np.linalg.solve(noisy, survey.values[near])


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
    prediction = model.predict(survey.test_points, return_std=True)
    return {
        **scores(prediction, survey.truth),
        "mean": prediction[0],
        "fitting": fitting,
        "seconds": fitting + gridding,
        "tiles": model.tile_count_,
    }


def gmt(survey: Survey, folder: str) -> tuple[Array, float]:
    import xarray

    np.column_stack([survey.points, survey.values]).tofile(Path(folder, "data.bin"))
    command = f"gmt surface data.bin -bi3d -R0/{SIDE - 1}/0/{SIDE - 1} -I1 -T0 -Ggrid.nc".split()
    seconds, _ = timed(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))
    columns, rows = survey.test_points.astype(int).T
    return xarray.load_dataarray(Path(folder, "grid.nc")).values[rows, columns], seconds


def against_peers(layout: str, neighbours: int = 30) -> tuple[Survey, dict[str, Array]]:
    """Also return each contender's predictions."""
    survey = make_survey(layout)
    with TemporaryDirectory() as folder:
        got = isolated(ours, saved(survey, folder), SIDE)
        by_gmt, gmt_seconds = gmt(survey, folder)
    by_scipy = RBFInterpolator(*survey[:2], neighbors=neighbours)(survey.test_points)
    rbf_error, gmt_error = (rms(each - survey.truth) for each in (by_scipy, by_gmt))
    errors = [f"{error:.4g}" for error in (rbf_error, gmt_error, got["rmse"])]
    over_best = f"{got['rmse'] / min(rbf_error, gmt_error):.3f}"
    table(
        ["data", "SciPy", "GMT", "Spline", "over the best", "coverage, %", "seconds", "GMT's", "peak GB"],
        [[layout, *errors, over_best, got["coverage"], got["seconds"], gmt_seconds, got["GB"]]],
    )
    return survey, {"SciPy": by_scipy, "GMT": by_gmt, "Spline": got["mean"]}


def terrain() -> None:
    against_peers("random")


def holes() -> None:
    """One hole is one draw of the terrain, and there luck can beat the best of methods."""
    survey, means = against_peers("holes")
    in_each = [hole_numbers(survey.test_points) == number for number in range(9)]
    means["the true covariance"] = np.empty(len(survey.truth))
    for rows in in_each:
        means["the true covariance"][rows] = true_kriging(survey, rows)
    table(
        ["RMSE in hole", *"123456789", "all"],
        (
            [name, *(rms((mean - survey.truth)[rows]) for rows in [*in_each, slice(None)])]
            for name, mean in means.items()
        ),
    )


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
            in_tiles = steps["errors"] - steps["tiles"]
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
    run(terrain, holes, lines, ten_million, cluster, lidar)
