"""A run's outcome in the user's terms: SciPy's `OptimizeResult`."""

from dataclasses import dataclass
from enum import IntEnum
from math import ceil

import numpy as np
from scipy.optimize import OptimizeResult

from heco.optimize.constraints import Layout
from heco.optimize.options import Options
from heco.optimize.space import Space
from heco.solvers import Outcome
from heco.solvers.algorithm import Solving
from heco.solvers.auto import Steering


class Status(IntEnum):
    SUCCESS, STOPPED, INFEASIBLE, UNDEFINED, OUT_OF_ITERATIONS = range(5)


@dataclass(frozen=True)
class Answers:
    space: Space
    layout: Layout | None  # None for a problem that came with its own g and h
    options: Options
    steering: Steering | None  # of `auto`

    def in_progress(self, outcome: Outcome, solving: Solving) -> OptimizeResult:
        g, h = np.maximum(outcome.g, 0.0), np.abs(outcome.h)
        excess, x = np.concatenate((g, h)), self.space.rounded(outcome.x)
        population, energies = self._population(x, outcome, solving)
        largest = float(excess.max(initial=0.0))
        return OptimizeResult(
            x=x,
            fun=self.objective(outcome),
            feasible=outcome.violation == 0,
            violation=outcome.violation,
            maxcv=largest,
            constr_violation=largest,
            constr=self.layout.by_constraint(excess) if self.layout else [g, h],
            nfev=self.evaluations(outcome),
            nit=self.iterations(outcome),
            population=population,
            population_energies=energies,
            success=True,
            message="in progress",
        )

    def final(self, outcome: Outcome, solving: Solving, stopped_by: str | None) -> OptimizeResult:
        result, steering = self.in_progress(outcome, solving), self.steering
        result.local_optimum = bool(steering and steering.local_optimum and not stopped_by)
        if stopped_by:
            status = Status.STOPPED
        elif not result.feasible:
            status = Status.UNDEFINED if outcome.violation == np.inf else Status.INFEASIBLE
        elif steering and result.nit == self.options.maxiter and not (steering.reason or result.local_optimum):
            status = Status.OUT_OF_ITERATIONS
        else:
            status = Status.SUCCESS
        result.update(status=int(status), success=status is Status.SUCCESS, message=self._message(result, stopped_by))
        return result

    def objective(self, outcome: Outcome) -> float:
        memory = self.steering and self.steering.memory
        return memory.true(outcome.objective) if memory else outcome.objective

    def evaluations(self, outcome: Outcome) -> int:
        memory = self.steering and self.steering.memory
        return memory.paid if memory else outcome.evaluations

    def iterations(self, outcome: Outcome) -> int:
        """Generations; but whoever limits them with `maxiter` means SciPy's, which are longer."""
        if self.options.maxiter is None:
            return outcome.generations
        return min(self.options.maxiter, ceil(self.evaluations(outcome) / self.options.iteration))

    def _population(self, best: np.ndarray, outcome: Outcome, solving: Solving) -> tuple[np.ndarray, np.ndarray]:
        """As in SciPy, the best point is first and an infeasible one has the energy ∞."""
        members = solving.population()[1:]
        rows = [best, *(points.x[i, : len(best)] for points, i in members)]
        ranks = [(outcome.violation, outcome.objective), *((points.v[i], points.f[i]) for points, i in members)]
        return self.space.rounded(np.array(rows)), np.array([f if v == 0 else np.inf for v, f in ranks])

    def _message(self, result: OptimizeResult, stopped_by: str | None) -> str:
        if self.steering and stopped_by == "The callback":
            return "callback function requested stop early"  # SciPy's words, which programs compare
        why = f"{stopped_by} stopped the run." if stopped_by else ""
        if self.steering and not stopped_by:
            why = self.steering.reason or f"The budget of {result.nfev:,} evaluations is spent."
        return f"{why} {self._verdict(result)}".lstrip()

    def _verdict(self, result: OptimizeResult) -> str:
        if result.violation == np.inf:
            return "The objective or a constraint was NaN or infinite at every point."
        if not result.feasible:
            amount = f" MAXCV = {result.maxcv:.6g}" if self.steering else ""
            return f"No feasible point was found; x is the least violating one.{amount}"
        if result.local_optimum:
            return "x is feasible and a local optimum."
        if self.steering:
            return "x is the best feasible point found, but was not shown to be a local optimum."
        return "A feasible point was found; x is the best one."
