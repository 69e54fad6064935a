"""SciPy's COBYQA, which needs no derivatives, started again and again from a random point."""

import warnings
from contextlib import suppress

import numpy as np
from distinct_points import DistinctPoints
from scipy.optimize import NonlinearConstraint, minimize

from heco.solvers.functions import Task


class _Lost(Exception):
    """Undefined values have led COBYQA to a point with NaN in it."""


def search(task: Task, initial_radius: float = 0.5, final_radius: float = 1e-6, margin: float = 1e-8) -> None:
    """The radii are in a box scaled to [−1, 1]. It aims at `margin` inside each inequality, to end feasible."""
    points = DistinctPoints(task)
    lower, upper = task.bounds.T
    free = lower < upper
    first_band = 1 + task.inequalities

    def values(z: np.ndarray) -> np.ndarray:
        if np.isnan(z).any():
            raise _Lost
        x = lower.copy()
        x[free] += (z + 1) / 2 * (upper - lower)[free]
        return points.values(x[np.newaxis])[0]

    def inequalities(z: np.ndarray) -> np.ndarray:
        return values(z)[1:first_band] + margin

    def equalities(z: np.ndarray) -> np.ndarray:
        return values(z)[first_band : first_band + task.equalities] + task.tolerance

    constraints = []
    if task.inequalities:
        constraints.append(NonlinearConstraint(inequalities, -np.inf, 0))
    if task.equalities:
        constraints.append(NonlinearConstraint(equalities, 0, 0))
    options = {"initial_tr_radius": initial_radius, "final_tr_radius": final_radius, "maxfev": task.budget + 1}
    for _ in points.restarts():
        start = task.rng.uniform(-1, 1, free.sum())
        before = task.remaining
        if not len(start):
            values(start)
            return
        with suppress(_Lost), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            minimize(
                lambda z: values(z)[0],
                start,
                method="COBYQA",
                bounds=[(-1, 1)] * len(start),
                constraints=constraints,
                options=options,
            )
        if task.remaining == before:  # it moves a start near the bounds onto them, and so may repeat an earlier search
            values(start)
