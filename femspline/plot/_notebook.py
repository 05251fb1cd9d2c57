"""What a notebook shows. It stores every output in its file, so each is kept small."""

import html
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ..meshing import coarsen
from ..support.arrays import Array
from ..support.errors import warn
from ..surfaces import GridAxes, Mesh
from ._page import image_address, make_map_page, make_page
from .maps import map_shape, render_map
from .scenes import Film, Look, Scene

_MOST_BYTES = 2_700_000  # of a page; the notebook's own escapes add a little
_MOST_NODES = 70_000  # of one scene: about one for every two pixels along each side of the frame
_NODES_OF_FILM = 240_000  # of all its frames together
_MOST_FRAMES = 24
_SHRINKING = (1.0, 0.6, 0.35, 0.2, 0.1)  # the shares of those that are tried in turn
_CARD_MAP = (4.2, 3.1)  # inches: the most that its width and its height are
_CARD_MARGINS = (1.3, 0.6)
_CARD_BYTES = 250_000  # of its map


class Inline:
    """A piece of HTML that a notebook shows."""

    def __init__(self, markup: str) -> None:
        self._markup = markup

    def _repr_html_(self) -> str:
        return self._markup


def in_notebook() -> bool:
    return "ipykernel" in sys.modules


def inline_picture(film: Film, look: Look, *, is_map: bool) -> Inline:
    """Return a map, or an interactive page with as much detail as its size allows."""
    if not is_map or len(film.frames) > 1:
        make: Callable[[Film], str] = partial(make_map_page, look=look) if is_map else make_page
        for smaller in _ever_smaller(film, keeps_nodes=is_map):
            page = html.escape(make(smaller))
            if len(page) < _MOST_BYTES:
                if len(smaller.frames) < len(film.frames):
                    warn(
                        f"The notebook shows {len(smaller.frames)} of {len(film.frames)} times. An .html file has all."
                    )
                size = 'width="100%" height="640" style="border:0"'
                return Inline(f'<iframe sandbox="allow-scripts" srcdoc="{page}" {size}></iframe>')
        warn("The interactive picture is too large for a notebook, so here is a still one. An .html file has it.")
    return Inline(_image(film.frames[0], replace(look, dpi=look.dpi or 110), _MOST_BYTES))


def card(heading: str, lines: list[tuple[str, str]], scene: Scene | None) -> str:
    """Return a model's summary beside a small map of it."""
    cell = 'style="text-align: left; vertical-align: top; padding: 2px 8px"'
    rows = "".join(f"<tr><th {cell}>{_text(key)}</th><td {cell}>{_text(text)}</td></tr>" for key, text in lines)
    image = ""
    if scene is not None:
        width = min(_CARD_MAP[0], _CARD_MAP[1] / map_shape(scene))
        look = Look(width=width + _CARD_MARGINS[0], height=max(width * map_shape(scene), 1) + _CARD_MARGINS[1], dpi=100)
        image = _image(scene, look, _CARD_BYTES)
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="display: flex; flex-wrap: wrap; gap: 12px; '
        f'align-items: flex-start">{image}<div style="flex: 1; min-width: 20em; max-width: 46em">'
        f"<b>{_text(heading)}</b><table>{rows}</table></div></div>"
    )


def _text(words: str) -> str:
    """A notebook would take what stands between two dollar signs for a formula, unless they are in separate spans."""
    return html.escape(words).replace("$", "<span>$</span>")


def _image(scene: Scene, look: Look, most_bytes: int) -> str:
    picture = render_map(scene, look)
    address = image_address(picture)
    while len(address) > most_bytes:
        address = image_address(picture, is_lossy=True)
        picture = picture.reduce(2)
    return f'<img src="{address}" alt="{html.escape(scene.layers[0].label)}" style="max-width: 100%">'


def _ever_smaller(film: Film, *, keeps_nodes: bool) -> Iterator[Film]:
    for share in _SHRINKING:
        stride = -(-len(film.frames) // max(int(share * _MOST_FRAMES), 2))
        frames = film.frames[::stride]
        if not keeps_nodes:
            support, kept = _coarser(frames[0].support, int(share * min(_MOST_NODES, _NODES_OF_FILM / len(frames))))
            frames = [_at_nodes(scene, support, kept) for scene in frames]
        yield Film(frames, film.times[::stride])


def _coarser(support: Mesh | GridAxes, most_nodes: int) -> tuple[Mesh | GridAxes, Array]:
    """Return a support with fewer nodes, and which of the old nodes they are."""
    if isinstance(support, GridAxes):
        share = min(np.sqrt(most_nodes / np.prod(support.shape)), 1.0)
        rows, columns = (np.linspace(0, n - 1, max(int(share * n), 2)).round().astype(int) for n in support.shape)
        kept = np.ravel_multi_index(np.ix_(rows, columns), support.shape).ravel()
        return GridAxes(support.first[columns], support.second[rows]), kept
    triangles = support.triangles
    while len(triangles.vertices) > most_nodes and (merged := coarsen(triangles)) is not triangles:
        if len(merged.vertices) == len(triangles.vertices):
            break
        triangles = merged
    if triangles is support.triangles:
        return support, np.arange(len(support.vertices))
    used = np.flatnonzero(support.triangles.in_use)
    return Mesh.of_triangles(triangles), used[cKDTree(support.vertices[used]).query(triangles.vertices)[1]]


def _at_nodes(scene: Scene, support: Mesh | GridAxes, kept: Array) -> Scene:
    layers = [replace(layer, values=layer.values[kept]) for layer in scene.layers]
    return replace(
        scene, support=support, layers=layers, uncertain=None if scene.uncertain is None else scene.uncertain[kept]
    )
