"""One descent by SciPy's SLSQP (D. Kraft, "A software package for sequential quadratic programming", 1988)."""

import warnings
from contextlib import suppress
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from heco.solvers.auto import differences
from heco.solvers.auto.oracle import Oracle, Point

_UNDEFINED = 1e100  # what SLSQP is told of f where there is none, so that its line search backs off
_PATIENCE = 4  # iterations in a row that may change nothing


class Style(NamedTuple):
    bands: bool = False  # an equality is the two sides of its tolerance, which suits redundant ones and gains a little
    width: float = 0.0  # of central differences, as a share of the box; 0 for forward ones
    scaled: bool = False  # the box becomes a unit cube, and each function's first gradient a unit vector
    margin: float = 1e-9  # how far inside each inequality to aim, since the boundary is often missed by a rounding
    precision: float = 1e-10
    iterations: int = 200


class _Stuck(Exception):
    pass


def descend(oracle: Oracle, start: Point, style: Style) -> tuple[Point, Point]:
    """The best point on the way, and the last one."""
    path = _Path(oracle, start, style)
    if len(oracle.free) and start.f < inf:
        with suppress(_Stuck), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
            path.follow()
    return path.best, path.iterate


class _Path:
    """The problem as SLSQP sees it: variables z, and rows of which the first is f, then those = 0, then those ≥ 0."""

    def __init__(self, oracle: Oracle, start: Point, style: Style) -> None:
        self._oracle, self._style = oracle, style
        self.best = self.iterate = self._latest = start
        self._idle, self._slopes = 0, np.zeros(0)
        problem = oracle.problem
        g, h = np.split(np.arange(1, len(start.values)), [problem.inequalities])
        exact, banded = (h[:0], h) if style.bands or len(h) > len(oracle.free) else (h, h[:0])
        sizes = [1, len(exact), len(g), len(banded), len(banded)]
        band = problem.tolerance - min(style.margin, problem.tolerance / 2)
        self._equalities = len(exact)
        self._sources = np.concatenate(([0], exact, g, banded, banded))
        self._factors = np.repeat([1.0, 1.0, -1.0, -1.0, 1.0], sizes)
        self._targets = np.repeat([0.0, 0.0, -style.margin, band, -band], sizes)

    def follow(self) -> None:
        oracle, style, free = self._oracle, self._style, self._oracle.free
        lower, upper = oracle.lower[free], oracle.upper[free]
        self._unit = 2.0 ** np.round(np.log2(upper - lower)) if style.scaled else np.ones(len(free))
        start = self.iterate.x[free] / self._unit
        self._differentiate()
        if style.scaled:
            lengths = np.abs(self._slopes).max(axis=1)
            lengths[lengths < 1e-100] = 1.0
            self._factors, self._slopes = self._factors / lengths, self._slopes / lengths[:, np.newaxis]
        self._z, self._z_of_slopes, self._values = start.tobytes(), start.tobytes(), self._rows_of(self.iterate)
        parts = {"eq": slice(1, 1 + self._equalities), "ineq": slice(1 + self._equalities, len(self._sources))}
        minimize(
            self._rows,
            start,
            args=(0,),
            jac=self._gradients,
            method="SLSQP",
            bounds=Bounds(lower / self._unit, upper / self._unit),
            constraints=[
                {"type": kind, "fun": self._rows, "jac": self._gradients, "args": (part,)}
                for kind, part in parts.items()
                if part.start < part.stop
            ],
            options={"maxiter": style.iterations, "ftol": style.precision},
        )
        if self._latest.f < inf:
            self.iterate = self._latest

    def _rows(self, z: np.ndarray, part: int | slice) -> np.ndarray:
        if (key := z.tobytes()) != self._z:
            if not np.isfinite(z).all():
                raise _Stuck
            x, oracle = self._latest.x.copy(), self._oracle
            x[oracle.free] = z * self._unit
            if not (np.minimum(np.maximum(x, oracle.lower), oracle.upper) == self._latest.x).all():
                self._latest = oracle.point(x)
                self._values = self._rows_of(self._latest)
                if self._latest.rank < self.best.rank:
                    self.best = self._latest
            self._z = key
        return self._values[part]

    def _rows_of(self, point: Point) -> np.ndarray:
        if point.f == inf:
            return np.append(_UNDEFINED, np.zeros(len(self._sources) - 1))
        return self._factors * (point.values[self._sources] - self._targets)

    def _gradients(self, z: np.ndarray, part: int | slice) -> np.ndarray:
        if z.tobytes() != self._z_of_slopes:
            self._rows(z, 0)
            self._advance()
            self._z_of_slopes = self._z
        return self._slopes[part]

    def _advance(self) -> None:
        before, now = self.iterate, self._latest
        if now.f == inf:
            raise _Stuck
        close = 0.01 * self._style.precision
        still = abs(now.f - before.f) <= close * abs(now.f) and abs(now.v - before.v) <= 1e-3 * now.v
        self.iterate, self._idle = now, self._idle + 1 if still else 0
        if self._idle >= _PATIENCE:
            raise _Stuck
        if now is not before:
            self._differentiate()

    def _differentiate(self) -> None:
        oracle, at, width = self._oracle, self.iterate, self._style.width
        slopes = differences.central(oracle, at, width) if width else differences.forward(oracle, at)
        self._slopes = self._factors[:, np.newaxis] * slopes[self._sources] * self._unit
