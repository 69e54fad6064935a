"""How plain Python evaluates points on a run's account."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from heco.problems import Problem
from heco.solvers.auto.steering import Gain
from heco.solvers.gate import OUTSIDE, Entrance, new_gate
from heco.solvers.points import Points
from heco.solvers.run import Run, next_generation

_SLIGHT = Gain()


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
    def __init__(self, problem: Problem, run: Run, integers: Sequence[int]) -> None:
        self.problem, self._run, self._tally = problem, run, run.ledger.tally
        self.lower, self.upper = problem.bounds.T.copy()
        self.integers = np.array(integers, dtype=int)
        self.free = np.setdiff1d(np.flatnonzero(self.lower < self.upper), self.integers)
        self.limit = run.ledger.budget
        self._entrance = Entrance(new_gate(problem, run, 2 * problem.dimension))
        self._points = self._entrance.gate.points

    @property
    def spent(self) -> int:
        return int(self._tally["evaluations"])

    @property
    def incumbent(self) -> Point:
        return self.point_in(self._run.ledger.incumbent, 0)

    def point_in(self, points: Points, i: int) -> Point:
        x = points.x[i, : len(self.lower)].copy()
        return Point(x, points.values[i].copy(), float(points.v[i]), float(points.f[i]))

    @contextmanager
    def until(self, limit: float) -> Iterator[None]:
        """Leave the block when the run has spent so many evaluations."""
        outer, self.limit = self.limit, min(self.limit, int(limit))
        with suppress(Spent):
            yield
        self.limit = outer

    def require_more(self) -> None:
        if self.spent >= self.limit or self._run.pulse["stop"]:
            raise Spent

    def point(self, x: np.ndarray) -> Point:
        self._admit(x[np.newaxis])
        return self.point_in(self._points, 0)

    def batch(self, xs: np.ndarray) -> np.ndarray:
        """The values of up to two points per variable. They go to the problem in one call, and are one generation."""
        self.require_more()
        next_generation(self._run)
        self._admit(xs)
        return self._points.values[: len(xs)].copy()

    def _admit(self, xs: np.ndarray) -> None:
        self.require_more()
        size = min(len(xs), self.limit - self.spent)
        self._points.x[:size, : len(self.lower)] = np.minimum(np.maximum(xs[:size], self.lower), self.upper)
        if self._entrance.admit(self._entrance.address, size, 0) == OUTSIDE:
            raise FloatingPointError("a local search asked for a point with NaN in it")
        if size < len(xs):
            raise Spent
