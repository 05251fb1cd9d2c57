"""The results of a fit in time: a cube or a long table, computed as it is written; or rows at their own times."""

import argparse
import sys
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..estimator import answerable, model_attributes
from ..io import GRID_SUFFIXES, Attributes, PointData, cube_dataset, cube_frame, write_csv
from ..spacetime import Cube, SpaceTimeSpline
from ..spline import Covariates
from ..support.bands import optional_band
from ..support.errors import InputError
from ..surfaces import Distance
from ..text import Clock, Times
from ._console import say
from ._result_files import Results
from ._targets import GridTargets, TableTargets, Targets


def asked_times(arguments: argparse.Namespace, data: PointData) -> tuple[Times, float | None]:
    """``time`` and ``every``, as the estimator takes them. A mistake in them must not wait for the fit."""
    clock = Clock.of(data.time)
    every = None if arguments.every is None else clock.duration(arguments.every, "--every")
    if arguments.during is None:
        return None, every
    words = arguments.during
    if len(words) > 2:
        raise InputError("--during takes one time, or the first and the last.")
    try:
        ends = clock.numbers(words if clock.calendar else [float(word) for word in words], "--during")
    except ValueError as error:
        raise InputError(f"--during must be written like the data's times. {error}") from None
    if ends[0] > ends[-1]:
        raise InputError("--during must have its first time before its last.")
    if len(ends) == 1 and every is not None:
        raise InputError("--every needs two times in --during, the first and the last.")
    if len(ends) == 1 or every is not None:
        return clock.labels(ends), every
    own = np.unique(clock.numbers(data.time))
    within = own[(own >= ends[0]) & (own <= ends[1])]
    if not len(within) or 2 * len(own) > len(data.points):
        raise InputError("The data have no regular times within --during. Give a step with --every.")
    return clock.labels(within), None


def one_row_a_place(listed: PointData) -> TableTargets:
    """Return each place of a long table once, with those of its columns that do not change at a place."""
    import pandas

    provenance = listed.provenance
    place = pandas.DataFrame(listed.points).groupby(list(range(listed.points.shape[1])), sort=False).ngroup().to_numpy()
    first = np.unique(place, return_index=True)[1]
    if len(first) == len(place):
        return TableTargets(listed)
    table = provenance.table.only(provenance.usable)
    kept = [
        number
        for number, cells in enumerate(table.columns)
        if number in provenance.coordinate_columns or cells.equals(cells[first[place]].reset_index(drop=True))
    ]
    table = replace(table, names=[table.names[n] for n in kept], columns=[table.columns[n] for n in kept])
    provenance = provenance._replace(
        table=table.only(np.isin(np.arange(len(place)), first)),
        usable=np.ones(len(first), bool),
        coordinate_columns=[kept.index(number) for number in provenance.coordinate_columns],
        written=provenance.written[provenance.usable][first],
    )
    covariates = None if listed.covariates is None else listed.covariates.iloc[first]
    return TableTargets(replace(listed, points=listed.points[first], covariates=covariates, provenance=provenance))


@dataclass(frozen=True)
class CubeResults:
    targets: Targets
    cube: Cube
    attributes: Attributes

    def write(self, path: Path | None) -> None:
        """Write the results to a file, or to standard output if the path is None."""
        clock = self.cube.model.clock
        texts = clock.texts(self.cube.times)
        suffix = ".csv" if path is None else path.suffix.lower()
        if path is None or suffix == ".csv":
            self._write_table(path, texts)
        elif suffix in GRID_SUFFIXES and (write_blocks := GRID_SUFFIXES[suffix].write_blocks) is not None:
            layout = partial(self.targets.dataset, attributes=self.attributes)
            write_blocks(
                (cube_dataset(layout, fields, clock.labels(times)) for times, fields in self.cube.blocks()), path
            )
        else:  # the format has no time axis, so each time gets fields of its own
            fields = self.cube.fields()
            maps = {f"{name} {text}": (name, step) for step, text in enumerate(texts) for name in fields}
            attributes = {key: self.attributes[name] for key, (name, _) in maps.items()}
            separate = {key: fields[name][step] for key, (name, step) in maps.items()}
            Results(self.targets, separate, attributes).write(path)

    def _write_table(self, path: Path | None, texts: list[str]) -> None:
        with nullcontext(sys.stdout) if path is None else path.open("w", encoding="utf-8", newline="") as file:
            done = 0
            for times, fields in self.cube.blocks():
                write_csv(
                    cube_frame(self.targets.frame, fields, texts[done : done + len(times)]), file, with_header=not done
                )
                done += len(times)


def time_results(
    arguments: argparse.Namespace,
    model: SpaceTimeSpline,
    data: PointData,
    targets: Targets,
    covariates: Covariates | None,
    reach: Distance | None,
) -> Results | CubeResults:
    asked = answerable(model, targets.points, reach, covariates)
    grid = targets.grid if isinstance(targets, GridTargets) else None
    band = optional_band(arguments.above, arguments.below)
    attributes = model_attributes(model, grid, with_noise=arguments.include_noise, band=band)
    if isinstance(targets, TableTargets) and targets.time is not None:
        moments = model.field(
            asked.points,
            model.clock.numbers(targets.time[asked.kept]),
            asked.covariates,
            on_maps=False,
            with_std=arguments.std or band is not None,
            with_noise=arguments.include_noise,
        )
        fields = moments.results(model, asked.points, return_std=arguments.std, band=band)
        return Results(targets, asked.spread({name: values[0] for name, values in fields.items()}), attributes)
    times = model.output_times(*asked_times(arguments, data))
    if not arguments.quiet:
        first, last = model.clock.texts(times[[0, -1]])
        say(f"Times: {len(times):,}, from {first} to {last}.")
    cube = Cube(
        model, asked, times, return_std=arguments.std, include_noise=arguments.include_noise, band=band, nodes=grid
    )
    return CubeResults(targets, cube, attributes)
