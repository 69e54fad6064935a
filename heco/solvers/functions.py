"""An algorithm from a user's function. The function searches; the accounts stay with us."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heco.errors import InputError, unknown
from heco.numerics.jit import compiled_like
from heco.problems import Problem
from heco.solvers.algorithm import Algorithm, Parameters
from heco.solvers.ledger import Ledger, count, offer, remaining
from heco.solvers.points import Points, new_points
from heco.solvers.run import Run

_COST = 100  # plain Python against the compiled loop


class _BudgetSpent(BaseException):
    """Not an Exception, so that a user's `except Exception` cannot keep a finished run going."""


class Task:
    """One run of one problem, as a user's algorithm sees it.

    Attributes:
        bounds: The box, of shape (dimension, 2).
        dimension, inequalities, equalities: The lengths of x, g and h.
        tolerance: An equality is met when |h| is at most this.
        budget: How many points may be evaluated.
        rng: This run's random generator. Drawing only from it makes the run repeatable.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self.bounds, self.dimension = problem.bounds.copy(), problem.dimension
        self.inequalities, self.equalities, self.tolerance = problem.inequalities, problem.equalities, problem.tolerance
        self.budget, self.rng = run.ledger.budget, np.random.default_rng(int(run.random.counter[0]))
        self._problem, self._run, self._points = problem, run, new_points(problem, 1)
        self._enter = compiled_like(_enter, run.ledger, self._points, 0)

    @property
    def remaining(self) -> int:
        """How many evaluations are left."""
        return int(remaining(self._run.ledger))

    def evaluate(self, x: ArrayLike) -> tuple[Any, np.ndarray, np.ndarray]:
        """f, g and h at a point of the box; for points of shape (n, dimension), a row of each for every point.

        The best point that passes through here is the run's result. Asking for more than the budget allows evaluates
        what still fits and then ends the algorithm, so it need not count.
        """
        batch = np.asarray(x, dtype=float)
        if batch.ndim not in (1, 2) or batch.shape[-1] != self.dimension:
            raise InputError(f"evaluate takes shape ({self.dimension},) or (n, {self.dimension}), not {batch.shape}")
        self._problem.require_inside(batch, "x")
        values = self._values_at(np.atleast_2d(batch))
        if batch.ndim == 1:
            return self._problem.split(values[0])
        return values[:, 0], values[:, 1 : 1 + self.inequalities], values[:, 1 + self.inequalities :]

    def _values_at(self, batch: np.ndarray) -> np.ndarray:
        size, evaluator = min(len(batch), self.remaining), self._run.evaluator
        if size > len(self._points.x):
            self._points = new_points(self._problem, size)
        self._points.x[:size, : self.dimension] = batch[:size]
        if size:
            evaluator.function(self._points.x[:size], self._points.values[:size], *evaluator[1:])
            self._enter(self._run.ledger, self._points, size)
        if size < len(batch):
            raise _BudgetSpent
        return self._points.values[:size].copy()


def _enter(ledger: Ledger, points: Points, size: int) -> None:
    for i in range(size):
        count(ledger, points, i)
        offer(ledger, points, i)


def function_algorithm(function: Callable[..., object], name: str, label: str) -> Algorithm:
    """The algorithm of `function(task, **parameters)`, where `task` is a `Task`."""
    resolve, prepare = partial(_resolve, function, name), partial(_prepare, function)
    return Algorithm(name=name, label=label, revision=0, resolve=resolve, prepare=prepare, cost=_COST)


def _resolve(function: Callable[..., object], name: str, problem: Problem, given: Mapping[str, Any]) -> Parameters:
    """The function's own defaults, under what was given."""
    accepted = list(inspect.signature(function).parameters.values())[1:]
    named = {each.name: each.default for each in accepted if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)}
    takes_any = any(each.kind is each.VAR_KEYWORD for each in accepted)
    for key in given:
        if key not in named and not takes_any:
            raise unknown(f"parameter of {name}", key, named)
    parameters = named | {key: value for key, value in given.items() if value is not None or key not in named}
    for key, value in parameters.items():
        if value is inspect.Parameter.empty:
            raise InputError(f"{name} needs a value for its parameter {key!r}")
    return parameters


def _prepare(function: Callable[..., object], problem: Problem, run: Run, parameters: Parameters) -> Callable[[], None]:
    task = Task(problem, run)

    def search() -> None:
        with suppress(_BudgetSpent):
            function(task, **parameters)
        if task.remaining == run.ledger.budget:
            raise InputError("the algorithm returned without evaluating any point")

    return search
