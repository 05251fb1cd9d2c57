"""A scene in three dimensions, as pyvista, the interactive page and the flat view of a mesh all draw it."""

from ._axes_3d import Label
from ._contour_labels import contour_label_places
from ._scene_3d import Lines, Scene3D, Stage, make_scene_3d
from ._sight import Sight
