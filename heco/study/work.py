"""The runs that a launch has to do, and doing one."""

import json
import platform
from array import array
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import Any

import numba
import numpy as np

import heco
from heco.solvers import solve, warm_up
from heco.study.plan import Cell, Study


@dataclass(frozen=True)
class Work:
    """Goes to each worker once. After that a run is one number: its place among all runs of all cells."""

    cells: Sequence[Cell]
    runs: int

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
        cell, run = self.locate(number)
        problem = cell.problem
        return {
            "id": cell.run_id(run),
            "algorithm": cell.algorithm.name,
            "label": cell.label,
            "suite": problem.suite,
            "instance": problem.instance,
            "problem": problem.name,
            "dimension": problem.dimension,
            "run": run,
        }

    def warm_up(self, number: int) -> None:
        """Import and compile what a run needs, so that a time limit counts neither."""
        cell, _ = self.locate(number)
        warm_up(cell.problem, cell.algorithm, cell.given)

    def perform(self, number: int) -> dict[str, Any]:
        """Do a run, and return its row of the store."""
        cell, run = self.locate(number)
        problem = cell.problem
        outcome = solve(problem, cell.algorithm, cell.given, cell.budget, cell.run_seed(run), samples=cell.samples)
        arrays = ("x", "g", "h", "trace_evaluations", "trace_objective", "trace_violation")
        numbers = ("objective", "violation", "evaluations", "seconds", "first_feasible", "first_success")
        return {
            **self.name(number),
            "params": cell.params,
            "revision": cell.revision,
            "problem_digest": cell.problem_digest,
            "seed": cell.seed,
            "budget": cell.budget,
            "standard_budget": problem.budget,
            "tolerance": problem.tolerance,
            "optimum": problem.optimum,
            "versions": _versions(),
            **{name: getattr(outcome, name) for name in numbers},
            **{name: getattr(outcome, name).tolist() for name in arrays},  # short lists pickle faster than arrays
        }


@cache
def _versions() -> str:
    versions = {module.__name__: module.__version__ for module in (heco, np, numba)}
    return json.dumps(versions | {"python": platform.python_version(), "machine": platform.machine()})
