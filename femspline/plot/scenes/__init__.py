"""What a picture shows, apart from how it is drawn: layers with their colour scales, stations, coasts and glyphs."""

from ._colours import (
    COAST_COLOUR,
    HALO_COLOUR,
    HATCH_COLOUR,
    OUTLINE_COLOUR,
    PLAIN_DOT_COLOUR,
    REMARK_COLOUR,
    UNKNOWN_COLOUR,
    colour_limits,
    ink_on,
)
from ._file_scenes import file_scene
from ._glyphs import ARROW, add_arrows, ellipse_outlines, glyph_sites, ticks
from ._label_spacing import spaced_labels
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
from ._look import Look, checked_look, styled
from ._markers import SMALLEST_MARKER, marker_diameters
from ._outlines import add_coast_and_outlines, check_picture, comes_back
from ._scene import (
    ALL_LONGITUDES,
    MOST_POINTS,
    MOST_STRETCHED,
    ArrowKey,
    Drawable,
    Film,
    Scene,
    SceneOptions,
    axis_titles,
    measured_within,
    picture_axes,
    picture_grid,
    points_down,
    within,
)
from ._ticks import degree_texts, logarithmic_ticks, needs_exponent, number_texts, round_ticks
