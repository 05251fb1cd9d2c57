"""Dipping beds on a borehole's wall: a real image log with ten of its sixteen sectors hidden, and made-up ones."""

from typing import Any

import numpy as np
from accuracy import geometric_mean
from common import Array, data_file, isolated, rms, run, table, timed
from scores import NORMAL_95

import femspline as fs

RADIUS = 0.108  # metres
HOLE = fs.Cylinder(RADIUS)
# For the ten metres below each depth: the default's RMSE in the release that knew no beds.
RECORDED_WITHOUT_BEDS = {2053: 0.0663, 2077: 0.0721, 2116: 0.0900}


def is_seen(points: Array) -> Array:
    """Sectors 1 to 3 and 9 to 11."""
    return points[:, 0] % 180 < 50


def fill(top: float, length: float) -> dict[str, Any]:
    image = fs.io.read_points(data_file("points/p11_a_02a_image.las.xz"), "ABDC")
    within = np.abs(image.points[:, 1] + 0.05 - top - length / 2) < length / 2
    points, values = image.points[within], image.values.to_numpy()[within]
    seen = is_seen(points)
    fs.Spline(HOLE, verbose=False).fit(points[seen][:200], values[seen][:200]).predict(points[:9], return_std=True)
    model = fs.Spline(HOLE, verbose=False)
    seconds, (mean, std) = timed(
        lambda: model.fit(points[seen], values[seen]).predict(points[~seen], return_std=True, include_noise=True)
    )
    errors = mean - values[~seen]
    coverage = 100 * float(np.mean(np.abs(errors) < NORMAL_95 * std))
    return {"rmse": rms(errors), "coverage": coverage, "seconds": seconds, "dips": model.dips_}


def real() -> None:
    results = {top: isolated(fill, top, 10) for top in RECORDED_WITHOUT_BEDS}
    ratios = {top: got["rmse"] / RECORDED_WITHOUT_BEDS[top] for top, got in results.items()}
    whole = isolated(fill, 2030, 100)
    rows = []
    for top, got in [*results.items(), (2030, whole)]:
        dip, azimuth = got["dips"][["dip", "azimuth"]].median()
        depths = f"{top} to {top + (100 if got is whole else 10)}"
        rows.append([depths, got["rmse"], ratios.get(top), got["coverage"], dip, azimuth, got["seconds"], got["GB"]])
    table(["depths, m", "RMSE", "over that without beds", "coverage, %", "dip", "azimuth", "seconds", "peak GB"], rows)
    print(f"\nGeometric mean of the ratios: {geometric_mean(list(ratios.values())):.3f}")
    ten_metres = np.mean([got["seconds"] for got in results.values()])
    print(f"The time for 100 m over that for 10 m: {whole['seconds'] / ten_metres:.1f}")


def random_field(positions: Array, random: np.random.Generator) -> Array:
    """Matérn's, of smoothness 3/2 and with the unit of the positions as its length."""
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    covariance = (1 + distances) * np.exp(-distances) + 0.01 * np.eye(len(positions))
    return np.linalg.cholesky(covariance) @ random.normal(size=len(positions))


def made_up() -> None:
    """Five logs each, 3 m long with a row every 3 cm, and with noise of a tenth of the spread."""
    points = np.stack(np.meshgrid(22.5 * np.arange(16), 0.03 * np.arange(100)), axis=-1).reshape(-1, 2)
    points = points[is_seen(points)]
    random = np.random.default_rng(100)
    rows = []
    for dip in range(0, 81, 10):
        misses = []
        for azimuth in random.uniform(0, 360, 5):
            levels = points[:, 1] - RADIUS * np.tan(np.radians(dip)) * np.cos(np.radians(points[:, 0] - azimuth))
            dips = fs.Spline(HOLE, verbose=False).fit(points, random_field(levels[:, None] / 0.09, random)).dips_
            misses.append(np.inf if dips is None else float(np.abs(dips.dip - dip).max()))
        rows.append(max(misses))
    table(["dip, degrees", *map(str, range(0, 81, 10))], [["its largest error", *rows]])
    lengths = [(0.05, 0.05), (0.15, 0.15), (0.05, 0.5), (0.4, 0.4)] * 5
    fields = (random_field(HOLE.embed(points) / [around, around, along], random) for around, along in lengths)
    invented = sum(fs.Spline(HOLE, verbose=False).fit(points, values).dips_ is not None for values in fields)
    print(f"\nFields without beds that were given some: {invented} of {len(lengths)}")


if __name__ == "__main__":
    run(real, made_up)
