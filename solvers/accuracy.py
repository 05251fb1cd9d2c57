"""Held-out error, interval coverage and time of the automatic fit, beside peers that are tuned in the same run."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import peers
from common import (
    Array,
    MissingData,
    data_file,
    in_space,
    isolated,
    noisy_data,
    run,
    skipped_without_data,
    table,
    timed,
)
from numpy.typing import ArrayLike
from scores import Case, Score, available_splits, read_split, score

import femspline as fs

GAPS = ("modis", "metar_gaps", "baja_gaps", "co2_gaps", "glacier", "lines")
GLOBAL_SPLITS = ("metar", "co2_300", "co2_3000", "baja")
AMONG = (*GLOBAL_SPLITS, "sic97", "walker")
OURS = ("RBF", "Spline")
CONTENDERS = ("griddata", "GMT", "GPBoost", "SciPy RBF", "PyKrige", "scikit-learn", *OURS)
MOST_FOR_DENSE_PEERS = 6000
MOST_FOR_GPBOOST = 20_000

# The best peers' errors that came with the splits. A peer's tuning can miss, so we are held to the lower of the two.
RECORDED_BEST = {
    **{"modis": 1.488, "metar_gaps": 4.111, "baja_gaps": 363.1, "co2_gaps": 0.04904, "glacier": 5.266, "lines": 2.796},
    **{"metar": 2.387, "co2_300": 0.05005, "co2_3000": 0.01533, "baja": 122.8, "sic97": 56.53, "walker": 144.6},
}
RECORDED_RBF = {"metar": 2.412, "co2_300": 0.05177, "co2_3000": 0.01556, "baja": 130.8}
# GPBoost takes minutes on these. The part `slow` measures them again.
RECORDED_GPBOOST = {"modis": Score(1.488, crps=0.776), "baja_gaps": Score(367.4, crps=161.6)}
GMT_STEPS = {
    **{"modis": 0.01, "metar_gaps": 0.5, "baja_gaps": 0.02, "co2_gaps": 1.0, "glacier": 0.025, "lines": 0.25},
    **{"metar": 0.5, "co2_300": 1.0, "co2_3000": 1.0, "baja": 0.01, "sic97": 1000.0, "walker": 1.0},
}


def scored(case: Case, predict: Callable[[], Any]) -> Score:
    """``predict`` returns the mean at the queries, or that and the standard error of a new measurement."""
    seconds, result = timed(predict)
    mean, std = result if isinstance(result, tuple) else (result, None)
    return score(case.truth, mean, std, seconds)


def surface_of(case: Case) -> fs.surfaces.Surface:
    return fs.Sphere() if case.geographic else fs.Plane()


def spline(case: Case) -> Score:
    model = fs.Spline(surface_of(case), verbose=False)
    return scored(
        case, lambda: model.fit(case.points, case.values).predict(case.queries, return_std=True, include_noise=True)
    )


def gpboost(name: str, case: Case) -> Score:
    known, wanted = (in_space(each) if case.geographic else each for each in (case.points, case.queries))
    smoothness = 1.5 if name.startswith("co2") else 0.5
    return scored(case, partial(peers.gpboost_process, known, case.values, wanted, smoothness))


def warm_up() -> None:
    """Loads the compiled kernels, so that this is not timed."""
    points, values = noisy_data(100)
    fs.Spline(fs.Sphere(), scales=2, verbose=False).fit(points, values).predict(points, return_std=True)


def contest(name: str, case: Case, *, in_gaps: bool) -> dict[str, Score]:
    data = (case.points, case.values, case.queries)
    count = len(case.points)
    scores = {"griddata": scored(case, partial(peers.griddata, *data))}
    if name in GMT_STEPS:
        scores["GMT"] = scored(case, partial(peers.gmt_surface, *data, GMT_STEPS[name], geographic=case.geographic))
    if count <= MOST_FOR_GPBOOST:
        scores["GPBoost"] = gpboost(name, case)
    elif name in RECORDED_GPBOOST:
        scores["GPBoost"] = RECORDED_GPBOOST[name]
    if case.geographic and not in_gaps:
        scores["SciPy RBF"] = scored(case, partial(peers.scipy_rbf_tuned, *data))
        if count <= MOST_FOR_DENSE_PEERS:
            scores["PyKrige"] = scored(case, partial(peers.pykrige, *data))
            scores["scikit-learn"] = scored(case, partial(peers.matern_process, *data))
        scores["RBF"] = scored(case, lambda: fs.RBF(fs.Sphere()).fit(case.points, case.values).predict(case.queries))
    return {**scores, "Spline": spline(case)}


def geometric_mean(ratios: list[float]) -> float:
    return float(np.exp(np.log(ratios).mean()))


def report(cases: dict[str, Case], *, in_gaps: bool = False) -> dict[str, dict[str, Score]]:
    if not cases:
        raise MissingData("none of its cases has data")
    warm_up()
    results = {name: contest(name, case, in_gaps=in_gaps) for name, case in cases.items()}
    contenders = [who for who in CONTENDERS if any(who in scores for scores in results.values())]
    ratios = []
    rows = []
    for name, scores in results.items():
        best = min(RECORDED_BEST.get(name, np.inf), *(got.rmse for who, got in scores.items() if who not in OURS))
        ratios.append(scores["Spline"].rmse / best)
        cells = [cell(scores.get(who)) for who in contenders]
        rows.append([name, *cells, f"{ratios[-1]:.3f}", scores["Spline"].coverage])
    table(["case", *contenders, "Spline over best peer", "coverage, %"], rows)
    print(f"\nGeometric mean of Spline over the best peer: {geometric_mean(ratios):.3f}")
    return results


def cell(got: Score | None) -> str | None:
    if got is None:
        return None
    return f"{got.rmse:.4g} ({'recorded' if got.seconds is None else f'{got.seconds:.1f} s'})"


def gaps() -> None:
    results = report(available_splits(GAPS), in_gaps=True)
    pairs = {
        name: (scores["GPBoost"].crps or np.nan, scores["Spline"].crps or np.nan) for name, scores in results.items()
    }
    table(
        ["CRPS", *pairs],
        [["GPBoost", *(pair[0] for pair in pairs.values())], ["Spline", *(pair[1] for pair in pairs.values())]],
    )
    print(f"\nMean of Spline's CRPS over GPBoost's: {np.mean([ours / theirs for theirs, ours in pairs.values()]):.3f}")


def among() -> None:
    results = report(available_splits(AMONG))
    rows = []
    for name, peer, most in (
        ("metar", "scikit-learn", 0.2),
        ("co2_3000", "scikit-learn", 0.2),
        ("co2_300", "scikit-learn", 3),
        ("baja", "SciPy RBF", 20),
    ):
        if name in results:
            ours, theirs = (results[name][who].seconds or np.nan for who in ("Spline", peer))
            rows.append([f"Spline's time over {peer}'s, {name}", f"≤ {most}", ours / theirs])
    for name in [name for name in GLOBAL_SPLITS if name in results]:
        ratio = results[name]["RBF"].rmse / min(results[name]["SciPy RBF"].rmse, RECORDED_RBF[name])
        rows.append([f"RBF's RMSE over the tuned SciPy RBF's, {name}", "≤ 1.03", f"{ratio:.3f}"])
    table(["ratio", "target", "measured"], rows)


def alone(contender: str, name: str) -> dict[str, Any]:
    case = read_split(name)
    if contender == "GPBoost":
        return gpboost(name, case)._asdict()
    warm_up()
    return spline(case)._asdict()


def slow() -> None:
    """The large gap cases against GPBoost, each in a process of its own."""
    rows = []
    for name in available_splits(RECORDED_GPBOOST):
        for contender in ("GPBoost", "Spline"):
            got = isolated(alone, contender, name)
            errors = (f"{got[key]:.4g}" for key in ("rmse", "mae", "crps"))
            rows.append([name, contender, *errors, got["coverage"], got["seconds"], got["GB"]])
    table(["case", "contender", "RMSE", "MAE", "CRPS", "coverage, %", "seconds", "peak GB"], rows)


def pacific() -> None:
    """The README's command, where the airports are farthest away: 10° S to 10° N, 180° to 90° W."""
    data = fs.io.read_points(data_file("points/noaa_metar_2014-12-18.csv"), "temp_c")
    model = fs.Spline(fs.Sphere(), verbose=False).fit(data.points, data.values)
    nodes = np.stack(np.meshgrid(np.arange(-180, -89), np.arange(-10, 11)), axis=-1).reshape(-1, 2)
    mean, std = model.predict(nodes, return_std=True)
    table(["lowest, °C", "highest, °C", "largest standard error"], [[mean.min(), mean.max(), std.max()]])


