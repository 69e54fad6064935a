"""What a user's algorithm is given. It searches; the accounts stay with us."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from heco.bridges.accounts import Accounts, seed_of
from heco.problems import Problem
from heco.solvers.algorithm import Parameters
from heco.solvers.run import Run

_REMEMBERED = 10_000  # points whose other parts f, g and h still hand out for nothing


class Task:
    """One run of one problem, as a user's algorithm sees it. Threads may share it; processes may not.

    Attributes:
        bounds: The box, of shape (dimension, 2).
        dimension, inequalities, equalities: The lengths of x, g and h.
        tolerance: An equality is met when |h| is at most this.
        budget: How many points may be evaluated.
        rng: This run's random generator. Drawing only from it makes the run repeatable.
        seed: A positive 31-bit integer of this run's own, for a library that takes no generator.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self.bounds, self.dimension = problem.bounds.copy(), problem.dimension
        self.inequalities, self.equalities, self.tolerance = problem.inequalities, problem.equalities, problem.tolerance
        self.budget, self.rng = run.tracker.budget, np.random.default_rng(int(run.random.counter[0]))
        self.seed = seed_of(run)
        self._accounts = Accounts(problem, run)
        self._unclaimed: OrderedDict[bytes, dict[int, Any]] = OrderedDict()

    @property
    def remaining(self) -> int:
        """How many evaluations are left."""
        return self._accounts.remaining

    def evaluate(self, x: ArrayLike) -> tuple[Any, np.ndarray, np.ndarray]:
        """f, g and h at a point of the box; for points of shape (n, dimension), a row of each for every point.

        The best point that passes through here is the run's result. Asking for more than the budget allows evaluates
        what still fits and then ends the algorithm, so it need not count.
        """
        return self._accounts.evaluate(x)

    def f(self, x: ArrayLike) -> Any:
        """The objective alone. f, g and h of one point share an evaluation; the same part again is a new one."""
        return self._part(0, x)

    def g(self, x: ArrayLike) -> np.ndarray:
        """The inequalities alone, at the cost that `f` describes."""
        return self._part(1, x)

    def h(self, x: ArrayLike) -> np.ndarray:
        """The equalities alone, at the cost that `f` describes."""
        return self._part(2, x)

    def _part(self, part: int, x: ArrayLike) -> Any:
        points = self._accounts.checked(x)
        with self._accounts.lock:
            if points.ndim == 1:
                key = points.tobytes()
                found = self._claim(key, part)
                return self._keep(key, self._accounts.evaluate(points), part) if found is None else found
            keys = [point.tobytes() for point in points]
            rows = [self._claim(key, part) for key in keys]
            missing = [i for i, row in enumerate(rows) if row is None]
            parts = self._accounts.evaluate(points[missing])
            for i, (f, g, h) in zip(missing, zip(*parts, strict=True), strict=True):
                rows[i] = self._keep(keys[i], (float(f), g, h), part)
            return np.array(rows) if rows else parts[part]

    def _claim(self, key: bytes, part: int) -> Any:
        parts = self._unclaimed.get(key)
        return parts.pop(part, None) if parts else None

    def _keep(self, key: bytes, parts: tuple[Any, ...], claimed: int) -> Any:
        self._unclaimed[key] = unclaimed = dict(enumerate(parts))
        self._unclaimed.move_to_end(key)
        if len(self._unclaimed) > _REMEMBERED:
            self._unclaimed.popitem(last=False)
        return unclaimed.pop(claimed)

    def __copy__(self) -> "Task":
        return self  # libraries copy the objects that hold a task, and a run has one set of accounts

    def __deepcopy__(self, memo: object) -> "Task":
        return self

    def __reduce__(self) -> NoReturn:
        self._accounts.refuse_pickling()


def prepare_search(
    function: Callable[..., object], problem: Problem, run: Run, parameters: Parameters
) -> Callable[[], None]:
    task = Task(problem, run)
    return lambda: task._accounts.keep(lambda: function(task, **parameters))
