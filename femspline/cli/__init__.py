"""The femspline command. Its modules import the library only when a command runs, so that help is instant."""

from ._main import main

__all__ = ["main"]
