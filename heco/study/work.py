"""The runs that a launch has to do, and doing one."""

import json
import platform
from array import array
from collections.abc import Container, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numba
import numpy as np

import heco
from heco.bridges.identity.footprint import digest_of_file, library_versions
from heco.bridges.identity.snapshot import Source
from heco.bridges.python.isolation import isolated, repeatable
from heco.solvers import solve, warm_up
from heco.study.plan import Cell, Study


@dataclass(frozen=True)
class Work:
    """Goes to each worker once. After that a run is one number: its place among all runs of all cells."""

    cells: Sequence[Cell]
    runs: int
    folder: Path = field(default_factory=Path.cwd)  # where users' code starts
    _warm: set[Cell] = field(default_factory=set)

    @classmethod
    def longest_first(cls, study: Study) -> "Work":
        return cls(sorted(study.cells, key=lambda cell: (-cell.prior_seconds, cell.key)), study.config.runs)

    def ids(self) -> Iterator[tuple[int, str]]:
        """Every run's number and id, in the order to do them.

        Equally long cells take turns, shuffled by their hash. So workers compile different kernels at the same time
        instead of waiting for each other, and the time left is estimated from a fair sample.
        """
        for _, group in groupby(enumerate(self.cells), key=lambda pair: pair[1].prior_seconds):
            peers = list(group)
            for run in range(self.runs):
                yield from ((index * self.runs + run, cell.run_id(run + 1)) for index, cell in peers)

    def missing(self, stored: Container[str]) -> Sequence[int]:
        return array("q", (number for number, run_id in self.ids() if run_id not in stored))

    def locate(self, number: int) -> tuple[Cell, int]:
        return self.cells[number // self.runs], number % self.runs + 1

    def name(self, number: int) -> dict[str, Any]:
        """The columns that say which run this is."""
        return _name(*self.locate(number))

    def warm_up(self, number: int) -> None:
        """Import and compile what a run needs, so that its time counts neither."""
        cell, _ = self.locate(number)
        if cell not in self._warm:
            with isolated(self.folder) if cell.has_users_code else nullcontext():
                fresh = _afresh(cell)
                warm_up(fresh.problem, fresh.algorithm, fresh.given)
            self._warm.add(cell)

    def perform(self, number: int) -> dict[str, Any]:
        """Do a run, and return its row of the store."""
        cell, run = self.locate(number)
        if not cell.has_users_code:
            return _row(cell, run) | {"versions": json.dumps(_versions())}
        with isolated(self.folder) as footprint:
            row = _row_of_users_code(_afresh(cell), run)
            read = footprint.files(source.origin for source in files_of(cell))
        versions = library_versions(cell.problem_recipe.imports | cell.algorithm_recipe.imports) | _versions()
        versions |= cell.algorithm_recipe.versions()
        homes = homes_of(cell, self.folder)
        unlisted = {"files": {_short(file, homes): digest_of_file(file) for file in read}} if read else {}
        return row | {"versions": json.dumps(versions | unlisted)}


def files_of(cell: Cell) -> list[Source]:
    return [*cell.problem_recipe.files.values(), *cell.algorithm_recipe.files.values()]


def homes_of(cell: Cell, folder: Path) -> list[Path]:
    """The folders from which a run names the files that it read."""
    return list(dict.fromkeys([*(Path(file.origin).parent.resolve() for file in files_of(cell)), folder.resolve()]))


def _short(file: Path, homes: Sequence[Path]) -> str:
    """A store may be published, and so holds no local path."""
    return next((file.relative_to(home).as_posix() for home in homes if file.is_relative_to(home)), file.name)


def _afresh(cell: Cell) -> Cell:
    """With nothing built, so that users' code is loaded anew."""
    return replace(cell, problem_recipe=replace(cell.problem_recipe), algorithm_recipe=replace(cell.algorithm_recipe))


def _row_of_users_code(cell: Cell, run: int) -> dict[str, Any]:
    seed, _ = cell.run_seed(run), cell.algorithm  # both are imported first, since an import may seed or draw
    with repeatable(seed):
        return _row(cell, run)


def _name(cell: Cell, run: int) -> dict[str, Any]:
    problem = cell.problem
    return {
        "id": cell.run_id(run),
        "algorithm": cell.algorithm.name,
        "label": cell.label,
        "revision": cell.revision,
        "suite": problem.suite,
        "instance": problem.instance,
        "problem": problem.name,
        "dimension": problem.dimension,
        "run": run,
    }


def _row(cell: Cell, run: int) -> dict[str, Any]:
    problem = cell.problem
    outcome = solve(problem, cell.algorithm, cell.given, cell.budget, cell.run_seed(run), samples=cell.samples)
    arrays = ("x", "g", "h", "trace_evaluations", "trace_objective", "trace_violation")
    numbers = ("objective", "violation", "evaluations", "seconds", "first_feasible", "first_success")
    return {
        **_name(cell, run),
        "params": cell.params,
        "problem_digest": cell.problem_digest,
        "seed": cell.seed,
        "budget": cell.budget,
        "standard_budget": problem.budget,
        "tolerance": problem.tolerance,
        "optimum": problem.optimum,
        **{name: getattr(outcome, name) for name in numbers},
        **{name: getattr(outcome, name).tolist() for name in arrays},  # short lists pickle faster than arrays
    }


@cache
def _versions() -> dict[str, str]:
    versions = {module.__name__: module.__version__ for module in (heco, np, numba)}
    return versions | {"python": platform.python_version(), "machine": platform.machine()}
