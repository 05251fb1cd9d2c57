"""Meshes from files, and meshes with fields to files. The parsers are in ``meshing``."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

from ..support.sources import Source
from ..support.vtk_output import vtk_messages
from ..surfaces import Mesh

if TYPE_CHECKING:
    import pyvista


def read_mesh(path: Source, *, merge: bool = True) -> Mesh:
    """Read a mesh from a file, as `femspline.Mesh.read` does.

    Parameters
    ----------
    path : str or path
        The format is told from the name's ending.
    merge : bool
        Whether vertices at the same place are one.

    Returns
    -------
    Mesh
    """
    return Mesh.read(path, merge=merge)


def write_vtp(dataset: pyvista.PolyData, path: Path) -> None:
    """Names are cleared of the characters that VTK would write into its XML unescaped."""
    for name in list(dataset.point_data):
        safe = re.sub(r'[<>&"\x00-\x1f]', "_", name)
        if safe != name:
            dataset.point_data[safe] = dataset.point_data.pop(name)
    with vtk_messages() as messages:
        dataset.save(path)
    if messages.GetOutput():
        raise OSError(messages.GetOutput().strip().split("\n")[-1])
