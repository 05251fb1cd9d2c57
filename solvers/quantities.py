"""Quantities that are not plain numbers: rain with many zeros, wind directions, and GPS velocities."""

import itertools
import warnings
from collections.abc import Callable

import numpy as np
import pandas
from common import Array, data_file, rms, run, table
from scipy import special
from scipy.spatial.distance import cdist

import femspline as fs

FOLDS = 5
VELOCITIES = ["velocity_east", "velocity_north"]
SIGMAS = ["std_east", "std_north"]
GAUGES = 300
RAIN_DRAWS = 6
RAIN_NOISE = 0.15  # of the field's standard deviation


def _rain_draw(seed: int, dry: float) -> list[float]:
    """A Matérn field with a range of 0.4 of the square, of which that share is below zero."""
    random = np.random.default_rng(seed)
    points = random.random((GAUGES + 1000, 2))
    scaled = np.sqrt(8) / 0.4 * cdist(points, points) + 1e-9
    field = np.linalg.cholesky(scaled * special.k1(scaled) + 1e-9 * np.eye(len(points))) @ random.normal(
        size=len(points)
    )
    field -= np.quantile(field, dry)
    measured = np.maximum(field + RAIN_NOISE * random.normal(size=len(points)), 0)
    truth = np.maximum(field[GAUGES:], 0)
    figures = []
    for bounds in ((0, None), None):
        model = fs.Spline(fs.Plane(), bounds=bounds, verbose=False).fit(points[:GAUGES], measured[:GAUGES])
        low, high = np.maximum(model.interval(points[GAUGES:]), 0)
        holds = (low <= truth) & (truth <= high)
        error = rms(np.maximum(model.predict(points[GAUGES:]), 0) - truth)
        figures += [error, 100 * holds.mean(), 100 * holds[truth > 0].mean(), float(np.mean(high - low))]
    return figures


def rain() -> None:
    """Against the plain spline, with its means and intervals clipped at zero."""
    rows = []
    for dry in (0.3, 0.6, 0.8):
        draws = np.array([_rain_draw(seed, dry) for seed in range(RAIN_DRAWS)])
        ratios = draws[:, 0] / draws[:, 4]
        mean = draws.mean(axis=0)
        rows.append([f"{dry:.0%}", ratios.mean(), ratios.max(), *mean[[1, 2, 5, 6]], mean[3] / mean[7]])
    header = ["dry", "RMSE over clipped", "worst", "coverage %", "where wet", "clipped: coverage %", "where wet"]
    table([*header, "width over clipped"], rows)


def _held_out(site: Array, predict: Callable[[Array, Array], Array]) -> Array:
    """Each row's prediction from the other folds. The rows of a site share their fold."""
    fold = np.random.default_rng(0).permutation(site.max() + 1)[site] % FOLDS
    parts = [predict(fold != number, fold == number) for number in range(FOLDS)]
    return np.concatenate(parts)[np.argsort(np.argsort(fold, kind="stable"))]


def directions() -> None:
    """METAR's winds, without the calms."""
    data = fs.io.read_points(data_file("points/noaa_metar_2014-12-18.csv"), "wind_dir_degrees", missing=[0], quiet=True)
    points, azimuths = data.points, data.values.to_numpy()
    site = np.unique(points, axis=0, return_inverse=True)[1]
    rows = []
    for transform in ("direction", None):

        def predict(known: Array, wanted: Array, transform: str | None = transform) -> Array:
            model = fs.Spline(fs.Sphere(), transform=transform, verbose=False).fit(points[known], azimuths[known])
            return np.column_stack(model.predict(points[wanted], return_std=True, include_noise=True))

        mean, std = _held_out(site, predict).T
        errors = np.abs((mean - azimuths + 180) % 360 - 180)
        rows.append([transform or "plain", rms(errors), float(np.median(errors)), 100 * np.mean(errors < 1.96 * std)])
    table(["transform", "RMSE °", "median error °", "coverage %"], rows)


def _verde_vectors(east_north: Array, velocity: Array, sigma: Array, wanted: Array) -> Array:
    """The best of a grid of parameters, with weights and a plane, by five folds of the training sites."""
    import verde

    def predict(known: Array, where: Array, options: tuple[float, ...]) -> Array:
        poisson, mindist, damping = options
        chain = verde.Chain(
            [
                ("trend", verde.Vector([verde.Trend(1), verde.Trend(1)])),
                ("spline", verde.VectorSpline2D(poisson=poisson, mindist=mindist, damping=damping)),
            ]
        )
        weights = tuple((sigma[known] / np.median(sigma)).T ** -2.0)
        with warnings.catch_warnings(action="ignore"):
            chain.fit(tuple(east_north[known].T), tuple(velocity[known].T), weights)
        return np.column_stack(chain.predict(tuple(where.T)))

    def error(options: tuple[float, ...]) -> float:
        found = _held_out(np.arange(len(velocity)), lambda known, rest: predict(known, east_north[rest], options))
        return rms(found - velocity)

    best = min(itertools.product((0.0, 0.5, 1.0), (2e3, 1e4, 4e4, 1e5), (1e-6, 1e-4, 1e-2)), key=error)
    print(f"Verde chose poisson, mindist, damping = {best}", flush=True)
    return predict(np.ones(len(velocity), bool), wanted, best)


def velocities() -> None:
    """California's GPS sites. Verde needs a site's repeated rows averaged. We fit those means, and the raw rows."""
    import pyproj

    rows = pandas.read_csv(data_file("points/california_gps.csv.xz"))
    site = rows.groupby([rows["longitude"].round(3), rows["latitude"].round(3)], sort=False).ngroup().to_numpy()
    sites = rows.groupby(site).mean()
    points = sites[["longitude", "latitude"]].to_numpy()
    velocity = 1000 * sites[VELOCITIES].to_numpy()
    sigma = 1000 * sites[SIGMAS].to_numpy()
    flat = np.column_stack(pyproj.Proj(proj="merc", lat_ts=points[:, 1].mean())(*points.T))

    def ours(train: pandas.DataFrame, wanted: Array) -> Array:
        model = fs.VectorSpline(fs.Sphere(), verbose=False)
        model.fit(train[["longitude", "latitude"]], 1000 * train[VELOCITIES], 1000 * train[SIGMAS].to_numpy())
        return np.hstack(model.predict(points[wanted], return_std=True, include_noise=True, sigma=sigma[wanted]))

    def peer(known: Array, wanted: Array) -> Array:
        return _verde_vectors(flat[known], velocity[known], sigma[known], flat[wanted])

    results = []
    methods: dict[str, Callable[[Array, Array], Array]] = {
        "VectorSpline, all rows": lambda known, wanted: ours(rows[known[site]], wanted),
        "VectorSpline, means": lambda known, wanted: ours(sites[known], wanted),
        "Verde, means": peer,
    }
    for name, method in methods.items():
        found = _held_out(np.arange(len(points)), method)
        errors = found[:, :2] - velocity
        lengths = np.linalg.norm(errors, axis=1)
        coverage = 100 * np.mean(np.abs(errors) < 1.96 * found[:, 2:]) if found.shape[1] > 2 else None
        results.append([name, len(points), rms(lengths), float(np.median(lengths)), coverage])
    table(["method", "sites", "RMSE mm/yr", "median error", "coverage %"], results)


if __name__ == "__main__":
    run(rain, directions, velocities)
