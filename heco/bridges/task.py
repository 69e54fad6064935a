"""What a user's algorithm is given. It searches; the accounts stay with us."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heco.errors import InputError
from heco.numerics.jit import compiled_like
from heco.problems import Problem
from heco.solvers.algorithm import Parameters
from heco.solvers.ledger import Ledger, count, offer, remaining
from heco.solvers.points import Points, new_points
from heco.solvers.run import Run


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


def prepare_search(
    function: Callable[..., object], problem: Problem, run: Run, parameters: Parameters
) -> Callable[[], None]:
    task = Task(problem, run)

    def search() -> None:
        with suppress(_BudgetSpent):
            function(task, **parameters)
        if task.remaining == run.ledger.budget:
            raise InputError("the algorithm returned without evaluating any point")

    return search
