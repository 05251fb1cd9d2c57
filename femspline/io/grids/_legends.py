"""The legend of a field of classes, whose values are the classes' numbers from 0."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress

LEGEND = "legend"
"""The attribute that holds the names as they are, as a JSON list. CF's own has room for plain words alone."""


def class_words(names: list[str]) -> list[str]:
    """Return a different word for each class, of the letters that CF allows."""
    words: list[str] = []
    for number, name in enumerate(names):
        word = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_") or f"class_{number}"
        while word in words:
            word += f"_{number}"
        words.append(word)
    return words


def legend_attributes(names: list[str]) -> dict[str, str]:
    return {"flag_meanings": " ".join(class_words(names)), LEGEND: json.dumps(names, ensure_ascii=False)}


def legend_of(attributes: Mapping[str, object]) -> list[str] | None:
    with suppress(ValueError):
        names = json.loads(str(attributes.get(LEGEND)))
        if isinstance(names, list) and names and all(isinstance(name, str) for name in names):
            return names
    return None
