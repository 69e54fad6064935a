"""The points that the trust-region search knows, in a box that is scaled to the unit cube."""

from collections.abc import Sequence

import numpy as np

from heco.problems import Problem
from heco.solvers.auto.surrogate import Surrogate

_MOST_NEIGHBOURS = 150  # to which a surrogate is fitted; the time grows with the cube of this
_REACH = 4.0  # radii, beyond which a point says little about the centre


class Cube:
    """The variables that can change, each scaled to [0, 1]. A *point* lies in the cube, and an x in the box."""

    def __init__(self, problem: Problem, integers: Sequence[int]) -> None:
        lower, upper = problem.bounds.T
        is_integer = np.isin(np.arange(problem.dimension), integers)
        self._free = np.flatnonzero(upper - lower > is_integer)  # a whole number has half a unit more at each end
        self._middle = lower + (upper - lower) / 2
        self._lower = lower[self._free]
        self._upper = upper[self._free]
        self.widths = self._upper - self._lower
        self.is_integer = is_integer[self._free]
        self.dimension = len(self._free)

    def point_of(self, x: np.ndarray) -> np.ndarray:
        return (x[self._free] - self._lower) / self.widths

    def x_of(self, point: np.ndarray) -> np.ndarray:
        real = np.clip(self._lower + point * self.widths, self._lower, self._upper)
        whole = np.clip(np.rint(real), self._lower + 0.5, self._upper - 0.5)
        x = self._middle.copy()
        x[self._free] = np.where(self.is_integer, whole, real)
        return x + 0.0  # −0.0 becomes 0.0

    def rounded(self, point: np.ndarray) -> np.ndarray:
        return self.point_of(self.x_of(point))

    def movable(self, radius: float) -> np.ndarray:
        """Which variables can move. A whole number stays as it is once the radius is below half a unit."""
        return ~self.is_integer | (radius * self.widths >= 0.5)


class Samples:
    """A row of values is f, then constraints that are met at or below 0. An equality is the two sides of its band."""

    def __init__(self, problem: Problem, cube: Cube) -> None:
        self.points = np.zeros((0, cube.dimension))
        self.values = np.zeros((0, 1 + problem.inequalities + 2 * problem.equalities))
        self.best = 0  # the row of the best point by the feasibility rule
        self._problem = problem
        self._cube = cube

    def __len__(self) -> int:
        return len(self.points)

    def add(self, x: np.ndarray, values: np.ndarray) -> int | None:
        """Returns the new row, or None for a failed evaluation.

        An objective may be undefined where a constraint fails. Such a point is kept, with NaN for f.
        """
        f, g, h = self._problem.split(values)
        tolerance = self._problem.tolerance
        g = np.maximum(g, -1e100)  # −∞ meets an inequality
        row = np.concatenate(([f if np.isfinite(f) else np.nan], g, h - tolerance, -h - tolerance))
        if not np.isfinite(row[1:]).all() or (np.isnan(row[0]) and violation(row) == 0):
            return None
        row = np.clip(row, -1e100, 1e100)
        self.points = np.vstack((self.points, self._cube.point_of(x)))
        self.values = np.vstack((self.values, row))
        best = self.values[self.best]
        if (violation(row), row[0]) < (violation(best), best[0]):
            self.best = len(self) - 1
        return len(self) - 1

    def distances(self, point: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.points - point, axis=1)

    def surrogate(self, centre: int) -> Surrogate:
        dimension = self._cube.dimension
        quadratic_terms = (dimension + 1) * (dimension + 2) // 2
        count = min(quadratic_terms + 2 * dimension + 4, _MOST_NEIGHBOURS)
        nearest = np.argsort(self.distances(self.points[centre]), kind="stable")[:count]
        offsets = self.points[nearest] - self.points[centre]
        values = self.values[nearest]
        missing = np.isnan(values[:, 0])
        if missing.all():
            values[:, 0] = 0.0
        elif missing.any():  # estimate these objectives from the others
            origin = offsets[~missing][0]
            objective = Surrogate(offsets[~missing] - origin, values[~missing, :1])
            values[missing, 0] = [objective.values(offset - origin)[0] for offset in offsets[missing]]
        return Surrogate(offsets, values)

    def coverage(self, centre: np.ndarray, radius: float, expected: list[np.ndarray]) -> tuple[float, np.ndarray]:
        """How well the points about a radius away cover the direction that they cover least, and that direction.

        The `expected` points count too. One point in each direction gives a coverage of 1.
        """
        movable = self._cube.movable(radius)
        direction = np.zeros(self._cube.dimension)
        if not movable.any():
            return np.inf, direction
        offsets = (np.vstack([self.points, *expected]) - centre) / radius
        distances = np.maximum(np.linalg.norm(offsets, axis=1), 1e-12)
        weights = np.minimum(1 / np.maximum(distances, 1), _REACH**2 / distances**3)
        weighted = offsets[:, movable] * weights[:, np.newaxis]
        squares, directions = np.linalg.eigh(weighted.T @ weighted)
        direction[movable] = directions[:, 0]
        return float(np.sqrt(max(squares[0], 0))), direction


def violation(values: np.ndarray) -> float:
    return float(np.maximum(values[1:], 0).sum())
