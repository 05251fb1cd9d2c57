"""Triangle meshes as plain arrays: read, repair, refine, coarsen, cut, locate points and unfold.

``Triangles`` holds the arrays and the geometry that follows from them. Nothing here knows what surface a mesh stands
for: where that matters, the caller passes a function. Of these names only ``Location`` is released, through
``femspline.surfaces``.
"""

from ._coarsen import coarsen, edge_graph, mean_edges
from ._connectivity import NEXT_CORNER, PREVIOUS_CORNER, edge_keys, opposite_vertices
from ._cut import OUTLINE_BUDGET, cut_in_map_view
from ._grading import VERTEX_BUDGET, coarsening_for, evenly_graded, graded, graded_by
from ._lattices import grid_faces, staggered_faces
from ._level_lines import Crossings, level_crossings
from ._location import Location, centre_location, nearest_corners, vertex_location
from ._locator import Locator
from ._lots import drawn_lots, most_crowded, own_frame, site_lots
from ._mesh_formats import is_mesh_file, read_mesh_file
from ._morton import cell_widths, morton_order
from ._polygons import Faces, as_vertices, polygon_groups
from ._refine import refine
from ._repair import is_flat, repair
from ._sites import (
    EXACT_SITE,
    STATION_SITE,
    SiteGroups,
    canonical_order,
    farthest_first,
    group_sites,
    group_stations,
    site_means,
    site_size,
    spread_rows,
)
from ._triangles import Triangles, in_spatial_order, strike_and_dip, submesh
from ._unfolding import Unfolding, handedness, unfolded_log_map
from ._vtk import vtk_faces
