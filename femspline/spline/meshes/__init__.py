"""The mesh of a fit: how fine it must be, how it suits a smooth field or dipping beds, and placing the data on it."""

from ._lean_mesh import lean_resolution
from ._placement import crowded, distinct_rows, make_mesh, place, too_large
from ._suited_meshes import Mesher, Warp
