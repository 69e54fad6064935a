"""SciPy's SLSQP, started again and again from a random point. Its finite differences count as evaluations."""

import warnings
from contextlib import suppress

import numpy as np
from distinct_points import DistinctPoints
from scipy.optimize import minimize

from heco.solvers.functions import Task


class _Lost(Exception):
    """Undefined values have led SLSQP to a point that is not one."""


def search(task: Task, maxiter: int = 300, ftol: float = 1e-10, margin: float = 1e-9) -> None:
    """It aims at `margin` inside each constraint, since a point on the boundary often misses by a rounding error."""
    points = DistinctPoints(task)

    def values(x: np.ndarray) -> np.ndarray:
        if np.isnan(x).any():
            raise _Lost
        return points.values(x[np.newaxis])[0]

    constraints = [{"type": "ineq", "fun": lambda x: -values(x)[1:] - margin}] if points.constraints else []
    for _ in points.restarts():
        with suppress(_Lost), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            minimize(
                lambda x: values(x)[0],
                task.rng.uniform(*task.bounds.T),
                method="SLSQP",
                bounds=task.bounds,
                constraints=constraints,
                options={"maxiter": maxiter, "ftol": ftol},
            )
