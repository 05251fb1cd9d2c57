"""Pictures: pyvista scenes, interactive pages and matplotlib maps.

All three draw a ``Scene``: named fields on a mesh or a grid, with points and lines. Nothing here knows an estimator;
one that is drawn hands over its scene.
"""

from ._comparison import Outcome, Samples, draw_comparison
from ._draw import FIGURE_SUFFIXES, PICTURE_SUFFIXES, Drawing, check_look, draw, is_moving, render
from ._notebook import card
from .checks import (
    CHECK_SUFFIXES,
    HeldOutClasses,
    HeldOutRows,
    PageContent,
    Variogram,
    class_page,
    figure_markup,
    number_page,
    write_check,
)
from .scenes import (
    MOST_POINTS,
    Film,
    Layer,
    Look,
    Scene,
    SceneOptions,
    about_their_mean,
    add_arrows,
    add_coast_and_outlines,
    check_picture,
    checked_look,
    class_layer,
    colour_limits,
    cyclic_layer,
    ellipse_outlines,
    field_layer,
    file_scene,
    glyph_sites,
    is_uncertain,
    layer_label,
    measured_within,
    multiples_within,
    needs_exponent,
    picture_grid,
    probability_layer,
    round_ticks,
    std_layer,
    ticks,
)

# The released names. The other imports serve the layers above.
__all__ = ["draw"]
