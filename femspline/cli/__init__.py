"""The femspline command: a file for each subcommand, and what they share. There is no mathematics here.

The subcommands' files import the library only when one runs, so that help is instant.
"""

from ._main import main

__all__ = ["main"]
