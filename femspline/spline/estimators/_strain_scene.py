"""The picture of a vector field's strain rate, divergence and curl."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...io import Nodes
from ...plot import Layer, Scene, SceneOptions, colour_limits, glyph_sites, std_layer, ticks
from ...support.arrays import Array, scattered
from ...support.errors import InputError, listed
from ...surfaces import Surface
from ..answers import StrainRate

_TITLES = {"max_shear": "maximum shear strain rate", "divergence": "divergence", "curl": "curl"}
_PEAK = 0.998  # the quantile at the end of the scale: strain is concentrated, and its peaks are no outliers


def strain_scene(
    vectors: Scene,
    surface: Surface,
    strain_at: Callable[..., tuple[StrainRate, StrainRate | None]],
    options: SceneOptions,
    unit: str | None,
) -> Scene:
    """Return the scene of the strain, made from that of the vectors. Ticks show the axis of greatest shortening."""
    if options.field is not None and options.field not in _TITLES:
        raise InputError(f"With strain, field is one of {listed(_TITLES)}; got {options.field!r}.")
    names = [options.field or "max_shear"] if options.field or options.std else list(_TITLES)
    known = np.isfinite(vectors.layers[0].values)
    if not known.any():
        return vectors
    mean, std = strain_at(Nodes(surface, vectors.nodes()[known], vectors.surface.crs).points, return_std=options.std)
    layers = [_layer(name, scattered(getattr(mean, name), known), unit) for name in names]
    if std is not None:
        layers.append(std_layer(_TITLES[names[0]], scattered(getattr(std, names[0]), known)))

    sites, size = glyph_sites(vectors)
    nodes = Nodes(surface, sites, vectors.surface.crs)
    azimuths = strain_at(nodes.points, return_std=False)[0].azimuths[:, 1]
    glyphs = [ticks(vectors.surface, nodes, azimuths, size, has_sense=False), *vectors.glyphs[1:]]
    return replace(vectors, layers=layers, glyphs=glyphs, glyph_remark="Ticks: greatest shortening.", arrow_key=None)


def _layer(name: str, values: Array, unit: str | None) -> Layer:
    label = _TITLES[name] + (f" ({unit})" if unit else "")
    peak = float(np.nanquantile(np.abs(values), _PEAK)) or colour_limits(values)[1]
    return (
        Layer(label, values, (0.0, peak))
        if name == "max_shear"
        else Layer(label, values, (-peak, peak), is_signed=True)
    )
