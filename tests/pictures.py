"""Whether a picture shows a field. A colour bar and data points alone have many colours too."""

import matplotlib
import numpy as np
from PIL import Image
from scipy import ndimage


def field_levels(path, colour_map="viridis"):
    """The place on the colour map of each pixel within a patch of the map's colours, and the count of all pixels."""
    pixels = np.asarray(Image.open(path).convert("RGB"))[::3, ::3]
    colours, which = np.unique(pixels.reshape(-1, 3) @ [1 << 16, 1 << 8, 1], return_inverse=True)
    colours = np.column_stack([colours >> 16, colours >> 8 & 255, colours & 255]) + 1e-9
    ramp = matplotlib.colormaps[colour_map](np.linspace(0, 1, 64))[:, :3]
    # Shading darkens a colour, and keeps its direction.
    cosines = colours @ ramp.T / np.outer(np.linalg.norm(colours, axis=1), np.linalg.norm(ramp, axis=1))
    is_coloured = np.ptp(colours, axis=1) > 0  # the white page and the grey blanks would pass for a map's own grey
    on_map = (is_coloured & (cosines.max(axis=1) > 0.999))[which].reshape(pixels.shape[:2])
    in_patch = ndimage.binary_erosion(on_map, np.ones((4, 4)))  # wider than a data point
    return (cosines.argmax(axis=1) / 63)[which][in_patch.ravel()], on_map.size


def shows_a_field(path, colour_map=None, least=0.025):
    """It covers more of the picture than the colour bar could, and it varies. By default in either usual map."""
    if colour_map is None:
        return shows_a_field(path, "viridis", least) or shows_a_field(path, "RdBu_r", least)
    levels, count = field_levels(path, colour_map)
    return len(levels) > least * count and np.ptp(np.quantile(levels, [0.15, 0.85])) > 0.1


def named(axes, name):
    """The one artist of a map that has this id."""
    (artist,) = (each for each in axes.get_children() if each.get_gid() == name)
    return artist
