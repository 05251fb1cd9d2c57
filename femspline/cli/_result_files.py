"""The format of the results, and writing them."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..estimator import Fields
from ..io import GRID_SUFFIXES, Attributes, legend_of, write_csv, write_grid, write_vtp
from ..support.errors import InputError
from ._option_rules import writes_results
from ._targets import MESH_SUFFIX, GridTargets, Targets

if TYPE_CHECKING:
    import pandas

RESULT_SUFFIXES = (*GRID_SUFFIXES, MESH_SUFFIX)


class Results(NamedTuple):
    targets: Targets
    fields: Fields
    attributes: Attributes

    def write(self, path: Path | None) -> None:
        """Write the results to a file, or to standard output if the path is None."""
        if path is None:
            write_csv(self._table(), sys.stdout)
        elif path.suffix.lower() == MESH_SUFFIX:
            write_vtp(self.targets.polydata(self.fields), path)
        elif path.suffix.lower() == ".csv":
            write_csv(self._table(), path)
        else:
            write_grid(self.targets.dataset(self.fields, self.attributes), path)

    def _table(self) -> "pandas.DataFrame":
        """A table has no room for a legend, so its classes have their names."""
        frame = self.targets.frame(self.fields)
        for name, about in self.attributes.items():
            if name in self.fields and (classes := legend_of(about)) is not None:
                column = frame.columns[len(frame.columns) - len(self.fields) + list(self.fields).index(name)]
                frame[column] = frame[column].map(dict(enumerate(classes)))
        return frame


def result_suffix(arguments: argparse.Namespace) -> str | None:
    """Return the suffix that sets the results' format; None if no results are wanted."""
    return (Path(arguments.output or "").suffix.lower() or ".csv") if writes_results(arguments) else None


def check_format(suffix: str | None, targets: Targets | None, *, needs_crs: bool) -> None:
    """``needs_crs`` says that --crs does nothing unless the file records it."""
    grid_format = GRID_SUFFIXES.get(suffix or "")
    if grid_format is not None:
        if not grid_format.holds_points and not isinstance(targets, GridTargets):
            raise InputError(f"A {grid_format.name} holds a grid. For points and meshes write .csv, .nc or .vtp.")
        grid_format.require_installed()
    if needs_crs and (grid_format is None or not grid_format.holds_crs):
        raise InputError(
            f"The data have no reference system to transform from, and {suffix} cannot record --crs. Give --input-crs."
        )
