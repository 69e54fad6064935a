"""SciPy's differential evolution as an algorithm of a study. To add your own, copy this file and its YAML."""

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution

from heco.solvers.functions import Task


def search(
    task: Task,
    strategy: str = "best1bin",
    popsize: int = 15,
    mutation: float | tuple[float, float] = (0.5, 1.0),
    recombination: float = 0.7,
) -> None:
    # SciPy asks for a generation's constraints, then for the objective of its feasible points. One evaluation gives
    # both, so the objectives are kept for the second question instead of being paid for again.
    objectives = {}

    def constraints(columns: np.ndarray) -> np.ndarray:
        points = np.atleast_2d(columns.T)
        f, g, h = task.evaluate(np.clip(points, *task.bounds.T))  # SciPy's scaling can overshoot by a rounding error
        objectives.clear()
        objectives.update(zip((point.tobytes() for point in points), f, strict=True))
        values = np.column_stack([g, np.abs(h) - task.tolerance, np.where(np.isfinite(f), 0, np.inf)])
        values = np.nan_to_num(values, nan=np.inf, posinf=np.inf).T
        return values if columns.ndim == 2 else values[:, 0]

    def objective(columns: np.ndarray) -> np.ndarray:
        return np.array([objectives[point.tobytes()] for point in columns.T])

    differential_evolution(
        objective,
        task.bounds,
        constraints=NonlinearConstraint(constraints, -np.inf, 0),
        strategy=strategy,
        popsize=popsize,
        mutation=mutation,
        recombination=recombination,
        maxiter=task.budget,  # never reached: task.evaluate ends the run when the budget is spent
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=task.rng,
    )
