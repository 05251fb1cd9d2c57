"""Scattered measurements on a curved surface in; a field with error bars and a picture out.

Choose a surface (``Sphere``, ``Cylinder``, ``Plane`` or ``Mesh``) and an estimator (``Spline`` unless you have a
reason), then ``fit``, and ``predict``, ``grid`` or ``plot``. The names in ``__all__`` here and in the subpackages,
as the manual's reference lists them, keep working from release to release.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from .compare import compare
from .support.errors import FemsplineWarning, InputError, NotFittedError, NumericalError
from .support.version import VERSION as _VERSION

if _TYPE_CHECKING:
    from . import barycentric, datasets, fem, io, linalg, plot, surfaces
    from .barycentric import Linear, MaxEntropy, Raster
    from .estimator import Check
    from .fem import Anisotropy, Bedding
    from .loading import load
    from .rbf import RBF, SphericalSpline
    from .spacetime import Process, SpaceTimeSpline
    from .spline import ClassSpline, Scale, Spline, VectorSpline, interpolate_stack
    from .surfaces import Cylinder, Mask, Mesh, Plane, Sphere

__version__ = _VERSION

__all__ = [
    "RBF",
    "Anisotropy",
    "Bedding",
    "Check",
    "ClassSpline",
    "Cylinder",
    "FemsplineWarning",
    "InputError",
    "Linear",
    "Mask",
    "MaxEntropy",
    "Mesh",
    "NotFittedError",
    "NumericalError",
    "Plane",
    "Process",
    "Raster",
    "Scale",
    "SpaceTimeSpline",
    "Sphere",
    "SphericalSpline",
    "Spline",
    "VectorSpline",
    "barycentric",
    "compare",
    "datasets",
    "fem",
    "interpolate_stack",
    "io",
    "linalg",
    "load",
    "plot",
    "surfaces",
]

# Names load on first use, so that importing the package, and the command's help, stay quick.
_HOMES = {
    "barycentric": ("Linear", "MaxEntropy", "Raster"),
    "datasets": (),
    "estimator": ("Check",),
    "fem": ("Anisotropy", "Bedding"),
    "io": (),
    "linalg": (),
    "loading": ("load",),
    "plot": (),
    "rbf": ("RBF", "SphericalSpline"),
    "spacetime": ("Process", "SpaceTimeSpline"),
    "spline": ("ClassSpline", "Scale", "Spline", "VectorSpline", "interpolate_stack"),
    "surfaces": ("Cylinder", "Mask", "Mesh", "Plane", "Sphere"),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name == home or name in names:
            module = _import_module(f".{home}", __name__)
            globals()[name] = module if name == home else getattr(module, name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
