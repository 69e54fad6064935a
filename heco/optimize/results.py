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
from heco.solvers.algorithm import PreparedRun
from heco.solvers.auto import Steering


class Status(IntEnum):
    SUCCESS = 0
    STOPPED = 1
    INFEASIBLE = 2
    UNDEFINED = 3
    OUT_OF_ITERATIONS = 4


@dataclass(frozen=True)
class Reporter:
    space: Space
    layout: Layout | None  # None for a problem that came with its own g and h
    options: Options
    steering: Steering | None  # of `auto`

    def in_progress(self, outcome: Outcome, run: PreparedRun) -> OptimizeResult:
        g = np.maximum(outcome.g, 0.0)
        h = np.abs(outcome.h)
        excess = np.concatenate((g, h))
        x = self.space.rounded(outcome.x)
        population, energies = self._population(x, outcome, run)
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

    def final(self, outcome: Outcome, run: PreparedRun, stopped_by: str | None) -> OptimizeResult:
        result = self.in_progress(outcome, run)
        steering = self.steering
        if not stopped_by and steering:
            result.local_optimum = steering.local_optimum
        else:
            result.local_optimum = False
        status = Status.STOPPED if stopped_by else self._status(result)
        result.status = int(status)
        result.success = status is Status.SUCCESS
        result.message = self._message(result, stopped_by)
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
        started = ceil(self.evaluations(outcome) / self.options.iteration)
        return min(self.options.maxiter, started)

    def _status(self, result: OptimizeResult) -> Status:
        if result.violation == np.inf:
            return Status.UNDEFINED
        if not result.feasible:
            return Status.INFEASIBLE
        if self.steering and result.nit == self.options.maxiter:
            has_converged = self.steering.reason or result.local_optimum
            if not has_converged:
                return Status.OUT_OF_ITERATIONS
        return Status.SUCCESS

    def _population(self, best: np.ndarray, outcome: Outcome, run: PreparedRun) -> tuple[np.ndarray, np.ndarray]:
        """As in SciPy, the best point is first and an infeasible one has the energy ∞."""
        rows = [best]
        energies = [outcome.objective if outcome.violation == 0 else np.inf]
        for points, i in run.population()[1:]:
            rows.append(points.x[i, : len(best)])
            energies.append(points.f[i] if points.v[i] == 0 else np.inf)
        return self.space.rounded(np.array(rows)), np.array(energies)

    def _message(self, result: OptimizeResult, stopped_by: str | None) -> str:
        if self.steering and stopped_by == "The callback":
            return "callback function requested stop early"  # SciPy's words, which programs compare
        verdict = self._verdict(result)
        if stopped_by:
            return f"{stopped_by} stopped the run. {verdict}"
        if self.steering:
            reason = self.steering.reason or f"The budget of {result.nfev:,} evaluations is spent."
            return f"{reason} {verdict}"
        return verdict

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
