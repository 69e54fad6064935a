"""A run's outcome in the user's terms: SciPy's `OptimizeResult`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from heco.optimize.constraints import Layout
from heco.optimize.options import Options
from heco.optimize.space import Space
from heco.solvers import Outcome
from heco.solvers.algorithm import PreparedRun
from heco.solvers.auto import Steering


class History(NamedTuple):
    """Evaluations in the order in which they came, a row each."""

    x: np.ndarray
    values: np.ndarray  # f, g and h
    inequalities: int
    tolerance: float
    notes: Sequence[Mapping[str, Any]] = ()

    def violations(self) -> np.ndarray:
        """The mean over the constraints, as in a result. It is ∞ where an evaluation failed."""
        g, h = np.split(self.values[:, 1:], [self.inequalities], axis=1)
        off_by = np.where(np.abs(h) <= self.tolerance, 0, np.abs(h))
        excess = np.hstack((np.maximum(g, 0), off_by))
        means = excess.sum(axis=1) / max(1, excess.shape[1])
        has_objective = np.isfinite(self.values[:, 0])
        has_failed = np.isnan(means) | ((means == 0) & ~has_objective)
        return np.where(has_failed, np.inf, means)

    def frame(self) -> Any:
        import pandas as pd  # slow to load

        g, h = np.split(self.values[:, 1:], [self.inequalities], axis=1)
        violations = self.violations()
        columns = {
            **_numbered("x", self.x),
            "f": self.values[:, 0],
            **_numbered("g", g),
            **_numbered("h", h),
            "violation": violations,
            "feasible": violations == 0,
        }
        for name, notes in pd.DataFrame(list(self.notes)).items():
            heading = f"{name}_note" if name in columns else str(name)
            columns[heading] = notes.to_numpy()
        return pd.DataFrame(columns)


def _numbered(name: str, matrix: np.ndarray) -> dict[str, np.ndarray]:
    return {f"{name}{k}": column for k, column in enumerate(matrix.T)}


class Result(OptimizeResult):
    """Its `history` is made when it is first used, and is not printed with the rest."""

    _history: History | None

    def __init__(self, fields: Mapping[str, Any], history: History | None = None) -> None:
        super().__init__(fields)
        object.__setattr__(self, "_history", history)  # not as a field

    @cached_property
    def history(self) -> Any:
        return None if self._history is None else self._history.frame()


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
            fun=outcome.objective,
            feasible=outcome.violation == 0,
            violation=outcome.violation,
            maxcv=largest,
            constr_violation=largest,
            constr=self.layout.by_constraint(excess) if self.layout else [g, h],
            nfev=outcome.evaluations,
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

    def iterations(self, outcome: Outcome) -> int:
        """Generations; but whoever limits them with `maxiter` means SciPy's, which are longer."""
        if self.options.maxiter is None:
            return outcome.generations
        started = ceil(outcome.evaluations / self.options.iteration)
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
            is_feasible = points.v[i] == 0
            energies.append(points.f[i] if is_feasible else np.inf)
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
