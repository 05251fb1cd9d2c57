"""Whether a fit of numbers can be trusted: its errors at rows that it has not seen, among the data and in gaps."""

import numpy as np

from ..plot import HeldOutRows, Look, about_their_mean, number_page
from ..support.progress import Progress
from ._check_result import MOST_NAMED, Check, RowNames, names_of_tests, page_content, verdict_of
from ._holding_out import FEWEST_FOR_GAPS, Tested, run_tests
from ._scoring import NORMAL_95
from ._testers import Tester
from ._words import LITTLE_SKILL, NO_PATTERN, amounts, common_unit, factors

_LOW_COVERAGE = {"among the data": 0.90, "in gaps": 0.85}  # the errors in one gap are far from independent
_TOO_CAUTIOUS = 0.55  # the root mean square of the scores, below which the error bars are about twice too wide
_SUSPECT = 5.0  # standard errors


def check_numbers(tester: Tester, names: RowNames, known_doubts: list[str], look: Look, progress: Progress) -> Check:
    """``known_doubts`` are those of the summary."""
    model, column = tester.model, tester.column
    unit = "°" if model.period else common_unit([model.value_names_[column]], [model.value_attributes[column]])
    tested, variogram = run_tests(tester, progress)
    all_rows = [_worst_first(test, is_angle=model.period is not None) for test in tested]
    tests = [rows.select(~np.isin(rows.rows, tester.outliers)) for rows in all_rows]
    tests = tests[:1] + [rows for rows in tests[1:] if len(rows.rows)]

    results = [_in_words(tester, rows, name, unit) for rows, name in zip(tests, names_of_tests(tester), strict=False)]
    if len(tester.outliers):
        results.append(f"That is without the outliers ({len(tester.outliers):,}), which the map shows.")
    doubts = list(dict.fromkeys(_doubts(tester, tests, names) + known_doubts))
    verdict = verdict_of(results, doubts)

    among = all_rows[0]
    content = page_content(tester, verdict, names.of_first(among.rows), variogram)
    rmse, coverage = _rmse_and_coverage(tests[0])
    gap_rmse, gap_coverage = _rmse_and_coverage(tests[1]) if len(tests) > 1 else (np.nan, np.nan)
    columns = {"measured": among.measured, "predicted": among.predicted, "error": among.errors, "score": among.scores}
    return Check(
        rmse=rmse,
        coverage=coverage,
        gap_rmse=gap_rmse,
        gap_coverage=gap_coverage,
        doubts=doubts,
        rows=names.table(among.rows, **columns, distance=among.distance),
        figure=number_page(content, look, among, tests, unit, is_logarithmic=model.is_logarithmic),
        _verdict=verdict,
    )


def _worst_first(tested: Tested, *, is_angle: bool) -> HeldOutRows:
    predicted, errors, scores = tested.predictions
    if is_angle:  # on the same turn as the measured one
        predicted = tested.measured - errors
    rows = HeldOutRows(tested.rows, tested.measured, predicted, errors, scores, tested.distance)
    return rows.select(np.argsort(-np.abs(scores if rows.has_scores else errors), kind="stable"))


def _rmse_and_coverage(rows: HeldOutRows) -> tuple[float, float]:
    if not len(rows.rows):
        return np.nan, np.nan
    coverage = np.mean(np.abs(rows.scores) <= NORMAL_95) if rows.has_scores else np.nan
    return float(np.sqrt(np.mean(rows.errors**2))), float(coverage)


def _in_words(tester: Tester, rows: HeldOutRows, where: str, unit: str) -> str:
    rmse, coverage = _rmse_and_coverage(rows)
    error = f"a factor of {factors(rmse)}" if tester.model.is_logarithmic else amounts(rmse, unit)
    intervals = f", and {coverage:.0%} of the rows lie within their 95% intervals" if rows.has_scores else ""
    return f"{where}: the RMSE is {error}{intervals}."


def _doubts(tester: Tester, tests: list[HeldOutRows], names: RowNames) -> list[str]:
    model, among = tester.model, tests[0]
    doubts = []
    values = np.log(among.measured) if model.is_logarithmic else among.measured
    spread = np.std(values if model.period is None else about_their_mean(values, model.period))
    if _rmse_and_coverage(among)[0] > LITTLE_SKILL * spread > 0:
        doubts.append(NO_PATTERN)
    if not among.has_scores:
        return doubts
    for rows, (where, least) in zip(tests, _LOW_COVERAGE.items(), strict=False):
        by_chance = 0.95 - 2.5 * np.sqrt(0.95 * 0.05 / max(len(rows.rows), 1))
        if _rmse_and_coverage(rows)[1] < min(least, by_chance):
            doubts.append(f"The error bars are too narrow {where}.")
    if len(among.rows) >= FEWEST_FOR_GAPS and 0 < np.sqrt(np.mean(among.scores**2)) < _TOO_CAUTIOUS:
        doubts.append("The error bars are about twice as wide as they need be, or more.")
    if len(suspects := among.rows[np.abs(among.scores) > _SUSPECT]):
        subject = "One row misses" if len(suspects) == 1 else f"{len(suspects):,} rows miss"
        worst = ", ".join(names.of_first(suspects)) + " and others" * (len(suspects) > MOST_NAMED)
        doubts.append(
            f"{subject} by over {_SUSPECT:g} standard errors: {worst}. "
            "Look for mistakes there, or fit with robust=True (--robust)."
        )
    return doubts
