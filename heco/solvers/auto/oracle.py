"""How plain Python evaluates points on a run's account."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from heco.problems import Problem
from heco.solvers.auto.steering import Gain, Steering
from heco.solvers.gate import OUTSIDE, Entrance, new_gate
from heco.solvers.points import Points
from heco.solvers.run import Run, next_generation

_SLIGHT = Gain()
_MOST_REPEATS = 2000  # points in a row that were all known


class Spent(Exception):
    """The evaluations allowed for this part of the search are used up, or a callback has ended the run."""


class Point(NamedTuple):
    x: np.ndarray
    values: np.ndarray  # f, g and h
    v: float
    f: float

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better, by the feasibility rule."""
        return self.v, self.f

    def clearly_beats(self, other: "Point", by: Gain = _SLIGHT) -> bool:
        """In the objective if both are feasible, and otherwise by a hundredth of the violation."""
        if other.v > 0:
            return self.v < 0.99 * other.v
        return self.v == 0 and self.f < other.f - by.absolute - by.relative * abs(other.f)


class Oracle:
    def __init__(self, problem: Problem, run: Run, steering: Steering) -> None:
        self.problem, self._run, self._tally = problem, run, run.tracker.tally
        self.lower, self.upper = problem.bounds.T.copy()
        self.integers = np.array(steering.integers, dtype=int)
        self.free = np.setdiff1d(np.flatnonzero(self.lower < self.upper), self.integers)
        self.limit = run.tracker.budget
        self._entrance = Entrance(new_gate(problem, run, 2 * problem.dimension))
        self._points = self._entrance.gate.points
        self._memory, self._paid, self._repeats = steering.memory, 0, 0

    @property
    def spent(self) -> int:
        return int(self._tally["evaluations"])

    @property
    def incumbent(self) -> Point:
        return self._first_of(self._run.tracker.incumbent)

    @property
    def is_exhausted(self) -> bool:
        return self._repeats > _MOST_REPEATS

    @contextmanager
    def until(self, limit: float) -> Iterator[None]:
        """Leave the block when the run has spent so many evaluations."""
        outer, self.limit = self.limit, min(self.limit, int(limit))
        with suppress(Spent):
            yield
        self.limit = outer

    def require_more(self) -> None:
        if self.spent >= self.limit or self._run.pulse["stop"] or self.is_exhausted:
            raise Spent

    def refund(self) -> None:
        """Take the points that were known already off the account."""
        if self._memory:
            paid = self._memory.paid
            self._repeats = self._repeats + self.spent - paid if paid == self._paid else 0
            self._tally["evaluations"] = self._paid = paid

    def point(self, x: np.ndarray) -> Point:
        self._admit(x[np.newaxis])
        return self._first_of(self._points)

    def batch(self, xs: np.ndarray) -> np.ndarray:
        """The values of up to two points per variable. They go to the problem in one call, and are one generation."""
        self.require_more()
        next_generation(self._run)
        self._admit(xs)
        return self._true(self._points.values[: len(xs)])

    def _first_of(self, points: Points) -> Point:
        values = self._true(points.values[:1])[0]
        f = float(points.f[0]) if values[0] == values[0] else np.inf
        return Point(points.x[0, : len(self.lower)].copy(), values, float(points.v[0]), f)

    def _true(self, values: np.ndarray) -> np.ndarray:
        values = values.copy()
        if self._memory:
            values[:, 0] = [self._memory.true(f) for f in values[:, 0].tolist()]
        return values

    def _admit(self, xs: np.ndarray) -> None:
        self.require_more()
        size = min(len(xs), self.limit - self.spent)
        self._points.x[:size, : len(self.lower)] = np.minimum(np.maximum(xs[:size], self.lower), self.upper)
        if self._entrance.admit(self._entrance.address, size, 0) == OUTSIDE:
            raise FloatingPointError("a local search asked for a point with NaN in it")
        self.refund()
        if size < len(xs):
            raise Spent
