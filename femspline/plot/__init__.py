"""Pictures: pyvista scenes, interactive pages and matplotlib maps.

All three draw a ``Scene``: named fields on a mesh or a grid, with points and lines. Nothing here knows an estimator;
one that is drawn hands over its scene.
"""

from ._colours import colour_limits, shared_limits
from ._comparison import COMPARISON_SUFFIXES, Outcome, Samples, draw_comparison
from ._draw import PICTURE_SUFFIXES, Drawing, draw, is_moving, render
from ._file_scenes import file_scene
from ._glyphs import add_arrows, ellipse_outlines, glyph_sites, ticks
from ._outlines import add_coast_and_outlines, check_picture
from ._scene import (
    MOST_POINTS,
    Film,
    Layer,
    Scene,
    SceneOptions,
    about_their_mean,
    class_layer,
    cyclic_layer,
    is_uncertain,
    layer_label,
    picture_grid,
    region_limits,
    round_ticks,
    std_layer,
)

# The released names. The other imports serve the layers above.
__all__ = ["draw"]
