"""One run of a job, with its callback, its progress and its result."""

from collections.abc import Callable, Collection, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from heco.optimize.conventions import Stopper
from heco.optimize.evaluations import BudgetSpent
from heco.optimize.jobs import Job
from heco.optimize.journal import Evaluation
from heco.optimize.options import Options
from heco.optimize.results import History, Reporter, Result
from heco.solvers import Algorithm, Outcome
from heco.solvers.algorithm import PreparedRun, prepared_run
from heco.solvers.auto import AUTO, Memory, Steering, modelled_evaluations, steered

Polish = Callable[[np.ndarray], tuple[OptimizeResult, int]]

_LONGEST_HISTORY = 10_000  # without a journal; a program that keeps many results would otherwise fill its memory


class Session:
    def __init__(self, job: Job, solver: Algorithm, options: Options, stops: Stopper | None) -> None:
        self._job = job
        self._solver = solver
        self._options = options
        self._stops = stops
        self._problem = job.problem
        self._memory = None
        self._steering = None
        if solver is AUTO:
            if job.call or job.evaluations:
                self._memory = Memory(job.problem, job.space.rounded)
                self._problem = replace(job.problem, formula=self._memory)
            self._steering = Steering(
                integers=job.space.integers.tolist(),
                guesses=list(options.guesses),
                local=options.local,
                least_gain=options.least_gain,
                memory=self._memory,
            )
            self._solver = steered(self._steering)
        if job.evaluations:
            job.evaluations.propose = self._propose
            job.evaluations.take_extra = self._take_extra
        self._reporter = Reporter(job.space, job.layout, options, self._steering)
        self._run: PreparedRun
        self._stopped_by: str | None = None
        self._iteration = 0

    @property
    def serial_evaluations(self) -> int:
        """How many points `auto` begins with that it asks for one at a time."""
        if self._steering is None:
            return 0
        return modelled_evaluations(self._problem, self._problem.budget, self._steering)

    def run(self, parameters: Mapping[str, Any], progress: bool = False, polish: Polish | None = None) -> Result:
        job = self._job
        problem = self._problem
        callback = self._after_generation if self._stops or self._options.disp else None
        with prepared_run(problem, self._solver, parameters, problem.budget, job.seed, job.start, callback) as prepared:
            self._run = prepared
            try:
                with self._progress_bar() if progress else nullcontext():
                    with suppress(BudgetSpent):
                        prepared.search()
                    if job.evaluations:
                        job.evaluations.finish(wait=True)
            except KeyboardInterrupt as interrupt:
                self._attach_result(interrupt)
                raise
            return self._polished(polish) if polish else self.result()

    def result(self) -> Result:
        outcome = self._outcome()
        fields = self._reporter.final(outcome, self._run, self._stopped_by)
        has_history = self._job.evaluations or (self._memory and outcome.evaluations <= _LONGEST_HISTORY)
        return Result(fields, self.history() if has_history else None)

    def history(self) -> History:
        if self._job.evaluations:
            return self._history_of(self._job.evaluations.done.values())
        assert self._memory
        return History(*self._memory.contents(), self._problem.inequalities, self._problem.tolerance)

    def _history_of(self, evaluations: Collection[Evaluation]) -> History:
        problem = self._problem
        points = np.array([evaluation.x for evaluation in evaluations])
        values = np.array([evaluation.values for evaluation in evaluations])
        return History(
            x=points.reshape(-1, problem.dimension),
            values=values.reshape(-1, 1 + problem.inequalities + problem.equalities),
            inequalities=problem.inequalities,
            tolerance=problem.tolerance,
            notes=[evaluation.notes for evaluation in evaluations],
        )

    def _outcome(self) -> Outcome:
        """The solver's outcome, with the true objective and count, and with any better point that it has not seen."""
        outcome = self._run.outcome()
        if self._memory:
            outcome = replace(outcome, objective=self._memory.true(outcome.objective), evaluations=self._memory.paid)
        evaluations = self._job.evaluations
        if evaluations is None:
            return outcome
        unused = self._history_of(list(evaluations.unused.values()))
        for x, values, violation in zip(unused.x, unused.values, unused.violations(), strict=True):
            f, g, h = self._problem.split(values)
            if not outcome.evaluations or (violation, f) < (outcome.violation, outcome.objective):
                outcome = replace(outcome, x=x, objective=f, g=g, h=h, violation=float(violation), evaluations=1)
        return replace(outcome, evaluations=len(evaluations.done))

    def _propose(self) -> np.ndarray | None:
        search = self._steering and self._steering.search
        return search.ask() if search else None

    def _take_extra(self, evaluation: Evaluation) -> None:
        """Only `auto` can use a point that it did not choose."""
        if self._memory and self._steering and self._steering.search:
            self._memory.remember(evaluation.x, evaluation.values)
            self._steering.search.tell(evaluation.x, evaluation.values)
            self._run.offer(evaluation.x, evaluation.values)

    def _after_generation(self, _: Outcome) -> bool:
        outcome = self._outcome()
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
            outcome = self._outcome()
            if outcome.violation == 0:
                best = f"best f = {outcome.objective:.8g}"
            else:
                best = f"least violation = {outcome.violation:.3g}"
            bar.update(task, completed=outcome.evaluations, description=best)
            return bar.get_renderable()

        return live.Live(console=console.Console(stderr=True), get_renderable=draw, redirect_stdout=False)

    def _attach_result(self, interrupt: KeyboardInterrupt) -> None:
        self._stopped_by = "Ctrl-C"
        job = self._job
        if job.evaluations:
            job.evaluations.finish(wait=False)
        if job.start is not None and job.at_start is not None and not self._run.outcome().evaluations:
            self._add_evaluation(job.start, job.at_start)
        done = job.call.interrupted() if job.call else None
        if done:
            self._add_results(*done)
        result = self.result()
        if not result.nfev:
            return
        vars(interrupt)["result"] = result
        interrupt.add_note(
            f"The best of {result.nfev:,} points has fun = {result.fun} and maxcv = {result.maxcv:g} at "
            f"x = {result.x.tolist()}.\nIt is this exception's `result`; at a prompt, `sys.last_value.result`."
        )

    def _polished(self, polish: Polish) -> Result:
        """The polisher's point counts like any other: if it is better by our own evaluation."""
        assert self._job.call
        polished, calls = polish(self.result().x)
        points = polished.x[np.newaxis]
        self._add_results(points, self._job.call(points))
        result = self.result()
        result.nfev += calls
        if "jac" in polished and np.array_equal(result.x, polished.x):
            result.jac = polished.jac
        return result

    def _add_results(self, points: np.ndarray, matrices: list[np.ndarray]) -> None:
        assert self._job.layout
        for x, values in zip(points, self._job.layout.values(matrices), strict=True):
            self._add_evaluation(x, values)

    def _add_evaluation(self, x: np.ndarray, values: np.ndarray) -> None:
        self._run.add_evaluation(x, values)
        if self._memory:
            self._memory.remember(x, values)
