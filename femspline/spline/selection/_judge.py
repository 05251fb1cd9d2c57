"""The loop of every search: fit a model, propose a richer one, judge the two, and keep the better."""

import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from ...support.errors import NumericalError
from ._optimiser import AnyModel, Optimum


class Candidate(NamedTuple):
    """A row of a search's table.

    A lead of L in the deviance of n data moves the map by about √(L / n) of its error. So the lead that a richer model
    needs is also the size of the map's jump where the two are tied, and it is kept small.
    """

    name: str
    propose: Callable[..., Any]
    """From the best ``Optimum`` so far to the start of a richer model; None where the row does not apply."""
    sites: range = range(sys.maxsize)
    """The counts of sites at which it is tried."""
    lead: float = 4.0
    """By how much the richer model must lower the penalised deviance."""
    lead_per_datum: float = 0.003
    """The gain that it also needs for each datum, since a significant one can be too small to lower the error."""

    def cost_to_beat(self, simpler: Optimum[AnyModel]) -> float:
        return simpler.cost - max(self.lead, self.lead_per_datum * simpler.last.data_count)


def search(
    fit: Callable[[AnyModel, float], Optimum[AnyModel]],
    start: AnyModel,
    candidates: Iterable[Candidate],
    on_trial: Callable[[], None] = lambda: None,
) -> Optimum[AnyModel]:
    """Return the best model. ``fit`` optimises a model's parameters, given the cost that it has to beat."""
    best = fit(start, float("inf"))
    for candidate in candidates:
        with suppress(NumericalError):  # a model whose system is singular is passed over
            if (richer := candidate.propose(best)) is not None:
                on_trial()
                to_beat = candidate.cost_to_beat(best)
                found = fit(richer, to_beat)
                best = found if found.cost < to_beat else best
    return best
