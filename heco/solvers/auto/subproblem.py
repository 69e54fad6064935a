"""The best step within a trust region, according to a surrogate: first toward feasibility, then down in f."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, minimize, nnls

from heco.solvers.auto.surrogate import Surrogate

_ACTIVE = 1e-6  # a scaled constraint or bound this near to its limit is active


class Subproblem:
    """The surrogate's first function is f. Each other one is a constraint that is met at or below 0.

    SLSQP sees steps in units of the radius, and functions whose slope at the centre has length 1.
    """

    def __init__(self, surrogate: Surrogate, radius: float, dimension: int) -> None:
        self._surrogate = surrogate
        self._radius = radius
        centre = np.zeros(dimension)
        self.at_centre = surrogate.values(centre)
        lengths = np.linalg.norm(surrogate.slopes(centre), axis=1)
        self.lengths = np.maximum(lengths, 1e-6 * np.abs(self.at_centre))  # of each function's slope
        self.lengths[self.lengths < 1e-100] = 1.0
        self._scales = radius * self.lengths
        self._shift = np.zeros(len(lengths))
        self._shift[0] = self.at_centre[0]
        self._latest = (b"", self.at_centre)
        self._latest_slopes = (b"", self.at_centre)

    def solve(self, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, margins: ArrayLike = 0.0) -> np.ndarray:
        """A step between the bounds. It keeps `margins` inside the constraints, or violates them least."""
        bounds = Bounds(lower / self._radius, upper / self._radius)
        z = np.clip(start, lower, upper) / self._radius
        if (lower == upper).all():
            return lower
        limits = np.negative(margins) / self._scales[1:]
        if (self._values(z)[1:] > limits).any():
            z = self._least_violating(z, bounds, limits)
            limits = np.maximum(limits, self._values(z)[1:])
        constraint = {
            "type": "ineq",
            "fun": lambda z: limits - self._values(z)[1:],
            "jac": lambda z: -self._slopes(z)[1:],
        }
        constraints = [constraint] if len(limits) else []
        lowest = _slsqp(lambda z: self._values(z)[0], lambda z: self._slopes(z)[0], z, bounds, constraints)
        if (self._values(lowest)[1:] <= limits + 1e-3).all():
            z = lowest
        return z * self._radius

    def price(self, step: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
        """The gain in f for each unit of distance beyond the constraints: the norm of the Lagrange multipliers."""
        z = step / self._radius
        slopes = self._slopes(z)
        active = self._values(z)[1:] > -_ACTIVE
        if not active.any():
            return 0.0
        axes = np.eye(len(z))
        near = _ACTIVE * self._radius
        normals = np.vstack((slopes[1:][active], axes[step >= upper - near], -axes[step <= lower + near]))
        try:
            multipliers, _ = nnls(normals.T, -slopes[0])
        except (RuntimeError, ValueError):
            return 0.0
        return float(np.linalg.norm(multipliers[: active.sum()]) * self.lengths[0])

    def _least_violating(self, start: np.ndarray, bounds: Bounds, limits: np.ndarray) -> np.ndarray:
        def excess(z: np.ndarray) -> np.ndarray:
            return np.maximum(self._values(z)[1:] - limits, 0)

        first = float(np.linalg.norm(excess(start)))
        scale = first * min(first, 1.0)  # so that SLSQP's first step has about the right length
        if not scale > 1e-200:
            return start
        return _slsqp(
            lambda z: 0.5 * (excess(z) ** 2).sum() / scale,
            lambda z: excess(z) @ self._slopes(z)[1:] / scale,
            start,
            bounds,
            [],
        )

    def _values(self, z: np.ndarray) -> np.ndarray:
        if z.tobytes() != self._latest[0]:
            values = self._surrogate.values(z * self._radius)
            self._latest = (z.tobytes(), (values - self._shift) / self._scales)
        return self._latest[1]

    def _slopes(self, z: np.ndarray) -> np.ndarray:
        if z.tobytes() != self._latest_slopes[0]:
            slopes = self._surrogate.slopes(z * self._radius) / self.lengths[:, np.newaxis]
            self._latest_slopes = (z.tobytes(), np.ascontiguousarray(slopes))
        return self._latest_slopes[1]


def _slsqp(function: Callable, slope: Callable, start: np.ndarray, bounds: Bounds, constraints: list) -> np.ndarray:
    options = {"maxiter": 40, "ftol": 1e-10}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
        result = minimize(
            function, start, jac=slope, method="SLSQP", bounds=bounds, constraints=constraints, options=options
        )
    if not np.isfinite(result.x).all():
        return start
    return np.clip(result.x, bounds.lb, bounds.ub)
