"""The zones or the contours that take the place of a grid."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import numpy as np

from ..estimator import Estimator
from ..gis import GEOMETRY, Layer, as_crs, feature_frame, feature_layer, is_placed, reprojected
from ..spline import Covariates, Spline
from ..support.errors import InputError
from ..surfaces import Distance, Mesh, Surface
from ._console import say
from ._means import asked_region
from ._output_paths import is_file

if TYPE_CHECKING:
    import pandas
    from pyproj import CRS


def check_contour_system(arguments: argparse.Namespace, surface: Surface) -> None:
    if arguments.crs and (isinstance(surface, Mesh) or not is_placed(surface.system_for(as_crs(arguments.crs)))):
        raise InputError("The data have no reference system to transform the contours from. Give --input-crs.")


def zone_results(
    arguments: argparse.Namespace, model: Spline, zones: Layer, covariates: Covariates | None
) -> pandas.DataFrame:
    """A table is for reading, so it gets no outlines."""
    frame = model.zones(feature_frame(zones), arguments.above, arguments.below, covariates)
    if not arguments.quiet:
        units = frame.attrs["units"]
        say(f"Zones: {len(frame):,}. Areas are in {units['area']}, and totals in {units['total']}.")
    is_table = not is_file(arguments.output) or arguments.output.lower().endswith(".csv")
    return frame.drop(columns=GEOMETRY) if is_table else frame


def contour_results(
    arguments: argparse.Namespace, model: Estimator, covariates: Covariates | None, reach: Distance | None
) -> pandas.DataFrame:
    import pandas

    levels, step = (arguments.contours, None) if isinstance(arguments.contours, list) else (None, arguments.contours)
    region, _ = asked_region(arguments, model, None)
    options: dict[str, Any] = {"max_distance": reach, **({} if covariates is None else {"covariates": covariates})}
    frames = [model.contours(levels, step=step, region=region, field=name, **options) for name in model.value_names_]
    if len(frames) > 1:
        frames = [frame.assign(field=name) for frame, name in zip(frames, model.value_names_, strict=True)]
    layer = feature_layer(pandas.concat(frames, ignore_index=True))._replace(crs=feature_layer(frames[0]).crs)
    if arguments.crs:
        layer = _in_system(layer, model.surface_, as_crs(arguments.crs))
    if not arguments.quiet:
        say(f"Contours: {len(layer.attributes):,} lines at {layer.attributes['level'].nunique():,} levels.")
    return feature_frame(layer)


def _in_system(layer: Layer, surface: Surface, crs: CRS) -> Layer:
    """A line may be cut in several, where it leaves the map or crosses its edge."""
    import shapely

    assert layer.geometries is not None
    source = surface.system_for(crs)
    groups = layer.attributes.groupby(list(layer.attributes.columns), sort=False).indices.values()
    moved = [shapely.get_parts(reprojected(layer.geometries[rows], source, crs, None)) for rows in groups]
    rows = np.repeat(np.array([rows[0] for rows in groups], int), list(map(len, moved)))
    return Layer(layer.attributes.iloc[rows], np.concatenate([np.zeros(0, object), *moved]), crs)
