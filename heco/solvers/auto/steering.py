"""What `minimize` can give `auto` beyond the problem: its options, and a memory of the points that are paid for."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from heco.numerics.rows import aligned_zeros
from heco.problems import Problem
from heco.problems.formulas import Evaluator, PythonFormula, evaluate_rows

if TYPE_CHECKING:
    from heco.solvers.auto.trust_region import TrustRegionSearch

_MOST_BYTES = 2**28  # beyond this the memory is emptied
_BYTES_PER_ENTRY = 250  # besides the numbers


class Gain(NamedTuple):
    """A fall in f counts if it is more than `absolute + relative * |f|`."""

    relative: float = 1e-6
    absolute: float = 1e-8


class Memory:
    """A formula in front of the problem's own, so that no point is paid for twice.

    Solvers take a point without an objective for the worst of all, however nearly feasible it is. So where a constraint
    fails too, they are given a stand-in just above the worst objective so far. `true` turns that back into NaN.
    """

    def __init__(self, problem: Problem, rounded: Callable[[np.ndarray], np.ndarray]) -> None:
        self.paid = 0
        self._problem = problem
        self._rounded = rounded
        self._known: dict[bytes, np.ndarray] = {}
        numbers = problem.dimension + problem.inequalities + problem.equalities
        self._capacity = _MOST_BYTES // (8 * numbers + _BYTES_PER_ENTRY)
        self._worst = 0.0
        self._stand_ins: set[float] = set()

    @contextmanager
    def evaluator(self, dimension: int) -> Iterator[Evaluator]:
        with self._problem.formula.evaluator(dimension) as own:
            formula = PythonFormula(partial(self._fill, own))
            with formula.evaluator(dimension) as evaluator:
                yield evaluator

    def remember(self, x: np.ndarray, values: np.ndarray) -> None:
        """Take in a point that was paid for elsewhere."""
        rows = values[np.newaxis].copy()
        self._add_stand_ins(rows)
        self._known[(x + 0.0).tobytes()] = rows[0]
        self.paid += 1

    def contents(self) -> tuple[np.ndarray, np.ndarray]:
        """The points that it knows, and their values, in the order in which they came."""
        problem = self._problem
        points = np.frombuffer(b"".join(self._known)).reshape(-1, problem.dimension)
        values = np.array(list(self._known.values())).reshape(-1, 1 + problem.inequalities + problem.equalities)
        values[:, 0] = [self.true(f) for f in values[:, 0].tolist()]
        return points, values

    def true(self, objective: float) -> float:
        return np.nan if objective in self._stand_ins else objective

    def _fill(self, own: Evaluator, points: np.ndarray, values: np.ndarray) -> None:
        if len(self._known) > self._capacity:
            self._known.clear()
        keys = [x.tobytes() for x in self._rounded(points) + 0.0]  # −0.0 is 0.0
        new_rows = {key: row for row, key in enumerate(keys) if key not in self._known}
        if new_rows:
            new_points = aligned_zeros(len(new_rows), own.dimension)
            new_points[:, : own.dimension] = points[list(new_rows.values())]
            new_values = np.empty((len(new_rows), values.shape[1]))
            evaluate_rows(own, new_points, new_values)
            self._add_stand_ins(new_values)
            self._known.update(zip(new_rows, new_values, strict=True))
            self.paid += len(new_rows)
        values[:] = [self._known[key] for key in keys]

    def _add_stand_ins(self, values: np.ndarray) -> None:
        defined = np.isfinite(values[:, 0])
        self._worst = values[:, 0].max(initial=self._worst, where=defined)
        if defined.all():
            return
        g, h = np.split(values[:, 1:], [self._problem.inequalities], axis=1)
        infeasible = (g > 0).any(axis=1)
        infeasible |= (np.abs(h) > self._problem.tolerance).any(axis=1)
        stand_in = float(np.nextafter(self._worst, np.inf))
        values[~defined & infeasible, 0] = stand_in
        self._stand_ins.add(stand_in)


@dataclass
class Steering:
    """The options of one run, and what the run reports beyond its result."""

    integers: Sequence[int] = ()  # the variables that the problem rounds to whole numbers
    guesses: Sequence[np.ndarray] = ()  # points to try after the first
    local: bool = True  # without the local search there are no finite differences
    least_gain: Gain | None = None  # with it the run ends when search gains less, and the budget is only a cap
    memory: Memory | None = None  # the problem's formula, if it is one; a point that it knows is then free

    # The run fills these in.
    reason: str = ""  # a sentence on why it ended by itself; empty if the budget or a callback ended it
    local_optimum: bool = False  # the result is feasible and passed `is_stationary`
    search: "TrustRegionSearch | None" = None  # it can propose more points, and use those that others evaluate
