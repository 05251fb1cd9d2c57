"""Pictures: pyvista scenes, interactive pages and matplotlib maps."""

from ._draw import draw

__all__ = ["draw"]
