"""Writing the page of a check to a file, or into a notebook."""

from __future__ import annotations

import html
from pathlib import Path
from typing import TYPE_CHECKING

from ...support.atomic import staged
from ...support.sources import Source
from .._page import image_address
from ..maps import figure_picture, save_figure
from ..scenes import Look

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CHECK_SUFFIXES = (".png", ".pdf", ".svg", ".html")


def figure_markup(figure: Figure, description: str) -> str:
    """Return HTML that holds the figure as an image."""
    address = image_address(figure_picture(figure, Look(), is_cropped=False))
    return f'<img src="{address}" alt="{html.escape(description)}" style="max-width: 100%">'


def write_check(figure: Figure, description: str, path: Source, look: Look) -> None:
    with staged(path) as draft:
        if (kind := Path(path).suffix[1:].lower()) == "html":
            head = '<!DOCTYPE html>\n<meta charset="utf-8">\n<link rel="icon" href="data:,">\n<title>femspline</title>'
            draft.write_text(f"{head}\n{figure_markup(figure, description)}\n", "utf-8")
        else:
            save_figure(figure, draft, kind, look, is_cropped=False)
