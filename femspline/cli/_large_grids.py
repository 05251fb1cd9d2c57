"""A grid that is too large to hold: a few rows at a time are worked out, and written."""

import argparse
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..estimator import Blanking, Estimator, Fields
from ..io import Attributes, Grid, write_csv, write_grid_in_pieces
from ..spline import Covariates
from ..support.progress import Progress
from ..support.quiet import own_warnings_held_back
from ..surfaces import Distance
from ._result_fields import result_fields
from ._result_files import result_suffix
from ._targets import MESH_SUFFIX, GridTargets

_NODES_AT_ONCE = 2_000_000
_SAMPLED_ROWS = 50


def comes_in_pieces(arguments: argparse.Namespace, grid: Grid) -> bool:
    """A simulation must be drawn at all nodes together. A cube comes a few times at once instead."""
    is_whole = (
        arguments.samples
        or arguments.time
        or (arguments.classes and result_suffix(arguments) == ".csv")
        or result_suffix(arguments) == MESH_SUFFIX
    )
    return not is_whole and math.prod(grid.sizes.values()) > _NODES_AT_ONCE


class LargeGridResults(NamedTuple):
    arguments: argparse.Namespace
    model: Estimator
    grid: Grid
    covariates: Covariates | None
    reach: Distance | None

    def write(self, path: Path | None) -> None:
        """Write the results to a file, or to standard output if the path is None."""
        with Progress(verbose=False if self.arguments.quiet else None) as progress:
            pieces = self._pieces(progress)
            if path is not None:
                write_grid_in_pieces(self.grid, pieces, path)
                return
            for rows, fields, _ in pieces:
                write_csv(GridTargets(self.grid.piece(rows)).frame(fields), sys.stdout, with_header=not rows.start)

    def _pieces(self, progress: Progress) -> Iterator[tuple[slice, Fields, Attributes]]:
        height, width = self.grid.sizes.values()
        step = max(_NODES_AT_ONCE // width, 1)
        starts = range(0, height, step)
        blanking = Blanking(self.model, self.reach)
        count = progress.counter("writing the grid's pieces", len(starts))
        for start in starts:
            rows = slice(start, min(start + step, height))
            targets = GridTargets(self.grid.piece(rows))
            asked = blanking.answerable(targets.points, self.covariates)
            with own_warnings_held_back(
                "than any fold could test"
            ):  # the share that is untested is the whole grid's to tell
                results = result_fields(self.arguments, self.model, targets, asked, remarks=not start)
            yield rows, *results
            count()
        blanking.report()
        # Rows from all over the grid give that warning, if it is due.
        sample = blanking.answerable(
            self.grid.piece(slice(None, None, 1 + height // _SAMPLED_ROWS)).points, self.covariates
        )
        self.model.predict(sample.points, **({} if self.covariates is None else {"covariates": sample.covariates}))
