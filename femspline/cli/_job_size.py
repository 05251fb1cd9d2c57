"""Refusing, before the fit, results that the disk or the memory could not hold."""

import argparse
import math

from ..io import PointData
from ..spacetime import output_times
from ..support.atomic import require_disk_space
from ..support.memory import require_memory
from ..text import Clock
from ._console import say
from ._large_grids import comes_in_pieces
from ._output_paths import is_file
from ._result_files import result_suffix
from ._targets import MESH_SUFFIX, GridTargets, TableTargets, Targets
from ._time_results import asked_times

_BYTES_ON_DISK = {".nc": 8, ".csv": 18}  # for a number; the other formats are compressed,
_COMPRESSED_BYTES = 6  # to about this where no cell is blank
_BYTES_IN_MEMORY = 24  # a number, and its copies on the way to the file
_STRAIN_FIELDS = 9
_MIN_REPORTED_BYTES = 1e9  # bytes


def check_result_size(arguments: argparse.Namespace, data: PointData, targets: Targets) -> None:
    suffix = result_suffix(arguments)
    is_grid = isinstance(targets, GridTargets)
    points = math.prod(targets.grid.sizes.values()) if isinstance(targets, GridTargets) else len(targets.points)
    fields = _field_count(arguments, data)
    times = _time_count(arguments, data, targets)
    factors = [f"{points:,} {'nodes' if is_grid else 'points'}", f"{fields:,} field(s)"]
    options = ["a wider --grid or a smaller --region" if is_grid else "fewer points"]
    if arguments.time:
        factors.append(f"{times:,} times")
        options.insert(0, "a longer --every or a shorter --during")
    if arguments.samples:
        options.insert(0, "fewer --samples")
    job = f"The result, of {' × '.join(factors)},"
    cure = f"Give {', or '.join(options)}."

    in_pieces = isinstance(targets, GridTargets) and comes_in_pieces(arguments, targets.grid)
    if not in_pieces:
        if isinstance(targets, GridTargets):
            targets.grid.require_memory()
        is_held_whole = suffix in (".tif", ".tiff", MESH_SUFFIX)
        require_memory(_BYTES_IN_MEMORY * points * fields * (times if is_held_whole else 1), job, cure)

    size = points * fields * times * _BYTES_ON_DISK.get(str(suffix), _COMPRESSED_BYTES)
    may_be_mostly_blank = suffix != ".nc" and (arguments.mask or arguments.max_distance)
    if is_file(arguments.output) and not may_be_mostly_blank:
        require_disk_space(size, arguments.output, job, cure)
    if size > _MIN_REPORTED_BYTES:
        say(f"{job} takes {'up to' if may_be_mostly_blank else 'about'} {size / 1e9:,.1f} GB.")


def _field_count(arguments: argparse.Namespace, data: PointData) -> int:
    if arguments.classes:
        return 1 + int(data.values.nunique())
    errors = arguments.std * (3 if arguments.bounds else 1)  # a bounded field has the ends of its interval too
    each = 1 + errors + 2 * arguments.gradient + 2 * arguments.components + (arguments.samples or 0)
    each += arguments.above is not None or arguments.below is not None
    return int(math.prod(data.values.shape[1:]) * each + arguments.strain * _STRAIN_FIELDS * (1 + arguments.std))


def _time_count(arguments: argparse.Namespace, data: PointData, targets: Targets) -> int:
    """A step that the fit is to choose counts as the longest that it could be."""
    if data.time is None or (isinstance(targets, TableTargets) and targets.time is not None):
        return 1
    clock = Clock.of(data.time)
    return len(output_times(clock, clock.numbers(data.time), math.inf, *asked_times(arguments, data)))
