"""A problem that is ready to solve, and the solving of it."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from heco.optimize.calls import Caller
from heco.optimize.constraints import Layout, layout_of
from heco.optimize.conventions import Stopper
from heco.optimize.evaluators import compiled, interpreted
from heco.optimize.options import Options
from heco.optimize.results import Reporter
from heco.optimize.space import Space
from heco.problems import Problem
from heco.solvers import Algorithm, Outcome
from heco.solvers.algorithm import PreparedRun, prepared_run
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
    terms = call.functions.terms
    matrices = call(start[np.newaxis])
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
    """One run of a job, with its callback, its progress and its result."""

    def __init__(self, job: Job, solver: Algorithm, options: Options, stops: Stopper | None) -> None:
        self._job = job
        self._solver = solver
        self._options = options
        self._stops = stops
        self._problem = job.problem
        self._memory = None
        steering = None
        if solver is AUTO:
            if job.call:
                self._memory = Memory(job.problem, job.space.rounded)
                self._problem = replace(job.problem, formula=self._memory)
            guesses = list(options.guesses)
            steering = Steering(job.space.integers.tolist(), guesses, options.local, options.least_gain, self._memory)
            self._solver = steered(steering)
        self._reporter = Reporter(job.space, job.layout, options, steering)
        self._run: PreparedRun
        self._stopped_by: str | None = None
        self._iteration = 0

    def run(
        self, parameters: Mapping[str, Any], seed: list[int], progress: bool, polish: Polish | None
    ) -> OptimizeResult:
        problem = self._problem
        callback = self._after_generation if self._stops or self._options.disp else None
        start = self._job.start
        with prepared_run(problem, self._solver, parameters, problem.budget, seed, start, callback) as prepared:
            self._run = prepared
            try:
                with self._progress_bar() if progress else nullcontext():
                    prepared.search()
            except KeyboardInterrupt as interrupt:
                self._attach_result(interrupt)
                raise
            return self._polished(polish) if polish else self._result()

    def _result(self) -> OptimizeResult:
        return self._reporter.final(self._run.outcome(), self._run, self._stopped_by)

    def _after_generation(self, outcome: Outcome) -> bool:
        iteration = self._reporter.iterations(outcome)
        if iteration == self._iteration:
            return False
        self._iteration = iteration
        state = self._reporter.in_progress(outcome, self._run)
        if self._options.disp:
            violation = "" if state.feasible else f", violation {state.violation:g}"
            print(f"step {state.nit}: f(x)= {state.fun}{violation}")
        if self._stops and self._stops(state, state.nfev / self._problem.budget):
            self._stopped_by = "The callback"
        return self._stopped_by is not None

    def _progress_bar(self) -> Any:
        """It asks how the run stands whenever it redraws, so the run need not tell it."""
        from rich import console, live, progress  # slow to load

        bar = progress.Progress(
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}"),
        )
        task = bar.add_task("", total=self._problem.budget)

        def draw() -> console.RenderableType:
            outcome = self._run.outcome()
            if outcome.violation == 0:
                best = f"best f = {self._reporter.objective(outcome):.8g}"
            else:
                best = f"least violation = {outcome.violation:.3g}"
            bar.update(task, completed=self._reporter.evaluations(outcome), description=best)
            return bar.get_renderable()

        return live.Live(console=console.Console(stderr=True), get_renderable=draw, redirect_stdout=False)

    def _attach_result(self, interrupt: KeyboardInterrupt) -> None:
        self._stopped_by = "Ctrl-C"
        job = self._job
        if job.start is not None and job.at_start and not self._run.outcome().evaluations:
            self._add_evaluations(job.start[np.newaxis], job.at_start)
        done = job.call.interrupted() if job.call else None
        if done:
            self._add_evaluations(*done)
        result = self._result()
        vars(interrupt)["result"] = result
        interrupt.add_note(
            f"The best of {result.nfev:,} points has fun = {result.fun} and maxcv = {result.maxcv:g} at "
            f"x = {result.x.tolist()}.\nIt is this exception's `result`; at a prompt, `sys.last_value.result`."
        )

    def _polished(self, polish: Polish) -> OptimizeResult:
        """The polisher's point counts like any other: if it is better by our own evaluation."""
        assert self._job.call
        polished, calls = polish(self._result().x)
        self._add_evaluations(polished.x[np.newaxis], self._job.call(polished.x[np.newaxis]))
        result = self._result()
        result.nfev += calls
        if "jac" in polished and np.array_equal(result.x, polished.x):
            result.jac = polished.jac
        return result

    def _add_evaluations(self, points: np.ndarray, matrices: list[np.ndarray]) -> None:
        assert self._job.layout
        for x, values in zip(points, self._job.layout.values(matrices), strict=True):
            self._run.add_evaluation(x, values)
        if self._memory:
            self._memory.paid += len(points)
