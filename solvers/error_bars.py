"""Local error bars against even ones, where the field is calm and where it is rough."""

import numpy as np
from accuracy import geometric_mean, surface_of
from common import Array, in_space, rms, run, table
from scipy.spatial import cKDTree
from scores import NORMAL_95, Case, available_splits, score

import femspline as fs

# The default's CRPS in the release whose error bars were even.
RECORDED_EVEN = {"metar": 1.1318, "co2_3000": 0.005695, "walker": 84.16, "glacier": 3.061, "metar_gaps": 2.145}


def calmest_and_roughest(case: Case) -> tuple[Array, Array]:
    """Fifths of the test rows, by how far their 30 nearest data lie from the means of their own five neighbours."""
    known, wanted = (in_space(each) if case.geographic else each for each in (case.points, case.queries))
    tree = cKDTree(known)
    departures = np.abs(case.values - case.values[tree.query(known, range(2, 7))[1]].mean(axis=1))
    roughness = departures[tree.query(wanted, 30)[1]].mean(axis=1)
    low, high = np.quantile(roughness, [0.2, 0.8])
    return roughness <= low, roughness >= high


def judged(case: Case, error_bars: str) -> tuple[float, str, float]:
    """The CRPS, the coverage in the two fifths, and the ratio of their errors in standard errors."""
    model = fs.Spline(surface_of(case), error_bars=error_bars, verbose=False).fit(case.points, case.values)
    mean, std = model.predict(case.queries, return_std=True, include_noise=True)
    calm, rough = (((case.truth - mean) / std)[rows] for rows in calmest_and_roughest(case))
    coverage = ", ".join(f"{100 * np.mean(np.abs(z) <= NORMAL_95):.0f}" for z in (calm, rough))
    return score(case.truth, mean, std, 0.0).crps or np.nan, coverage, rms(rough) / rms(calm)


def fifths() -> None:
    rows = []
    ratios = []
    for name, case in available_splits([*RECORDED_EVEN, "modis"]).items():
        (even, *of_even), (local, *of_local) = judged(case, "even"), judged(case, "auto")
        ratio = local / RECORDED_EVEN.get(name, even)
        ratios += [ratio] * (name in RECORDED_EVEN)
        rows.append([name, *of_even, *of_local, f"{local:.4g}", f"{ratio:.3f}"])
    table(
        ["case", "even: coverage, %", "z ratio", "local: coverage, %", "z ratio", "CRPS", "over the even bars'"], rows
    )
    print(f"\nGeometric mean of the CRPS over the recorded ones: {geometric_mean(ratios):.3f}")


if __name__ == "__main__":
    run(fifths)
