"""GeoJSON."""

import json
from typing import Any

from .._errors import InputError
from ._sources import Source, read_text, source_name


def parse_geojson(text: str, name: str) -> dict[str, Any]:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{name} is not valid JSON, or is truncated: {error}.") from None
    if not isinstance(document, dict) or "type" not in document:
        raise InputError(f"{name} is JSON but not GeoJSON: it has no 'type'.")
    return document


def read_geojson(source: Source) -> dict[str, Any]:
    return parse_geojson(read_text(source), source_name(source))
