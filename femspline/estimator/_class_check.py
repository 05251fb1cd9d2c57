"""Whether a map of classes can be trusted: how often it is right at rows that it has not seen."""

import numpy as np

from ..plot import HeldOutClasses, Look, class_page
from ..support.progress import Progress
from ._check_result import Check, RowNames, names_of_tests, page_content, verdict_of
from ._holding_out import Tested, run_tests
from ._testers import Tester

_TOLERATED_SHORTFALL = {"among the data": 0.05, "in gaps": 0.15}  # the rows of one gap are right or wrong together
_BEYOND_CHANCE = 2.5  # standard errors


def check_classes(tester: Tester, names: RowNames, known_doubts: list[str], look: Look, progress: Progress) -> Check:
    """``known_doubts`` are those of the summary."""
    tested, variogram = run_tests(tester, progress)
    tests = [_most_surprising_first(test) for test in tested]
    results = [
        f"{name}: the likeliest class is right at {rows.is_right.mean():.0%} of the rows, "
        f"and the fit gives it a probability of {rows.confidence.mean():.0%} on average."
        for rows, name in zip(tests, names_of_tests(tester), strict=False)
    ]
    doubts = [
        f"The probabilities are too confident {where}."
        for rows, (where, tolerated) in zip(tests, _TOLERATED_SHORTFALL.items(), strict=False)
        if _is_overconfident(rows, tolerated)
    ] + known_doubts
    verdict = verdict_of(results, doubts)

    among = tests[0]
    content = page_content(tester, verdict, names.of_first(among.rows), variogram)
    measured, predicted = tester.classes[among.measured], tester.classes[among.likeliest]
    columns = {"measured": measured, "predicted": predicted, "probability": among.probability}
    return Check(
        accuracy=float(among.is_right.mean()),
        gap_accuracy=float(tests[1].is_right.mean()) if len(tests) > 1 else np.nan,
        doubts=doubts,
        rows=names.table(among.rows, **columns, distance=among.distance),
        figure=class_page(content, look, tests, tester.model.class_names or []),
        _verdict=verdict,
    )


def _most_surprising_first(tested: Tested) -> HeldOutClasses:
    likeliest, confidence, probability = tested.predictions
    columns = (
        tested.rows,
        tested.measured.astype(int),
        likeliest.astype(int),
        confidence,
        probability,
        tested.distance,
    )
    order = np.argsort(probability, kind="stable")
    return HeldOutClasses(*(column[order] for column in columns))


def _is_overconfident(rows: HeldOutClasses, tolerated: float) -> bool:
    """Whether the map is right less often than it says, by more than is tolerated and than chance explains."""
    by_chance = np.sqrt(np.sum(rows.confidence * (1 - rows.confidence))) / len(rows.rows)
    return bool(rows.confidence.mean() - rows.is_right.mean() > max(tolerated, _BEYOND_CHANCE * by_chance))
