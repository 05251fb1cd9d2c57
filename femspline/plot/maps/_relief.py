"""Shaded relief: the field as a landscape that is lit from the north-west."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ...support.arrays import Array
from ..scenes import Layer

_LIGHT = np.array([-0.5, 0.5, np.sqrt(0.5)])  # right, up and toward the reader
_STEEP = 0.55  # the slope that a tenth of the map exceeds, whatever the field's unit
_SOFTENING = 0.8  # nodes; it takes the edges off the facets of the mesh
_DARKEST = 0.5  # the share of the colour that the deepest shadow takes away
_LIGHTEST = 0.9  # likewise for the white that full light adds


def shaded_colours(layer: Layer, values: Array, across: Array, up: Array) -> Array:
    """Return RGBA for a grid of values, whose columns and rows lie at these places on the page."""
    rise, run = np.gradient(layer.shares(values), up, across)
    slopes = gaussian_filter(np.nan_to_num(np.stack([run, rise], axis=-1)), (_SOFTENING, _SOFTENING, 0))
    steepness = np.hypot(run, rise)
    typical = np.quantile(steepness[steepness > 0], 0.9) if (steepness > 0).any() else 1.0
    slopes *= _STEEP / typical
    light = (_LIGHT[2] - slopes @ _LIGHT[:2]) / np.sqrt(1 + (slopes**2).sum(axis=-1))
    beyond_flat = (light - _LIGHT[2])[..., None]
    colours = layer.colours(values)
    paint = colours[..., :3]
    paint += np.where(beyond_flat > 0, _LIGHTEST * (1 - paint), _DARKEST / _LIGHT[2] * paint) * beyond_flat
    return np.clip(colours, 0, 1)
