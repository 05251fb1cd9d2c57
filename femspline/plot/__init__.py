"""Pictures: pyvista scenes, interactive pages and matplotlib maps.

All three draw a ``Scene``: named fields on a mesh or a grid, with points and lines. Nothing here knows an estimator;
one that is drawn hands over its scene.
"""

from ._check_page import CHECK_SUFFIXES, CheckPage, HeldOutRows, Variogram, check_figure, figure_markup, write_check
from ._colours import colour_limits
from ._comparison import Outcome, Samples, draw_comparison
from ._draw import FIGURE_SUFFIXES, PICTURE_SUFFIXES, Drawing, check_look, draw, is_moving, render
from ._file_scenes import file_scene
from ._glyphs import add_arrows, ellipse_outlines, glyph_sites, ticks
from ._layers import (
    Layer,
    about_their_mean,
    class_layer,
    cyclic_layer,
    field_layer,
    is_uncertain,
    layer_label,
    multiples_within,
    probability_layer,
    std_layer,
)
from ._look import Look, checked_look
from ._notebook import card
from ._outlines import add_coast_and_outlines, check_picture
from ._scene import MOST_POINTS, Film, Scene, SceneOptions, measured_within, picture_grid
from ._ticks import round_ticks

# The released names. The other imports serve the layers above.
__all__ = ["draw"]
