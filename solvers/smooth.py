"""Smooth fields against an exact Matérn process and SciPy's quintic, and what the choice of order costs rough ones."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas
from accuracy import AMONG, GAPS, scored, surface_of, warm_up
from common import Array, data_file, in_space, medians_in_turns, on_sphere, rms, run, table
from scipy import special
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from scores import Case, Score, available_splits

import femspline as fs

RECORDED_BEST_ERA = 2.011  # an exact Matérn 5/2 process with a length for each axis
ORDER_2 = {"order": 2, "error_bars": "even"}
TEST_POINTS = 2000


def spline(case: Case, **options: Any) -> Score:  # noqa: ANN401
    model = fs.Spline(surface_of(case), verbose=False, **options)
    return scored(case, lambda: model.fit(case.points, case.values).predict(case.queries, None, True, True))  # noqa: FBT003


def beside_order_2(case: Case, rounds: int) -> list[list[float]]:
    """The RMSE, the seconds and the coverage of the default, and of order 2 with even error bars."""

    def measure(options: dict[str, Any]) -> list[float]:
        got = spline(case, **options)
        return [got.rmse, got.seconds or np.nan, got.coverage or np.nan]

    if rounds == 0:
        return [measure({}), measure(ORDER_2)]
    return medians_in_turns(rounds, [partial(measure, {}), partial(measure, ORDER_2)])


def positions(case: Case) -> tuple[Array, Array]:
    return (in_space(case.points), in_space(case.queries)) if case.geographic else (case.points, case.queries)


def quintic(case: Case) -> Array:
    """Its smoothing is tuned on five folds. On the sphere the quadratics are not independent, so it has none there."""
    known, wanted = positions(case)
    fold = np.arange(len(known)) % 5

    def fit(rows: Array, smoothing: float) -> RBFInterpolator:
        degree = 1 if case.geographic else 2
        with warnings.catch_warnings(action="ignore"):
            return RBFInterpolator(known[rows], case.values[rows], None, smoothing, "quintic", degree=degree)

    def error(smoothing: float) -> float:
        return sum(rms(fit(fold != k, smoothing)(known[fold == k]) - case.values[fold == k]) ** 2 for k in range(5))

    return fit(fold >= 0, min([0, *np.logspace(-9, 0, 10)], key=error))(wanted)


def matern(case: Case) -> Array:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    known, wanted = positions(case)
    kernel = kernels.ConstantKernel(1, (1e-2, 1e5)) * kernels.Matern(0.5, nu=2.5) + kernels.WhiteKernel(
        1e-3, (1e-10, 1)
    )
    with warnings.catch_warnings(action="ignore"):
        return GaussianProcessRegressor(kernel, normalize_y=True).fit(known, case.values).predict(wanted)


def buried_sources(count: int, noise: float, seed: int) -> Case:
    """The vertical pull of 25 masses, at depths of 0.08 to 0.25 under the unit square."""
    random = np.random.default_rng(seed)
    points = random.random((count + TEST_POINTS, 2))
    depths = random.uniform(0.08, 0.25, 25)
    distances = np.hypot(cdist(points, random.uniform(-0.1, 1.1, (25, 2))), depths)
    return with_noise(points, (depths / distances) ** 3 @ random.normal(size=25), count, noise, geographic=False)


def harmonics(count: int, noise: float, seed: int, degree: int) -> Case:
    random = np.random.default_rng(seed)
    points = on_sphere(count + TEST_POINTS, seed)
    angles = np.radians(90 - points[:, 1]), np.radians(points[:, 0])
    terms = ((n, m) for n in range(1, degree + 1) for m in range(n + 1))
    field = sum((complex(*random.normal(size=2)) * special.sph_harm_y(n, m, *angles)).real / (1 + n) for n, m in terms)
    return with_noise(points, np.asarray(field), count, noise, geographic=True)


def with_noise(points: Array, field: Array, count: int, noise: float, *, geographic: bool) -> Case:
    field = field / field.std()
    errors = noise * np.random.default_rng(count).normal(size=count)
    return Case(points[:count], field[:count] + errors, points[count:], field[count:], geographic)


def peers(case: Case) -> list[float]:
    own = fs.RBF(surface_of(case)).fit(case.points, case.values).predict(case.queries)
    return [rms(mean - case.truth) for mean in (quintic(case), matern(case), own)]


def era() -> None:
    rows = pandas.read_csv(data_file("kinds/era_z500.csv.gz"))
    known, wanted = (rows[is_test == (rows.fold >= 0)] for is_test in (False, True))
    case = Case(*(part[name].to_numpy() for part in (known, wanted) for name in (["lon", "lat"], "value")))
    warm_up()
    (error, seconds, coverage), (before, seconds_before, _) = beside_order_2(case, 5)
    header = ["quintic", "Matérn 5/2", "RBF", "order 2", "Spline", "over the best peer", "coverage, %", "seconds"]
    row = [*peers(case), before, error, f"{error / RECORDED_BEST_ERA:.3f}", coverage, seconds, seconds / seconds_before]
    table([*header, "over order 2's"], [row])


def made_up_cases() -> Iterator[tuple[str, Any]]:
    for noise in (0.0, 0.02):
        yield f"buried sources, noise {noise:g}", partial(buried_sources, 500, noise)
        yield f"harmonics to degree 6, noise {noise:g}", partial(harmonics, 500, noise, degree=6)
    yield "harmonics to degree 3, noise 0", partial(harmonics, 500, 0.0, degree=3)


def made_up() -> None:
    """Geometric means over three fields, which took no part in settling the defaults."""
    rows = []
    for name, make in made_up_cases():
        errors = np.array([[*peers(case), spline(case).rmse] for case in map(make, (101, 102, 103))])
        ratios = errors[:, -1] / errors[:, :2].min(axis=1)
        rows.append([name, *np.exp(np.log(errors).mean(axis=0)), f"{np.exp(np.log(ratios).mean()):.3f}", ratios.max()])
    table(["case", "quintic", "Matérn 5/2", "RBF", "Spline", "over the better peer", "at worst"], rows)


def rough() -> None:
    warm_up()
    rows = []
    for name, case in available_splits((*GAPS, *AMONG)).items():
        (error, seconds, _), (before, seconds_before, _) = beside_order_2(case, 3 * (len(case.points) < 5000))
        rows.append([name, f"{error / before:.3f}", seconds / seconds_before])
    table(["case", "RMSE over order 2's", "time over order 2's"], rows)


if __name__ == "__main__":
    run(era, made_up, rough)
