"""A run's accounts, kept the same way for every algorithm: evaluations spent, the incumbent, and its trace."""

import math
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from heco.checkpoints import checkpoints
from heco.numerics.jit import kernel
from heco.numerics.lanes import maximum, where
from heco.problems import Problem
from heco.solvers.points import Points, beats, copy_point, new_points

SUCCESS_GAP = 1e-4
_COUNTERS = ("evaluations", "generations", "first_feasible", "first_success", "checkpoint", "sample")


class Measure(Enum):
    """How an algorithm turns constraints into the one number v. All are zero for the same points."""

    EXCESS = "the sum of what lies beyond the tolerance (equations 3 to 5 of the HECO-DE paper)"
    SUM = "the sum, with a violated equality counted in full"
    MEAN = "that sum over the number of constraints, as the CEC competitions report it"


class Ledger(NamedTuple):
    opening: int  # the evaluations that earlier stages of the run have spent
    budget: int
    inequalities: int
    tolerance: float
    forgiven: float  # of a violated equality, in v
    weight: float  # of each constraint, in v
    optimum: float  # NaN if unknown
    tally: Any  # a record of _COUNTERS, which compiled code changes in place
    incumbent: Points
    checkpoints: np.ndarray
    trace: np.ndarray  # the objective and the violation of the last incumbent adopted up to each checkpoint
    samples: np.ndarray  # the same of the best point evaluated, whatever the algorithm made of it; no rows unless asked


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of a run, or its state so far. `violation` is the competitions' mean, and ∞ at an undefined point."""

    x: np.ndarray
    objective: float
    g: np.ndarray
    h: np.ndarray
    violation: float
    evaluations: int
    generations: int
    seconds: float
    first_feasible: int | None
    first_success: int | None
    trace_evaluations: np.ndarray
    trace_objective: np.ndarray
    trace_violation: np.ndarray


def new_record(fields: tuple[str, ...]) -> Any:
    return np.zeros(1, _record_type(fields))[0]


@cache
def _record_type(fields: tuple[str, ...]) -> np.dtype:
    return np.dtype((np.record, [(field, np.int64) for field in fields]))


def open_ledger(
    problem: Problem, budget: int, measure: Measure, samples: int | None = None, population: object = None
) -> Ledger:
    counts = np.array(checkpoints(budget, samples, population if isinstance(population, int) else None), np.int64)
    return Ledger(
        opening=0,
        budget=budget,
        inequalities=problem.inequalities,
        tolerance=float(problem.tolerance),
        forgiven=float(problem.tolerance) if measure is Measure.EXCESS else 0.0,
        weight=1 / max(1, problem.inequalities + problem.equalities) if measure is Measure.MEAN else 1.0,
        optimum=math.nan if problem.optimum is None else float(problem.optimum),
        tally=new_record(_COUNTERS),
        incumbent=new_points(problem, 1),
        checkpoints=counts,
        trace=np.full((len(counts), 2), np.nan),
        samples=np.full((len(counts) if samples else 0, 2), np.nan),
    )


@kernel
def remaining(ledger: Ledger) -> int:
    return ledger.budget - ledger.tally.evaluations


@kernel
def progress(ledger: Ledger) -> float:
    """The share of the budget that is spent."""
    return (ledger.tally.evaluations - ledger.opening) / (ledger.budget - ledger.opening)


@kernel
def shrunk_size(ledger: Ledger, initial: int, final: int) -> int:
    """A population's size, which falls in step with the budget (equation 28 of the HECO-DE paper)."""
    return int(initial - (initial - final) * progress(ledger) + 0.5)


@kernel
def count(ledger: Ledger, points: Points, i: int) -> None:
    """Enter one evaluation, and derive the point's f and v from its values."""
    f, v = points.values[i, 0], ledger.weight * _total_violation(ledger, points.values[i], ledger.forgiven)
    defined = (abs(f) < math.inf) & (v < math.inf)
    ledger.tally.evaluations += 1
    points.f[i], points.v[i] = where(defined, f, math.inf), where(defined, v, math.inf)
    points.number[i] = ledger.tally.evaluations
    if len(ledger.samples) > 0 and defined:
        _sample(ledger, f, _mean_violation(ledger, points.values[i]))


@kernel
def _sample(ledger: Ledger, f: float, violation: float) -> None:
    """Keep the latest point if it is the best so far in the competitions' order."""
    tally, samples = ledger.tally, ledger.samples
    best_f, least = samples[tally.sample, 0], samples[tally.sample, 1]  # NaN at first, which every point beats
    if violation > least or (violation == least and f >= best_f):
        return
    while ledger.checkpoints[tally.sample] < tally.evaluations:
        tally.sample += 1
    samples[tally.sample, 0], samples[tally.sample, 1] = f, violation


@kernel
def _mean_violation(ledger: Ledger, values: np.ndarray) -> float:
    return _total_violation(ledger, values, 0.0) / max(1, len(values) - 1)


@kernel
def _total_violation(ledger: Ledger, values: np.ndarray, forgiven: float) -> float:
    """NaN if any constraint is."""
    total = 0.0
    for k in range(1, len(values)):
        if k <= ledger.inequalities:
            total += maximum(0.0, values[k])
        else:
            total += where(abs(values[k]) <= ledger.tolerance, 0.0, abs(values[k]) - forgiven)
    return total


@kernel
def offer(ledger: Ledger, points: Points, i: int) -> None:
    """Adopt a point if it beats the incumbent, or if there is none yet."""
    if beats(points, i, ledger.incumbent, 0) or ledger.incumbent.number[0] == 0:
        adopt(ledger, points, i)


@kernel
def adopt(ledger: Ledger, points: Points, i: int) -> None:
    """Make a point the incumbent: the run's result, unless another follows."""
    copy_point(ledger.incumbent, 0, points, i)
    tally, values, number = ledger.tally, points.values[i], points.number[i]
    while ledger.checkpoints[tally.checkpoint] < number:
        tally.checkpoint += 1
    ledger.trace[tally.checkpoint, 0] = values[0]
    ledger.trace[tally.checkpoint, 1] = _mean_violation(ledger, values) if points.v[i] < math.inf else math.inf
    if points.v[i] == 0 and tally.first_feasible == 0:
        tally.first_feasible = number
    if points.v[i] == 0 and tally.first_success == 0 and points.f[i] - ledger.optimum <= SUCCESS_GAP:
        tally.first_success = number


def outcome_of(ledger: Ledger, problem: Problem, seconds: float) -> Outcome:
    objectives, violations = _carried_forward(ledger.samples if len(ledger.samples) else ledger.trace)
    f, g, h = problem.split(ledger.incumbent.values[0])
    return Outcome(
        x=ledger.incumbent.x[0, : problem.dimension].copy(),
        objective=f,
        g=g,
        h=h,
        violation=float(np.fmin(ledger.trace[ledger.tally.checkpoint, 1], np.inf)),
        evaluations=int(ledger.tally.evaluations),
        generations=int(ledger.tally.generations),
        seconds=seconds,
        first_feasible=int(ledger.tally.first_feasible) or None,
        first_success=int(ledger.tally.first_success) or None,
        trace_evaluations=ledger.checkpoints,
        trace_objective=objectives,
        trace_violation=violations,
    )


def _carried_forward(trace: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A checkpoint without a new point keeps the one before. Before the first point, the violation is ∞."""
    written = ~np.isnan(trace[:, 1])
    objectives, violations = trace[np.maximum.accumulate(np.where(written, np.arange(len(written)), 0))].T.copy()
    return objectives, np.fmin(violations, np.inf)
