"""Timing, isolation and tables for the benchmarks."""

import multiprocessing
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import femspline as fs

Array = np.ndarray
warnings.filterwarnings("ignore", category=fs.FemsplineWarning)


class MissingData(Exception):
    """A reference file that is not there."""


def data_file(name: str) -> Path:
    path = Path(os.environ.get("FEMSPLINE_DATA") or Path(__file__).parent.parent / "data", name)
    if not path.is_file():
        raise MissingData(f"the reference file {name} is missing (see docs/data.md)")
    return path


@contextmanager
def skipped_without_data(what: str) -> Iterator[None]:
    try:
        yield
    except MissingData as missing:
        print(f"\nSkipped {what}: {missing}.", flush=True)


def on_sphere(count: int, seed: int) -> Array:
    random = np.random.default_rng(seed)
    return np.column_stack([random.uniform(-180, 180, count), np.degrees(np.arcsin(random.uniform(-1, 1, count)))])


def in_space(points: Array) -> Array:
    """Unit vectors, without femspline, so that a peer's process does not pay for importing it."""
    lon, lat = np.radians(points).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def field(points: Array) -> Array:
    x, y, z = in_space(points).T
    return np.sin(3 * x) * np.cos(2 * y) + z**2 + 0.3 * np.sin(11 * x + 7 * z) * np.cos(9 * y)


def noisy_data(count: int, seed: int = 0) -> tuple[Array, Array]:
    points = on_sphere(count, seed)
    return points, field(points) + 0.05 * np.random.default_rng(seed + 100).normal(size=count)


def rms(values: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median time, and the last result."""
    times = []
    result = None
    for _ in range(repeats):
        result = None
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), result


def medians_in_turns(rounds: int, measures: Sequence[Callable[[], ArrayLike]]) -> list[Any]:
    """Each one's median result. They take turns, after a round that only fills the caches."""
    results = np.array([[measure() for measure in measures] for _ in range(1 + rounds)])
    return np.median(results[1:], axis=0).tolist()


def _with_peak(work: Callable[..., dict[str, Any]], arguments: tuple[Any, ...]) -> dict[str, Any]:
    result = work(*arguments)
    status = Path("/proc/self/status").read_text()  # unlike getrusage, this does not inherit the parent's peak
    return {**result, "GB": int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9}


def isolated(work: Callable[..., dict[str, Any]], *arguments: object) -> dict[str, Any]:
    """Run in a new process, and add its peak memory (Linux) to the figures that it returns."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, arguments).result()


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    def text(cell: object) -> str:
        if isinstance(cell, float):
            return f"{cell:.3g}" if abs(cell) < 100 else f"{cell:,.1f}".removesuffix(".0")
        return f"{cell:,}" if isinstance(cell, int) else "–" if cell is None else str(cell)

    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(text, row))} |", flush=True)


def run(*parts: Callable[[], None]) -> None:
    """Run the parts named on the command line, or all."""
    known = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - known.keys():
        sys.exit(f"No part {', '.join(unknown)}; there are {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        print(f"\n## {name}", flush=True)
        with skipped_without_data(name):
            known[name]()
