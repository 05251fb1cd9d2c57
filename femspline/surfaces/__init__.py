"""Where data live: the ``Surface`` interface, the sphere, the cylinder, the plane and triangle meshes.

A surface knows its coordinates, its compass frame, how it is meshed and how it is gridded. Masks cut parts out of
it. The work on the meshes' arrays is done in ``meshing``.
"""

from ..meshing import Location
from ._analytic import AnalyticSurface
from ._conversion import MeshLike, SurfaceLike, as_mesh, as_surface, points_or_vertices, with_system
from ._cylinder import Cylinder
from ._delaunay import Delaunay
from ._distances import Distance, globe_radius, grid_spacing, surface_length
from ._features import are_polygons, read_features
from ._grids import GridAxes, check_node_count, require_node_memory, round_step
from ._mask import Mask, as_written, mask_on, region_mask
from ._masked_mesh import masked_mesh
from ._mesh import Mesh, finished_mesh
from ._nearness import nowhere_near, reach_test, report_if_far, within_reach
from ._outlines import Outlines, Shapes, read_each, read_outlines, segments
from ._plane import Plane
from ._quadrature import by_area, evenly_by_share, fine_quadrature, quadrature
from ._regions import ANGLE_ROUNDING, FULL_TURN, Region, centred_angle, check_region
from ._sphere import LONGITUDE_LIMIT, POLE, Sphere
from ._surface import LEAST_RESOLUTION, Surface

# The released names. The other imports serve the layers above.
__all__ = ["Cylinder", "Location", "Mask", "Mesh", "Plane", "Sphere", "Surface"]
