"""What an algorithm is, and `solve`, which runs any of them on any problem."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heco.errors import InputError, unknown
from heco.numerics.callbacks import handle_of
from heco.numerics.random import seeded
from heco.numerics.rows import aligned_copy
from heco.problems import Problem
from heco.solvers.ledger import Measure, Outcome, new_record, open_ledger, outcome_of
from heco.solvers.parameters import Given
from heco.solvers.run import PULSE_FIELDS, Box, Run

Parameters = dict[str, Any]
_PULSE_SECONDS = 0.05


@dataclass(frozen=True, kw_only=True)
class Algorithm:
    name: str
    label: str
    revision: int  # raise it whenever results change: stored runs of the old revision are then done again
    resolve: Callable[[Problem, Mapping[str, Any]], Parameters]
    prepare: Callable[[Problem, Run, Parameters], Callable[[], None]]  # allocates and compiles; returns the search
    measure: Measure = Measure.EXCESS
    cost: float = 1.0  # of an evaluation, roughly, in units of HECO-DE's

    def parameters(self, problem: Problem, given: Mapping[str, Any]) -> Parameters:
        """All parameters, checked. What is missing or None takes its default for this problem."""
        parameters = self.resolve(problem, given)
        for name in given:
            if name not in parameters:
                raise unknown(f"parameter of {self.name}", name, parameters)
        return parameters

    def seconds(self, problem: Problem, budget: int) -> float:
        """A rough guess at the length of a run, for ordering runs and for first estimates."""
        return budget * (self.cost * (0.07e-6 + 0.0035e-6 * problem.dimension) + problem.cost)


def solve(
    problem: Problem,
    algorithm: Algorithm,
    parameters: Mapping[str, Any],
    budget: int,
    seed: int | Sequence[int] | None,
    *,
    x0: ArrayLike | None = None,
    callback: Callable[[Outcome], object] | None = None,
    samples: int | None = None,
) -> Outcome:
    """Do one run. `callback` sees the state after each generation, and ends the run by returning something true.

    With `samples`, the trace has so many evenly spaced checkpoints more, and follows the best of all evaluated points
    instead of the algorithm's incumbent. The result is the same.
    """
    with _ready(problem, algorithm, parameters, budget, seed, x0, callback, samples) as go:
        return go()


def warm_up(problem: Problem, algorithm: Algorithm, parameters: Mapping[str, Any]) -> None:
    """Compile what a run needs, and evaluate nothing."""
    with _ready(problem, algorithm, parameters, problem.budget, 0, None, None, None):
        pass


@contextmanager
def _ready(
    problem: Problem,
    algorithm: Algorithm,
    parameters: Mapping[str, Any],
    budget: int,
    seed: int | Sequence[int] | None,
    x0: ArrayLike | None,
    callback: Callable[[Outcome], object] | None,
    samples: int | None,
) -> Iterator[Callable[[], Outcome]]:
    parameters = algorithm.parameters(problem, parameters)
    budget = Given({"max_evaluations": budget}).whole("max_evaluations", problem.budget, least=1)
    start = np.zeros(0) if x0 is None else aligned_copy(_checked_start(problem, x0))
    box = Box(*(aligned_copy(side) for side in problem.bounds.T))
    ledger = open_ledger(problem, budget, algorithm.measure, samples, parameters.get("population"))
    pulse = new_record(PULSE_FIELDS)

    started = 0.0

    def go() -> Outcome:
        nonlocal started
        started = time.perf_counter()
        search()
        return outcome_of(ledger, problem, time.perf_counter() - started)

    def on_pulse() -> None:
        seconds, evaluations = time.perf_counter() - started, ledger.tally.evaluations
        if callback is None:
            pulse.due = evaluations + int(evaluations * _PULSE_SECONDS / max(seconds, 1e-6))
        elif ledger.tally.generations:
            pulse.stop = bool(callback(outcome_of(ledger, problem, seconds)))

    with problem.formula.evaluator(problem.dimension) as evaluator, handle_of(on_pulse) as pulse.handle:
        run = Run(evaluator, problem.dimension, box, ledger, seeded(seed), start, pulse)
        search = algorithm.prepare(problem, run, parameters)
        yield go


def _checked_start(problem: Problem, x0: ArrayLike) -> np.ndarray:
    start = np.array(x0, dtype=float, ndmin=1)
    if start.shape != (problem.dimension,):
        raise InputError(f"x0 must have shape ({problem.dimension},), not {start.shape}")
    problem.require_inside(start, "x0")
    return start
