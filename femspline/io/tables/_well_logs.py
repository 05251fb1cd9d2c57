"""Well logs in the Log ASCII Standard (LAS)."""

import io
import logging
import re

import numpy as np

from ...support.coordinate_names import find_coordinate
from ...support.errors import InputError
from ...support.quiet import library_warnings_ignored
from ...support.settings import Setting, Undo
from ...surfaces import Cylinder
from ...text import well_log_unit
from ._table import Table, TableFile
from ._well_images import with_sectors_as_rows

_lasio_log = Setting()


def is_well_log(text: str) -> bool:
    return bool(re.match(r"(\s*#.*\n)*\s*~V", text[:20_000], re.I))


def _silence_lasio() -> Undo:
    logger = logging.getLogger("lasio")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    return lambda: logger.setLevel(level)


def well_log_table(file: TableFile) -> Table:
    """A column for each curve, or for each image that is asked for. The file's NULL is NaN."""
    import lasio
    import pandas

    try:
        with _lasio_log.changed(_silence_lasio), library_warnings_ignored():
            # Its default would also mend numbers that run together, by guessing.
            log = lasio.read(
                io.StringIO(file.decoded.text), mnemonic_case="preserve", read_policy=["comma-decimal-mark"]
            )
    except Exception as error:  # lasio's errors have no common class
        reason = str(error).strip().split("\n")[-1]
        raise InputError(f"{file.name} is a damaged or truncated LAS file ({reason}).") from None
    if not len(log.curves) or not len(log.index):
        raise InputError(f"{file.name} has no curves, or no ~A section with their data.")
    names = [curve.mnemonic for curve in log.curves]
    if any(name.startswith("UNKNOWN") for name in names):
        raise InputError(f"{file.name} has more columns of data than curves in its ~C section.")
    columns = [
        pandas.Series(curve.data, dtype=None if curve.data.dtype.kind == "f" else object) for curve in log.curves
    ]
    table = Table(file.name, names, columns, np.arange(len(log.index)) + 1, "row", auxiliary={0})
    for place, curve in enumerate(log.curves):
        if curve.unit:
            table.units[place] = well_log_unit(curve.unit)
        if curve.descr:
            table.attributes[place] = {"long_name": re.sub(r"^\d+\s+", "", curve.descr)}
    if find_coordinate("angle", names):
        table.surface_kind = Cylinder
    return with_sectors_as_rows(table, file.request)
