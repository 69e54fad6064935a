"""A problem that is ready to solve, and its outcome in the user's terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from heco.optimize.calls import Caller
from heco.optimize.constraints import Layout, Term, layout_of
from heco.optimize.evaluators import compiled, interpreted, values_of
from heco.optimize.scipy_style import Stopper
from heco.optimize.space import Space
from heco.problems import Problem
from heco.solvers import Algorithm, Outcome, solve


@dataclass(frozen=True)
class Job:
    problem: Problem
    space: Space
    layout: Layout | None  # None for a problem that came with its own g and h
    start: np.ndarray | None

    def run(
        self, solver: Algorithm, parameters: Mapping[str, Any], generator: np.random.Generator, stops: Stopper | None
    ) -> OptimizeResult:
        budget, seed, stopped = self.problem.budget, generator.integers(2**32, size=4).tolist(), False

        def ask(outcome: Outcome) -> bool:
            nonlocal stopped
            stopped = stops is not None and stops(self._state(outcome), outcome.evaluations / budget)
            return stopped

        outcome = solve(self.problem, solver, parameters, budget, seed, x0=self.start, callback=ask if stops else None)
        message = ("The callback stopped the run. " if stopped else "") + _verdict(outcome)
        return OptimizeResult(self._state(outcome), success=outcome.violation == 0 and not stopped, message=message)

    def _state(self, outcome: Outcome) -> OptimizeResult:
        g, h = np.maximum(outcome.g, 0.0), np.abs(outcome.h)
        excess = np.concatenate((g, h))
        return OptimizeResult(
            x=self.space.rounded(outcome.x),
            fun=outcome.objective,
            feasible=outcome.violation == 0,
            violation=outcome.violation,
            maxcv=float(excess.max(initial=0.0)),
            constr=self.layout.by_constraint(excess) if self.layout else [g, h],
            nfev=outcome.evaluations,
            nit=outcome.generations,
        )


def job_of(
    draft: Problem,
    terms: Sequence[Term],
    call: Caller,
    space: Space,
    start: np.ndarray,
    *,
    may_compile: bool,
    is_first: bool,
) -> Job:
    """Evaluate `start`, and complete the problem with the sizes that this shows. `is_first`: the run begins there."""
    matrices = call(start[np.newaxis])
    layout = layout_of(terms, tuple(matrix.shape[1] for matrix in matrices))
    first = values_of(matrices, layout)[0] if is_first else None
    formula = compiled(terms, space, layout, first) if may_compile else None
    problem = replace(
        draft,
        formula=formula or interpreted(terms, call, space, layout, first),
        bounds=space.search_box(),
        inequalities=layout.inequalities,
        equalities=layout.equalities,
    )
    return Job(problem, space, layout, start)


def _verdict(outcome: Outcome) -> str:
    if outcome.violation == np.inf:
        return "The objective or a constraint was NaN or infinite at every point."
    if outcome.violation > 0:
        return "No feasible point was found; x is the least violating one."
    return "A feasible point was found; x is the best one."
