"""Which of several methods is best on the same held-out rows, and which others cannot be told from it."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..support.arrays import Array
from ..surfaces import Surface
from ._data_checks import row_order
from ._scoring import Scored
from ._splits import Split, even_blocks
from ._words import rounded

_BLOCKS = 30  # enough for a test, and each still wide enough to be nearly independent of the others
_LEVEL = 0.975  # that of a two-sided test at 5 %, since the best was picked by the same errors
_ROUNDING = 1e-9  # of the largest value: errors that differ by less are equal
_HONEST_COVERAGE = (0.90, 0.99)


class Ranking(NamedTuple):
    ranks: dict[str, int]
    """By RMSE, from 1."""
    tied: list[str]
    """The best method, and after it those that are tied with it."""


def rank_methods(surface: Surface, splits: list[Split], results: dict[str, Scored]) -> Ranking:
    """Compare each method's squared errors with the best one's, row by row.

    Neighbouring rows err alike, so the differences are summed over compact blocks, and Student's t tests those sums.
    """
    if not results:
        return Ranking({}, [])
    points, values, weights = (np.concatenate(part) for part in list(zip(*splits, strict=True))[1:])
    order = row_order(surface, points, values)
    block = even_blocks(surface.embed(points[order]), _BLOCKS)[np.argsort(order)]
    count = block.max() + 1
    rounding = _ROUNDING * np.abs(values).max()
    rmse = {name: scored.scores.rmse for name, scored in results.items()}
    ranks = {name: 1 + sum(other < own - rounding for other in rmse.values()) for name, own in rmse.items()}
    by_rank = sorted(ranks, key=ranks.__getitem__)

    def is_tied(errors: Array) -> bool:
        excess = np.bincount(block, weights * (errors**2 - results[by_rank[0]].errors ** 2))
        return count < 2 or bool(excess.mean() <= stdtrit(count - 1, _LEVEL) * excess.std(ddof=1) / np.sqrt(count))

    return Ranking(ranks, [name for name in by_rank if ranks[name] == 1 or is_tied(results[name].errors)])


def advice(ranking: Ranking, results: dict[str, Scored]) -> str:
    """Return one sentence that says which method to use."""
    if not results:
        return "No method could be fitted to these data."
    best, *others = ranking.tied
    if len(results) == 1:
        return f"Only {best} was scored, so there is nothing to choose from."
    scores = {name: scored.scores for name, scored in results.items()}
    if not others:
        second = min(set(scores) - {best}, key=lambda name: (ranking.ranks[name], name))
        lead = rounded(100 * (1 - scores[best].rmse / scores[second].rmse), 2)
        return f"Use {best}: its error is {lead}% below that of the next, {second}, which is more than chance gives."
    tie = f"{', '.join(ranking.tied[:-1])} and {ranking.tied[-1]} are tied: their errors differ by no more than chance"
    low, high = _HONEST_COVERAGE
    if honest := [name for name in ranking.tied if low <= scores[name].coverage <= high]:
        choice = min(honest, key=lambda name: scores[name].crps)
        return (
            f"{tie}, so use {choice}, whose error bars hold ({scores[choice].coverage:.0%} within the 95% intervals)."
        )
    return f"{tie}, so any of them will do; {best} has the lowest."
