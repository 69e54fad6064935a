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
    own = [cell for cell in cells if not cell.has_users_code]
    solvers = list({cell.algorithm.name: Part(cell, with_solver=True) for cell in own}.values())
    problems = {cell.problem.name: Part(cell, with_solver=False) for cell in own}
    for part in solvers[:1]:
        del problems[part.cell.problem.name]
    return [*solvers[:1], *problems.values(), *solvers[1:]]


def compile_part(part: Part) -> None:
    cell = part.cell
    with suppress(Exception):  # the runs will meet it again
        if part.with_solver:
            warm_up(cell.problem, cell.algorithm, cell.given)
        else:
            with cell.problem.formula.evaluator(cell.problem.dimension):
                pass
