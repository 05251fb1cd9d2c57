"""Sharing the work on a tree of supernodes among threads.

Whole subtrees (branches) are independent. The supernodes above them (the trunk) go in waves. Where a wave has too
few of them for the cores, they are cut into ranges of rows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Floats, Int64s
from ..support.compiled import kernel
from ..support.cores import core_count
from ..support.threads import in_threads

# A kernel's work on a supernode has two steps, and the second needs all parts of the first.
FIRST_STEP = 1
SECOND_STEP = 2

# All in flops.
_CALL_COST = 3e4  # what the BLAS calls of even the smallest supernode are worth
_MIN_WORK_FOR_THREADS = 5e7
_SHORTEST_PART = 2e7  # of a supernode
_LONGEST_JOB = 6e9  # Ctrl-C waits for one

_BRANCHES_PER_CORE = 3
_MAX_LOAD_IMBALANCE = 1.06  # the busiest core's work over the mean
_TRUNK = -1


class Job(NamedTuple):
    """Some supernodes in the order in which to take them, or one part of a single one."""

    nodes: Array
    part: int = 0
    parts: int = 1
    steps: int = FIRST_STEP | SECOND_STEP


class Schedule:
    """``work`` is each supernode's, in flops. A parent comes after its children."""

    def __init__(self, parent: Array, work: Array, cores: int | None = None) -> None:
        self._cores = cores or core_count()
        self._parent = parent
        self._flops = work
        self._work = work + _CALL_COST
        self._parts = np.ones(len(parent), int)
        self._branches = [np.arange(len(parent))]
        self._waves: list[Array] = []
        self.in_branch = np.zeros(len(parent), bool)
        """Where this holds, ``downward`` takes a supernode's whole subtree before anything else."""
        total = self._work.sum()
        if total > _MIN_WORK_FOR_THREADS:
            self._split(min(total / (_BRANCHES_PER_CORE * self._cores), _LONGEST_JOB))

    def upward(self, run: Callable[[Job], object]) -> None:
        """Run the work on every node of the elimination tree, with children before their parents."""
        in_threads(run, [Job(nodes) for nodes in self._branches])
        for wave in self._waves:
            self._run_wave(run, wave)

    def downward(self, run: Callable[[Job], object]) -> None:
        for wave in reversed(self._waves):
            self._run_wave(run, wave)
        in_threads(run, [Job(nodes[::-1].copy()) for nodes in self._branches])

    def speed_up(self, cores: int) -> float:
        """The work over that along the critical path, with so many cores, none of which slows another."""
        return float(self._work.sum() / Schedule(self._parent, self._flops, cores).critical_path)

    @property
    def critical_path(self) -> float:
        stages = [np.array([self._work[nodes].sum() for nodes in self._branches])]
        stages += [np.repeat(self._work[wave] / self._parts[wave], self._parts[wave]) for wave in self._waves]
        return sum(_finish_time(jobs, self._cores) for jobs in stages)

    def _split(self, heaviest: float) -> None:
        parent = self._parent
        subtree = self._work.copy()
        branch = np.empty(len(parent), np.int64)
        level = np.zeros(len(parent), np.int64)
        postorder = np.empty(len(parent), np.int64)
        _find_branches(parent, heaviest, subtree, np.ones(len(parent), np.int64), level, branch, postorder)
        self.in_branch = branch != _TRUNK
        by_branch = np.lexsort((postorder, branch))
        trunk, *branches = np.split(by_branch, np.searchsorted(branch[by_branch], np.arange(branch.max() + 1)))
        self._branches = sorted(branches, key=lambda nodes: -self._work[nodes].sum())
        trunk = trunk[np.argsort(-self._work[trunk], kind="stable")]
        self._waves = [trunk[level[trunk] == number] for number in np.unique(level[trunk])]
        for wave in self._waves:
            self._parts[wave] = _even_parts(self._work[wave], self._cores)

    def _run_wave(self, run: Callable[[Job], object], wave: Array) -> None:
        parts = self._parts[wave].tolist()
        cut = [
            Job(wave[place : place + 1], part, count, FIRST_STEP)
            for place, count in enumerate(parts)
            if count > 1
            for part in range(count)
        ]
        whole = [Job(wave[place : place + 1]) for place, count in enumerate(parts) if count == 1]
        in_threads(run, cut + whole)
        in_threads(run, [job._replace(steps=SECOND_STEP) for job in cut])


def _even_parts(work: Array, cores: int) -> Array:
    """As few parts as keep the cores about equally busy, since thin ones slow the multiplication."""
    most = np.maximum(work // _SHORTEST_PART, 1)
    for jobs_per_core in (1, 2, 4):
        longest = min(_MAX_LOAD_IMBALANCE * work.sum() / (cores * jobs_per_core), _LONGEST_JOB)
        parts = np.minimum(np.ceil(work / longest), most).astype(int)
        if _finish_time(np.repeat(work / parts, parts), cores) < _MAX_LOAD_IMBALANCE * work.sum() / cores:
            break
    return np.asarray(parts)


def _finish_time(jobs: Array, cores: int) -> float:
    """When each job goes to the first core that is free."""
    busy = np.zeros(cores)
    for job in jobs:
        busy[busy.argmin()] += job
    return float(busy.max())


@kernel
def _find_branches(
    parent: Int64s, heaviest: float, subtree: Floats, size: Int64s, level: Int64s, branch: Int64s, postorder: Int64s
) -> None:
    """Number the branches, with light ones joined; give the trunk's supernodes their wave, and all a postorder."""
    for node in range(len(parent)):
        above = parent[node]
        if above >= 0:
            subtree[above] += subtree[node]
            size[above] += size[node]
            if subtree[node] > heaviest and level[node] >= level[above]:
                level[above] = level[node] + 1
    count = 0
    load = 0.0
    next_root = len(parent) - 1
    for node in range(len(parent) - 1, -1, -1):
        above = parent[node]
        # Once a supernode has its place, its `size` becomes the place of its next child.
        if above >= 0:
            postorder[node] = size[above]
            size[above] -= size[node]
        else:
            postorder[node] = next_root
            next_root -= size[node]
        size[node] = postorder[node] - 1
        if subtree[node] > heaviest:
            branch[node] = _TRUNK
        elif above >= 0 and branch[above] != _TRUNK:
            branch[node] = branch[above]
        else:
            if load and load + subtree[node] > heaviest / 2:
                count += 1
                load = 0.0
            branch[node] = count
            load += subtree[node]
