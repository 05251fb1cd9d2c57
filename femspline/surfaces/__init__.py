"""Where data live: the ``Surface`` interface, the sphere, the cylinder, the plane and triangle meshes.

A surface knows its coordinates, its compass frame, how it is meshed and how it is gridded. Masks cut parts out of
it. The work on the meshes' arrays is done in ``meshing``.
"""

from ..meshing import Location
from ._analytic import AnalyticSurface
from ._conversion import MeshLike, SurfaceLike, as_mesh, as_surface, points_or_vertices
from ._cylinder import Cylinder
from ._delaunay import Delaunay
from ._grids import GridAxes
from ._mask import Mask, as_mask, region_mask
from ._masked_mesh import masked_mesh
from ._mesh import Mesh, finished_mesh
from ._outlines import Outlines, geometries, segments
from ._plane import Plane
from ._quadrature import quadrature
from ._regions import ANGLE_ROUNDING, FULL_TURN, centred_angle, check_region
from ._sphere import LONGITUDE_LIMIT, POLE, Sphere
from ._surface import LEAST_RESOLUTION, Surface

# The released names. The other imports serve the layers above.
__all__ = ["Cylinder", "Location", "Mask", "Mesh", "Plane", "Sphere", "Surface"]
