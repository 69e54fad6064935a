"""One descent by SciPy's SLSQP (D. Kraft, "A software package for sequential quadratic programming", 1988)."""

import warnings
from contextlib import suppress
from math import inf
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from heco.solvers.auto import derivatives
from heco.solvers.auto.black_box import BlackBox, Point

_UNDEFINED = 1e100  # what SLSQP is told of f where there is none, so that its line search backs off
_MOST_IDLE = 4  # iterations in a row that may change nothing


class Style(NamedTuple):
    bands: bool = False  # an equality is the two sides of its tolerance, which suits redundant ones and gains a little
    width: float = 0.0  # of central differences, as a share of the box; 0 for forward ones
    scaled: bool = False  # the box becomes a unit cube, and each function's first gradient a unit vector
    margin: float = 1e-9  # how far inside each inequality to aim, since the boundary is often missed by a rounding
    precision: float = 1e-10
    iterations: int = 200


class _Stuck(Exception):
    pass


def descend(box: BlackBox, start: Point, style: Style) -> tuple[Point, Point]:
    """The best point on the way, and the last one."""
    descent = _Descent(box, start, style)
    if len(box.free) and start.f < inf:
        with suppress(_Stuck), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
            descent.run()
    return descent.best, descent.iterate


class _Descent:
    """The problem as SLSQP sees it: variables z, and rows of which the first is f, then those = 0, then those ≥ 0.

    Row k is `factors[k] * (values[sources[k]] - targets[k])`.
    """

    def __init__(self, box: BlackBox, start: Point, style: Style) -> None:
        self.best = start
        self.iterate = start  # where SLSQP last asked for gradients
        self._latest = start  # where it last asked for values
        self._box = box
        self._style = style
        self._idle = 0
        self._slopes = np.zeros(0)

        g, h = np.split(np.arange(1, len(start.values)), [box.problem.inequalities])
        uses_bands = style.bands or len(h) > len(box.free)
        exact = h[:0] if uses_bands else h
        banded = h if uses_bands else h[:0]
        tolerance = box.problem.tolerance
        band = tolerance - min(style.margin, tolerance / 2)
        sizes = [1, len(exact), len(g), len(banded), len(banded)]
        self._equalities = len(exact)
        self._sources = np.concatenate(([0], exact, g, banded, banded))
        self._factors = np.repeat([1.0, 1.0, -1.0, -1.0, 1.0], sizes)
        self._targets = np.repeat([0.0, 0.0, -style.margin, band, -band], sizes)

    def run(self) -> None:
        free = self._box.free
        lower = self._box.lower[free]
        upper = self._box.upper[free]
        self._unit = np.ones(len(free))
        if self._style.scaled:
            self._unit = 2.0 ** np.round(np.log2(upper - lower))
        self._differentiate()
        if self._style.scaled:
            self._scale_rows()

        start = self.iterate.x[free] / self._unit
        self._z_of_values = start.tobytes()
        self._z_of_slopes = start.tobytes()
        self._values = self._rows_of(self.iterate)
        minimize(
            self._rows,
            start,
            args=(0,),
            jac=self._gradients,
            method="SLSQP",
            bounds=Bounds(lower / self._unit, upper / self._unit),
            constraints=self._constraints(),
            options={"maxiter": self._style.iterations, "ftol": self._style.precision},
        )
        if self._latest.f < inf:
            self.iterate = self._latest

    def _scale_rows(self) -> None:
        lengths = np.abs(self._slopes).max(axis=1)
        lengths[lengths < 1e-100] = 1.0
        self._factors = self._factors / lengths
        self._slopes = self._slopes / lengths[:, np.newaxis]

    def _constraints(self) -> list[Any]:
        first_inequality = 1 + self._equalities
        parts = {
            "eq": slice(1, first_inequality),
            "ineq": slice(first_inequality, len(self._sources)),
        }
        constraints = []
        for kind, part in parts.items():
            if part.start < part.stop:
                constraints.append({"type": kind, "fun": self._rows, "jac": self._gradients, "args": (part,)})
        return constraints

    def _rows(self, z: np.ndarray, part: int | slice) -> np.ndarray:
        if z.tobytes() != self._z_of_values:
            self._evaluate(z)
            self._z_of_values = z.tobytes()
        return self._values[part]

    def _evaluate(self, z: np.ndarray) -> None:
        if not np.isfinite(z).all():
            raise _Stuck
        box = self._box
        x = self._latest.x.copy()
        x[box.free] = z * self._unit
        inside = np.minimum(np.maximum(x, box.lower), box.upper)
        if (inside == self._latest.x).all():
            return
        self._latest = box.point(x)
        self._values = self._rows_of(self._latest)
        if self._latest.rank < self.best.rank:
            self.best = self._latest

    def _rows_of(self, point: Point) -> np.ndarray:
        if point.f == inf:
            return np.append(_UNDEFINED, np.zeros(len(self._sources) - 1))
        return self._factors * (point.values[self._sources] - self._targets)

    def _gradients(self, z: np.ndarray, part: int | slice) -> np.ndarray:
        if z.tobytes() != self._z_of_slopes:
            self._rows(z, 0)
            self._advance()
            self._z_of_slopes = self._z_of_values
        return self._slopes[part]

    def _advance(self) -> None:
        before = self.iterate
        now = self._latest
        if now.f == inf:
            raise _Stuck
        same_f = abs(now.f - before.f) <= 0.01 * self._style.precision * abs(now.f)
        same_v = abs(now.v - before.v) <= 1e-3 * now.v
        self.iterate = now
        self._idle = self._idle + 1 if same_f and same_v else 0
        if self._idle >= _MOST_IDLE:
            raise _Stuck
        if now is not before:
            self._differentiate()

    def _differentiate(self) -> None:
        if self._style.width:
            slopes = derivatives.central(self._box, self.iterate, self._style.width)
        else:
            slopes = derivatives.forward(self._box, self.iterate)
        self._slopes = self._factors[:, np.newaxis] * slopes[self._sources] * self._unit
