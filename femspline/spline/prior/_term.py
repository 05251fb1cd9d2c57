"""A component of the prior in numbers: what a search varies, and what a saved file holds."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from ._component import Component, Derivative, Unknowns

if TYPE_CHECKING:
    from ._domain import Domain
    from ._model import Model


class Belief(NamedTuple):
    """A parameter's present value, its bounds, and a weak normal prior that pulls it toward the simpler model."""

    value: float
    lower: float
    upper: float
    mean: float
    std: float


class Survey(NamedTuple):
    """The lengths by which a term sets its beliefs. They are measured in the user's anisotropy, as ranges are."""

    spacing: float
    """The usual distance between neighbouring sites."""
    extent: float
    """The distance across all the sites."""
    site_count: int
    stretch: float = 1.0
    """The length, in that anisotropy, of one unit along the surface."""
    edge: float = np.inf
    """The length of the mesh's edges, with the shortest counting most."""


class Term(ABC):
    """The numbers from which one component is made. Subclasses are frozen dataclasses.

    A term declares its own parameters, so the search needs to know nothing else about it.
    """

    saved_kinds: ClassVar[dict[str, type[Term]]] = {}
    saved_name: ClassVar[str]
    """What a file calls this kind of term. The file holds its dataclass's fields."""

    def __init_subclass__(cls) -> None:
        if "saved_name" in vars(cls):
            Term.saved_kinds[cls.saved_name] = cls

    @abstractmethod
    def unknowns(self, domain: Domain) -> Unknowns:
        """Return the same object for all values of the parameters: ``Domain.shared`` keeps it."""

    @abstractmethod
    def component(self, domain: Domain) -> Component:
        """Make the component, with its matrices."""

    def parameters(self, survey: Survey, model: Model) -> dict[str, Belief]:
        """Return what a search may vary, by name. ``model`` is the one that this term is part of."""
        return {}

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """Return the term with other values for those parameters."""
        return self

    def derivatives(self, component: Component, domain: Domain, names: Sequence[str]) -> list[Derivative]:
        """Return how the component changes with each of these parameters."""
        return [component.derivative(name) for name in names]

    def simplified(self, survey: Survey, *, may_drop: bool) -> Self:
        """After the search: leave out what the data cannot tell from nothing. ``may_drop`` allows it for anisotropy."""
        return self

    def on_mesh(self, domain: Domain) -> Self:
        """After the search: return the term as the fit on this domain keeps and saves it."""
        return self

    def state(self) -> dict[str, Any]:
        """Return the term as plain data, from which ``restored`` makes it again."""
        return {"kind": self.saved_name, **vars(self)}

    @staticmethod
    def restored(state: Mapping[str, Any]) -> Term:
        fields = dict(state)
        return Term.saved_kinds[fields.pop("kind")](**fields)
