"""Where data live: the sphere, the cylinder, the plane and triangle meshes."""

from ._base import Surface
from ._cylinder import Cylinder
from ._locator import Location
from ._mask import Mask
from ._mesh import Mesh
from ._plane import Plane
from ._sphere import Sphere

__all__ = ["Cylinder", "Location", "Mask", "Mesh", "Plane", "Sphere", "Surface"]
