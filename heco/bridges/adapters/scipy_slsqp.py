"""SciPy's SLSQP, started again and again from a random point. Its finite differences count as evaluations."""

import warnings
from contextlib import suppress

import numpy as np
from distinct_points import DistinctPoints
from scipy.optimize import minimize

from heco.solvers.functions import Task

_STEP = 2.0**-26  # the root of the machine's precision


class _Lost(Exception):
    """Undefined values have led SLSQP to a point that is not one."""


def search(task: Task, maxiter: int = 300, ftol: float = 1e-10, margin: float = 1e-9) -> None:
    """It aims at `margin` inside each constraint, since a point on the boundary often misses by a rounding error."""
    points = DistinctPoints(task)
    lower, upper = task.bounds.T

    def values(x: np.ndarray) -> np.ndarray:
        if np.isnan(x).any():
            raise _Lost
        return points.values(x[np.newaxis])[0]

    def slopes(x: np.ndarray) -> np.ndarray:
        """A row for f and for each constraint, from one batch of steps towards the roomier side of the box."""
        here, x = values(x), np.clip(x, lower, upper)
        steps = np.where(upper - x >= x - lower, _STEP, -_STEP) * np.maximum(1, np.abs(x))
        moved = np.clip(x + np.diag(steps), lower, upper)
        lengths = moved.diagonal() - x
        return np.ascontiguousarray((points.values(moved) - here).T / np.where(lengths == 0, 1, lengths))

    inequalities = {"type": "ineq", "fun": lambda x: -values(x)[1:] - margin, "jac": lambda x: -slopes(x)[1:]}
    for _ in points.restarts():
        with suppress(_Lost), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            minimize(
                lambda x: values(x)[0],
                task.rng.uniform(lower, upper),
                jac=lambda x: slopes(x)[0],
                method="SLSQP",
                bounds=task.bounds,
                constraints=[inequalities] if points.constraints else [],
                options={"maxiter": maxiter, "ftol": ftol},
            )