def held_out(points: Array, values: ArrayLike, most: int) -> Case:
    """One row a site, split at random: four fifths for training, but at most ``most``."""
    rows = np.random.default_rng(0).permutation(np.unique(points.round(3), axis=0, return_index=True)[1])
    train, test = np.split(rows, [min(most, 4 * len(rows) // 5)])
    return Case(points[train], np.asarray(values)[train], points[test[:5000]], np.asarray(values)[test[:5000]])


def other_cases() -> Iterator[tuple[str, Case]]:
    def read(name: str, value: str | None = None) -> tuple[Array, Array]:
        data = fs.io.read_points(data_file(f"points/{name}"), value)
        return data.points, data.values.to_numpy()

    yield "sea-surface temperature", held_out(*fs.datasets.sea_surface_temperature(), 1000)
    with skipped_without_data("Mars"):
        yield "Mars radius", held_out(*read("mars370_radius.txt"), 300)
    with skipped_without_data("GPS"):
        yield "GPS, east velocity", held_out(*read("california_gps.csv.xz", "velocity_east"), 600)
    with skipped_without_data("heat flow"):
        points, flow = read("heatflow_global_2010.csv", "Heat Flow")
        yield "log heat flow", held_out(points[flow > 0], np.log(flow[flow > 0]), 3000)


def others() -> None:
    report(dict(other_cases()))


if __name__ == "__main__":
    run(gaps, among, slow, pacific, others)
