"""The sample data that come with the package; data/README.md gives their source and licence."""

from __future__ import annotations

import json
from importlib.resources import files
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas

    from .support.arrays import Array

__all__ = ["land", "sea_surface_temperature"]


def sea_surface_temperature() -> tuple[Array, pandas.Series]:
    """Load a sample of sea-surface temperatures from the NEMO ocean model.

    Returns
    -------
    points : (1500, 2) array
        Longitude and latitude, in degrees.
    values : pandas.Series
        The temperatures, in °C.
    """
    import pandas

    with files(__package__).joinpath("data/sea_surface_temperature.csv").open("rb") as file:
        table = pandas.read_csv(file)
    return table[["lon", "lat"]].to_numpy(), table["sst"].rename("sea-surface temperature (°C)")


def land() -> dict[str, Any]:
    """Load the same ocean model's land, for ``mask`` and ``outlines``.

    Returns
    -------
    dict
        A GeoJSON multipolygon in longitude and latitude, good to about a degree.
    """
    return json.loads(files(__package__).joinpath("data/land.geojson").read_text("utf-8"))
