"""The kernels and shapes that an RBF's arguments leave to choose from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..support.checks import as_number, as_number_or_auto, check_choice
from ..support.errors import InputError, listed
from ..surfaces import AnalyticSurface
from ._kernels import KERNELS
from ._spacings import Spacings
from ._system import Basis, Shapes

if TYPE_CHECKING:
    from ._rbf import RBF

# The kernels that have a shape, and the widths to try, in spacings of the data.
WIDTHS = {
    "multiquadric": (0.3, 1, 3),
    "matern12": (1, 3, 10, 30),
    "matern32": (1, 3, 10, 30),
    "matern52": (1, 2, 4, 8, 20),
    "gaussian": (6, 10, 16, 28, 50),
    "wendland": (6, 12, 25, 60, 200),
}
# A wide Matérn kernel is all but the linear, the cubic or the quintic one, so beside those only narrow ones are tried.
_BESIDE_OTHERS = {"matern32": (3,), "matern52": (2, 4)}
_GLOBAL_KERNELS = ("thin_plate", "linear", "cubic", "multiquadric", "matern32", "matern52", "quintic")
_ROUNDING = 1e-12  # a shape this close to the limit is at it


class Candidate(NamedTuple):
    name: str
    basis: Basis
    shapes: Shapes

    def with_smoothing(self, smoothing: float) -> Candidate:
        return self._replace(basis=replace(self.basis, smoothing=smoothing))


def rbf_candidates(model: RBF, spacings: Spacings, smoothing: float) -> Iterator[Candidate]:
    check_choice(model.kernel, "kernel", ("auto", *KERNELS))
    check_choice(model.polynomial, "polynomial", ("integrated", "separated", None))
    shape = as_number_or_auto(model.shape, "shape", zero=False)
    curved = _curved_surface(model)
    if model.degree not in (None, 0, 1, 2):
        raise InputError(f"degree must be 0, 1, 2 or None; got {model.degree!r}.")
    if shape is not None and model.support is not None:
        raise InputError("Give shape or support, not both.")
    for name in _kernel_names(model, shape, is_geodesic=curved is not None):
        kernel = KERNELS[name]
        if curved is not None and not kernel.geodesic:
            raise InputError(
                f"The {name} kernel is not positive definite in geodesic distance. Use linear or wendland."
            )
        if not kernel.has_shape and (model.adaptive or model.support is not None):
            raise InputError(f"The {name} kernel has no shape to set or adapt. Use one of {listed(WIDTHS)}.")
        basis = Basis(
            kernel,
            smoothing,
            model.polynomial,
            degree=abs(kernel.degree) if model.degree is None else model.degree,
            geodesic=None if curved is None else curved.geodesic_distances,
            rescale=bool(model.rescale) and model.polynomial != "integrated",
        )
        options = _shapes(model, name, shape, spacings)
        if curved is not None and kernel.reach:
            options = _within_half_a_turn(options, least=kernel.reach * curved.curvature / np.pi)
        yield from (Candidate(name, basis, option) for option in options)


def _curved_surface(model: RBF) -> AnalyticSurface | None:
    """The surface, if distances are to be measured along it and that makes a difference."""
    check_choice(model.distance, "distance", ("chordal", "geodesic"))
    surface = model.surface_
    if model.distance == "chordal":
        return None
    if not isinstance(surface, AnalyticSurface):
        raise InputError(
            f"On a {type(surface).__name__.lower()} no kernel is sure to be positive definite in geodesic distance. "
            "Use Spline or MaxEntropy."
        )
    return surface if surface.curvature else None


def _kernel_names(model: RBF, shape: float | None, *, is_geodesic: bool) -> tuple[str, ...]:
    if model.kernel != "auto":
        return (model.kernel,)
    wants_compact = shape is not None or model.support is not None or model.adaptive or model.polynomial != "integrated"
    if is_geodesic:
        return ("wendland",) if wants_compact else ("linear",)
    if wants_compact:
        return ("gaussian",)
    return _GLOBAL_KERNELS if model.degree in (None, 2) else _GLOBAL_KERNELS[:-1]  # the quintic needs its degree


def _shapes(model: RBF, name: str, shape: float | None, spacings: Spacings) -> list[Shapes]:
    reach = KERNELS[name].reach or 1.0
    if model.support is not None:
        mesh_width = spacings.local_widths if model.adaptive else spacings.mesh_width
        return [reach / (as_number(model.support, "support") * mesh_width)]
    if shape is not None or not KERNELS[name].has_shape:
        relative = np.median(spacings.local_widths) / spacings.local_widths if model.adaptive else 1.0
        return [(shape or 1.0) * relative]
    if model.adaptive:
        return [reach / (width * spacings.local_widths) for width in WIDTHS[name]]
    spacing = spacings.typical_to_bridge if KERNELS[name].reach else spacings.typical
    widths = _BESIDE_OTHERS.get(name, WIDTHS[name]) if model.kernel == "auto" else WIDTHS[name]
    return [reach / (width * spacing) for width in widths]


def _within_half_a_turn(options: list[Shapes], least: float) -> list[Shapes]:
    """Wendland's kernel is positive definite in geodesic distance only with such a support."""
    if len(options) == 1 and np.min(options[0]) < least * (1 - _ROUNDING):
        raise InputError(f"In geodesic distance the support may be at most half the way round: shape >= {least:.4g}.")
    return [np.maximum(option, least) for option in options]
