"""VTK's formats and data sets, with its complaints turned into errors."""

from __future__ import annotations

import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ..support.sources import Source, decode, read_bytes
from ..support.vtk_output import vtk_messages
from ._polygons import RawMesh, ragged_faces

if TYPE_CHECKING:
    import pyvista
    from vtkmodules.vtkCommonDataModel import vtkCellArray

_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")
_UTF8_MARK = b"\xef\xbb\xbf"
_SAME_POINT = 1e-6  # of the data set's extent: single precision


def read_vtk(path: Source, suffix: str) -> RawMesh:
    import pyvista
    from vtkmodules.vtkIOLegacy import vtkDataSetReader
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLUnstructuredGridReader

    readers = {".vtk": vtkDataSetReader, ".vtp": vtkXMLPolyDataReader, ".vtu": vtkXMLUnstructuredGridReader}
    reader: Any = readers[suffix]()
    content = read_bytes(path)
    if content.startswith(_UTF16_MARKS) or re.search(rb"[\r\n]ASCII", content[:1000]):
        with suppress(InputError):  # text that an editor saved again; anything else is left to the reader
            content = re.sub(r'encoding="[^"]*"\s*\?>', "?>", decode(content, "").text, count=1).encode()
    if suffix != ".vtk" and b"</VTKFile>" not in content[-200:]:
        raise ValueError("it has no closing tag")
    with tempfile.TemporaryDirectory() as folder, vtk_messages() as messages:
        plain_copy = Path(folder, f"mesh{suffix}")
        plain_copy.write_bytes(content.removeprefix(_UTF8_MARK))
        reader.SetFileName(str(plain_copy))
        if suffix == ".vtk":
            reader.ReadAllScalarsOn()
        reader.Update()
    if messages.GetOutput() or reader.GetOutput() is None:
        raise ValueError(_first_complaint(messages.GetOutput()).replace(str(plain_copy), "the file"))
    dataset = pyvista.wrap(reader.GetOutput())
    if not dataset.n_cells:
        raise InputError("It has no cells: it is a point cloud, or is truncated.")
    return RawMesh(dataset.points, vtk_faces(dataset), {name: dataset.point_data[name] for name in dataset.point_data})


def _first_complaint(messages: str | bytes) -> str:
    text = messages.decode(errors="replace") if isinstance(messages, bytes) else messages
    return re.sub(r"^.*?line \d+\s*(vtk\w+ \(\w+\): )?", "", text, flags=re.S).strip().split("\n")[0]


def vtk_faces(dataset: pyvista.DataSet) -> Array | list[Array]:
    """The polygons of a surface, or the outer faces of a grid of cells, in the data set's own vertex numbers."""
    return ragged_faces(*(_polygons(dataset) if hasattr(dataset, "GetPolys") else _skin(dataset)))


def _cells(cells: vtkCellArray, point_count: int) -> tuple[Array, Array]:
    """The corners and sizes of VTK cells, checked here because VTK's filters crash on a bad number."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    corners = vtk_to_numpy(cells.GetConnectivityArray())
    if len(corners) and not 0 <= corners.min() <= corners.max() < point_count:
        raise InputError(f"A cell names a vertex out of range: there are {point_count}, counted from 0.")
    return corners, np.diff(vtk_to_numpy(cells.GetOffsetsArray()))


def _polygons(polydata: pyvista.PolyData) -> tuple[Array, Array]:
    if polydata.GetNumberOfStrips():
        _cells(polydata.GetStrips(), polydata.n_points)
        polydata = polydata.triangulate()
    if not polydata.GetNumberOfPolys():
        raise InputError("The data set has no faces: it is points or lines, not a surface.")
    return _cells(polydata.GetPolys(), polydata.n_points)


def _skin(dataset: pyvista.DataSet) -> tuple[Array, Array]:
    import pyvista
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    if isinstance(dataset, pyvista.UnstructuredGrid):
        _cells(dataset.GetCells(), dataset.n_points)
    # VTK's own record of the original points is wrong for cells of higher order, so the numbers travel as data.
    numbered = dataset.copy(deep=False)
    numbered.point_data["number"] = np.arange(dataset.n_points, dtype=float)
    extractor = vtkDataSetSurfaceFilter()
    extractor.SetInputData(numbered)
    for level in (1, 0):  # through the nodes on the edges too, unless that takes points which the file lacks
        extractor.SetNonlinearSubdivisionLevel(level)
        extractor.Update()
        outer = pyvista.wrap(extractor.GetOutput())
        corners, sizes = _polygons(outer)
        numbers = np.clip(np.round(outer["number"]).astype(int), 0, dataset.n_points - 1)
        if np.allclose(outer.points, dataset.points[numbers], rtol=0, atol=_SAME_POINT * dataset.length):
            break
    return numbers[corners], sizes
