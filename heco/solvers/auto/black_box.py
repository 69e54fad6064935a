"""The problem as the plain Python searches see it. Every point that they evaluate is counted in the run."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from heco.problems import Problem
from heco.solvers.auto.steering import Gain, Steering
from heco.solvers.handle import OUTSIDE, RunHandle, new_state
from heco.solvers.points import Points
from heco.solvers.run import Run, next_generation

_SLIGHT = Gain()
_MOST_REPEATS = 2000  # points in a row that were all known


class LimitReached(Exception):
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
        threshold = other.f - by.absolute - by.relative * abs(other.f)
        return self.v == 0 and self.f < threshold


class BlackBox:
    def __init__(self, problem: Problem, run: Run, steering: Steering) -> None:
        self.problem = problem
        self.lower, self.upper = problem.bounds.T.copy()
        self.integers = np.array(steering.integers, dtype=int)
        not_fixed = np.flatnonzero(self.lower < self.upper)
        self.free = np.setdiff1d(not_fixed, self.integers)  # the real variables that can move
        self.limit = run.tracker.budget
        self._run = run
        self._tally = run.tracker.tally
        self._handle = RunHandle(new_state(problem, run, 2 * problem.dimension))
        self._points = self._handle.state.points
        self._memory = steering.memory
        self._paid = 0
        self._repeats = 0

    @property
    def spent(self) -> int:
        return int(self._tally["evaluations"])

    @property
    def incumbent(self) -> Point:
        return self._first_of(self._run.tracker.incumbent)

    @property
    def is_exhausted(self) -> bool:
        """Whether the search meets only points that it has seen, as in a small space of whole numbers."""
        return self._repeats > _MOST_REPEATS

    @contextmanager
    def until(self, limit: float) -> Iterator[None]:
        """Leave the block when the run has spent so many evaluations."""
        outer_limit = self.limit
        self.limit = min(outer_limit, int(limit))
        with suppress(LimitReached):
            yield
        self.limit = outer_limit

    def require_more(self) -> None:
        if self.spent >= self.limit or self._run.poll["stop"] or self.is_exhausted:
            raise LimitReached

    def refund(self) -> None:
        """Do not count the points that were known already."""
        if not self._memory:
            return
        paid = self._memory.paid
        if paid == self._paid:
            self._repeats += self.spent - paid
        else:
            self._repeats = 0
        self._paid = paid
        self._tally["evaluations"] = paid

    def point(self, x: np.ndarray) -> Point:
        self._evaluate(x[np.newaxis])
        return self._first_of(self._points)

    def batch(self, xs: np.ndarray) -> np.ndarray:
        """The values of up to two points per variable. They go to the problem in one call, and are one generation."""
        self.require_more()
        next_generation(self._run)
        self._evaluate(xs)
        return self._without_stand_ins(self._points.values[: len(xs)])

    def _first_of(self, points: Points) -> Point:
        x = points.x[0, : len(self.lower)].copy()
        values = self._without_stand_ins(points.values[:1])[0]
        f = np.inf if np.isnan(values[0]) else float(points.f[0])
        return Point(x, values, float(points.v[0]), f)

    def _without_stand_ins(self, values: np.ndarray) -> np.ndarray:
        values = values.copy()
        if self._memory:
            values[:, 0] = [self._memory.true(f) for f in values[:, 0].tolist()]
        return values

    def _evaluate(self, xs: np.ndarray) -> None:
        self.require_more()
        size = min(len(xs), self.limit - self.spent)
        inside = np.minimum(np.maximum(xs[:size], self.lower), self.upper)
        self._points.x[:size, : len(self.lower)] = inside
        if self._handle.evaluate(self._handle.address, size, 0) == OUTSIDE:
            raise FloatingPointError("a local search asked for a point with NaN in it")
        self.refund()
        if size < len(xs):
            raise LimitReached
