"""Flat maps with matplotlib: panels, their axes and legends, contours and relief."""

from ._artists import POINTS_PER_INCH, SMALL_TEXT_SIZE, TEXT_SIZE, Style
from ._figures import (
    FRAME_DPI,
    checked_axes,
    draw_panels,
    figure_picture,
    make_figure,
    map_shape,
    new_figure,
    render_map,
    save_figure,
)
from ._legends import add_legend, add_remarks, legend_strip
from ._map_panel import draw_panel
