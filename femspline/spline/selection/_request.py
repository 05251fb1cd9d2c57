"""What the user fixed, and what is left to choose."""

from typing import NamedTuple

from ..prior import Model
from ._beds import Beds

MOST_SCALES = 3  # each more adds a mesh to every factorisation
ORDERS = (2, 3, 4)  # a fifth gained nothing


class Request(NamedTuple):
    """What the user has fixed of the model. Whatever is None is left to the search."""

    smoothing: float | None
    tension: float | None
    anisotropy: str | None
    """If it is to be estimated: "constant", "varying", "bedding", "auto", or "stationary", an "auto" that is steady."""
    bases: tuple[str, ...]
    likelihood_only: bool
    scales: int | Model | None = None
    """How many, or a model whose terms are all given."""
    opens_edges: bool = False
    """Whether collars and a trend are to be estimated."""
    orders: tuple[int, ...] = (2,)
    """Those to choose from, lowest first."""
    error_bars: str = "even"
    start: Model | None = None
    """What a search on another mesh has found."""
    beds: Beds | None = None
    """Those that the data show."""
    has_sought_beds: bool = False

    @classmethod
    def for_model(cls, model: Model) -> "Request":
        """Return one that leaves nothing to choose."""
        return cls(model.smoothing, None, None, ("compass",), likelihood_only=False, scales=model)

    def quick(self) -> "Request":
        """Return one for a first, rough search: isotropic, of the lowest order, and without folds."""
        return self._replace(anisotropy=None, likelihood_only=True, orders=self.orders[:1])

    @property
    def is_single_spline(self) -> bool:
        """Smoothing and tension together describe one spline, unless the scales say otherwise."""
        return self.smoothing is not None and self.tension is not None and self.scales in (None, 1)

    @property
    def needs_search(self) -> bool:
        if isinstance(self.scales, Model):
            return self.smoothing is None
        return not self.is_single_spline or self.anisotropy is not None or self.opens_edges

    @property
    def has_local_errors(self) -> bool:
        if self.error_bars == "auto":
            return self.needs_search and not self.likelihood_only
        return self.error_bars == "local"

    @property
    def anisotropy_may_vary(self) -> bool:
        return self.anisotropy in ("auto", "varying")

    @property
    def anisotropy_is_optional(self) -> bool:
        return self.anisotropy in ("auto", "stationary")
