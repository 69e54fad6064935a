"""Sharing out the compilation that a launch needs among the workers of one machine.

Left to the runs, one worker would compile the solver while all others waited for it, and the problems only after that.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from heco.solvers import warm_up
from heco.study.plan import Cell


class Part(NamedTuple):
    cell: Cell
    with_solver: bool


def parts(cells: Iterable[Cell]) -> list[Part]:
    """One solver, the problems, and then the other solvers, since some of those are the first one under a new name."""
    solvers = {}
    problems = {}
    for cell in cells:
        if not cell.has_users_code:
            solvers[cell.algorithm.name] = Part(cell, with_solver=True)
            problems[cell.problem.name] = Part(cell, with_solver=False)
    if not solvers:
        return []
    first, *others = solvers.values()
    del problems[first.cell.problem.name]
    return [first, *problems.values(), *others]


def compile_part(part: Part) -> None:
    cell = part.cell
    with suppress(Exception):  # the runs will meet it again
        if part.with_solver:
            warm_up(cell.problem, cell.algorithm, cell.given)
        else:
            with cell.problem.formula.evaluator(cell.problem.dimension):
                pass
