"""A problem that is ready to solve, and the solving of it."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from heco.optimize.answers import Answers
from heco.optimize.calls import Caller
from heco.optimize.constraints import Layout, layout_of
from heco.optimize.evaluators import compiled, interpreted
from heco.optimize.options import Options
from heco.optimize.scipy_style import Stopper
from heco.optimize.space import Space
from heco.problems import Problem
from heco.solvers import Algorithm, Outcome
from heco.solvers.algorithm import Solving, ready
from heco.solvers.auto import AUTO, Memory, Steering, steered

Polish = Callable[[np.ndarray], tuple[OptimizeResult, int]]


@dataclass(frozen=True)
class Job:
    problem: Problem
    space: Space
    start: np.ndarray | None
    layout: Layout | None = None  # these three are None for a problem that came with its own g and h
    call: Caller | None = None
    at_start: list[np.ndarray] | None = None


def job_of(draft: Problem, call: Caller, space: Space, start: np.ndarray, *, is_first: bool) -> Job:
    """Evaluate `start`, and complete the problem with the sizes that this shows. `is_first`: the run begins there."""
    terms, matrices = call.functions.terms, call(start[np.newaxis])
    layout = layout_of(terms, tuple(matrix.shape[1] for matrix in matrices))
    first = layout.values(matrices)[0] if is_first else None
    formula = compiled(terms, space, layout, first) if call.is_plain else None
    problem = replace(
        draft,
        formula=formula or interpreted(terms, call, space, layout, first),
        bounds=space.search_box(),
        inequalities=layout.inequalities,
        equalities=layout.equalities,
    )
    return Job(problem, space, start, layout, call, matrices)


class Session:
    """One run of a job, with all that the user hears of it on the way."""

    def __init__(self, job: Job, solver: Algorithm, options: Options, stops: Stopper | None) -> None:
        self._job, self._solver, self._options, self._stops = job, solver, options, stops
        self._problem, self._memory, steering = job.problem, None, None
        if solver is AUTO:
            if job.call:
                self._memory = Memory(job.problem, job.space.rounded)
                self._problem = replace(job.problem, formula=self._memory)
            guesses = list(options.guesses)
            steering = Steering(job.space.integers.tolist(), guesses, options.local, options.least_gain, self._memory)
            self._solver = steered(steering)
        self._answers = Answers(job.space, job.layout, options, steering)
        self._solving: Solving
        self._stopped_by: str | None = None
        self._iteration = 0

    def run(
        self, parameters: Mapping[str, Any], seed: list[int], progress: bool, polish: Polish | None
    ) -> OptimizeResult:
        problem, callback = self._problem, self._after_generation if self._stops or self._options.disp else None
        with ready(problem, self._solver, parameters, problem.budget, seed, self._job.start, callback) as self._solving:
            try:
                with self._bar() if progress else nullcontext():
                    self._solving.go()
            except KeyboardInterrupt as interrupt:
                self._leave_result(interrupt)
                raise
            return self._polished(polish) if polish else self._result()

    def _result(self) -> OptimizeResult:
        return self._answers.final(self._solving.so_far(), self._solving, self._stopped_by)

    def _after_generation(self, outcome: Outcome) -> bool:
        if (iteration := self._answers.iterations(outcome)) == self._iteration:
            return False
        self._iteration, state = iteration, self._answers.in_progress(outcome, self._solving)
        if self._options.disp:
            print(f"step {state.nit}: f(x)= {state.fun}" + f", violation {state.violation:g}" * (not state.feasible))
        if self._stops and self._stops(state, state.nfev / self._problem.budget):
            self._stopped_by = "The callback"
        return self._stopped_by is not None

    def _bar(self) -> Any:
        from heco.optimize.progress import Bar  # rich is slow to load

        def standing() -> tuple[int, float, float]:
            outcome = self._solving.so_far()
            return self._answers.evaluations(outcome), self._answers.objective(outcome), outcome.violation

        return Bar(self._problem.budget, standing)

    def _leave_result(self, interrupt: KeyboardInterrupt) -> None:
        self._stopped_by = "Ctrl-C"
        job = self._job
        if job.start is not None and job.at_start and not self._solving.so_far().evaluations:
            self._enter(job.start[np.newaxis], job.at_start)
        if job.call and (done := job.call.interrupted()):
            self._enter(*done)
        result = vars(interrupt)["result"] = self._result()
        interrupt.add_note(
            f"The best of {result.nfev:,} points has fun = {result.fun} and maxcv = {result.maxcv:g} at "
            f"x = {result.x.tolist()}.\nIt is this exception's `result`; at a prompt, `sys.last_value.result`."
        )

    def _polished(self, polish: Polish) -> OptimizeResult:
        """The polisher's point counts like any other: if it is better by our own evaluation."""
        assert self._job.call
        polished, calls = polish(self._result().x)
        self._enter(polished.x[np.newaxis], self._job.call(polished.x[np.newaxis]))
        result = self._result()
        result.nfev += calls
        if "jac" in polished and np.array_equal(result.x, polished.x):
            result.jac = polished.jac
        return result

    def _enter(self, points: np.ndarray, matrices: list[np.ndarray]) -> None:
        assert self._job.layout
        for x, values in zip(points, self._job.layout.values(matrices), strict=True):
            self._solving.enter(x, values)
        if self._memory:
            self._memory.paid += len(points)
