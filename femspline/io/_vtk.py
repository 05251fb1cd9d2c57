"""VTK's own formats, with its complaints turned into errors."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._checks import Array
from .._errors import InputError
from ..surfaces import Mesh
from ..surfaces._convert import as_mesh
from ._sources import decode


@contextmanager
def vtk_messages() -> Iterator[Any]:
    """Collect what VTK would print."""
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    before, window, verbosity = (
        vtkOutputWindow.GetInstance(),
        vtkStringOutputWindow(),
        vtkLogger.GetCurrentVerbosityCutoff(),
    )
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        yield window
    finally:
        vtkOutputWindow.SetInstance(before)
        vtkLogger.SetStderrVerbosity(verbosity)


def read_vtk(content: bytes, suffix: str, merge: bool) -> tuple[Mesh, dict[str, Array]]:
    """The surface, and the fields on its vertices."""
    import pyvista
    from vtkmodules.vtkIOLegacy import vtkDataSetReader
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLUnstructuredGridReader

    reader: Any = {".vtk": vtkDataSetReader, ".vtp": vtkXMLPolyDataReader, ".vtu": vtkXMLUnstructuredGridReader}[
        suffix
    ]()
    if content.startswith((b"\xff\xfe", b"\xfe\xff")) or re.search(rb"[\r\n]ASCII", content[:1000]):
        with suppress(InputError):  # text that an editor saved again; anything else is left to the reader
            content = re.sub(r'encoding="[^"]*"\s*\?>', "?>", decode(content, "")[0], count=1).encode()
    if suffix != ".vtk" and b"</VTKFile>" not in content[-200:]:
        raise ValueError("it has no closing tag")
    with tempfile.TemporaryDirectory() as folder, vtk_messages() as messages:
        path = Path(folder, f"mesh{suffix}")
        path.write_bytes(content.removeprefix(b"\xef\xbb\xbf"))
        reader.SetFileName(str(path))
        if suffix == ".vtk":
            reader.ReadAllScalarsOn()
        reader.Update()
    if messages.GetOutput() or reader.GetOutput() is None:
        complaint = re.sub(r"^.*?line \d+\s*(vtk\w+ \(\w+\): )?", "", _as_text(messages.GetOutput()), flags=re.S)
        raise ValueError(complaint.strip().split("\n")[0].replace(str(path), "the file"))
    dataset = pyvista.wrap(reader.GetOutput())
    if not dataset.n_cells:
        raise InputError("It has no cells: it is a point cloud, or is truncated.")
    return as_mesh(dataset, merge), {name: dataset.point_data[name] for name in dataset.point_data}


def _as_text(message: str | bytes) -> str:
    return message.decode(errors="replace") if isinstance(message, bytes) else message


def write_vtp(dataset: Any, path: Path) -> None:
    """Names are cleared of the characters that VTK would write into its XML unescaped."""
    for name in list(dataset.point_data):
        if (safe := re.sub(r'[<>&"\x00-\x1f]', "_", name)) != name:
            dataset.point_data[safe] = dataset.point_data.pop(name)
    with vtk_messages() as messages:
        dataset.save(path)
    if messages.GetOutput():
        raise OSError(messages.GetOutput().strip().split("\n")[-1])
