"""A problem that is never paid twice for one point, and whose undefined objective need not hide the violation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from heco.numerics.rows import aligned_zeros
from heco.problems import Problem
from heco.problems.formulas import Evaluator, PythonFormula, evaluate_rows

_MOST_BYTES = 2**28  # beyond which it forgets all and starts again
_BYTES_PER_ENTRY = 250  # besides the numbers


class Memory:
    """A formula in front of the problem's own.

    Solvers take a point without an objective for the worst of all, however nearly feasible it is. So where a constraint
    fails too, they are given a stand-in just above the worst objective so far. `true` turns that back into NaN.
    """

    def __init__(self, problem: Problem, rounded: Callable[[np.ndarray], np.ndarray]) -> None:
        self._problem, self._rounded = problem, rounded
        self._known: dict[bytes, np.ndarray] = {}
        numbers = problem.dimension + problem.inequalities + problem.equalities
        self._capacity = _MOST_BYTES // (8 * numbers + _BYTES_PER_ENTRY)
        self._worst, self._stand_ins = 0.0, set[float]()
        self.paid = 0

    @contextmanager
    def evaluator(self, dimension: int) -> Iterator[Evaluator]:
        with (
            self._problem.formula.evaluator(dimension) as own,
            PythonFormula(partial(self._fill, own)).evaluator(dimension) as evaluator,
        ):
            yield evaluator

    def true(self, objective: float) -> float:
        return np.nan if objective in self._stand_ins else objective

    def _fill(self, own: Evaluator, points: np.ndarray, values: np.ndarray) -> None:
        if len(self._known) > self._capacity:
            self._known.clear()
        keys = [x.tobytes() for x in self._rounded(points) + 0.0]  # −0.0 is 0.0
        if new := {key: i for i, key in enumerate(keys) if key not in self._known}:
            padded, fresh = aligned_zeros(len(new), own.dimension), np.empty((len(new), values.shape[1]))
            padded[:, : own.dimension] = points[list(new.values())]
            evaluate_rows(own, padded, fresh)
            self._stand_in(fresh)
            self._known.update(zip(new, fresh, strict=True))
            self.paid += len(new)
        values[:] = [self._known[key] for key in keys]

    def _stand_in(self, values: np.ndarray) -> None:
        defined = np.isfinite(values[:, 0])
        self._worst = values[:, 0].max(initial=self._worst, where=defined)
        if not defined.all():
            g, h = np.split(values[:, 1:], [self._problem.inequalities], axis=1)
            fails = (g > 0).any(axis=1) | (np.abs(h) > self._problem.tolerance).any(axis=1)
            stand_in = float(np.nextafter(self._worst, np.inf))
            values[~defined & fails, 0] = stand_in
            self._stand_ins.add(stand_in)
