"""The sample data that come with the package; data/README.md gives their source and licence."""

import json
from importlib.resources import files
from typing import Any

__all__ = ["land", "sea_surface_temperature"]


def sea_surface_temperature() -> tuple[Any, Any]:
    """1,500 points at sea, as (longitude, latitude), and their temperatures in °C, from the NEMO ocean model."""
    import pandas

    with files(__package__).joinpath("data/sea_surface_temperature.csv").open("rb") as file:
        table = pandas.read_csv(file)
    return table[["lon", "lat"]].to_numpy(), table["sst"].rename("sea-surface temperature (°C)")


def land() -> dict[str, Any]:
    """That model's land as GeoJSON, good to about a degree: for ``mask`` and ``outlines``."""
    return json.loads(files(__package__).joinpath("data/land.geojson").read_text("utf-8"))
